"""The MQTT example through faults of the network, with a broker of its own on loopback."""

import runpy
import sys
from contextlib import ExitStack

import pytest

import gpgraph
from tests.support import EXAMPLES, module_of, tool, wait_for

HERE = EXAMPLES / "mqtt"
NODES = ("onset", "body", "tail")
# The microphone waits for the test at its 500th frame, and says when it has given its last.
PAUSING = """
import pathlib, runpy, sys, time
sys.path.insert(0, sys.argv[1])
import tone
folder, frames = pathlib.Path(__file__).parent, tone.microphone

def microphone(*arguments):
    for number, frame in enumerate(frames(*arguments)):
        while number == 500 and not (folder / "down").exists():
            time.sleep(0.02)
        yield frame
    (folder / "heard").touch()

tone.microphone = microphone
runpy.run_path(sys.argv[1] + "/sensor.py")["main"](int(sys.argv[2]), 1000)
"""


@pytest.fixture
def demo():
    tool("mosquitto")
    pytest.importorskip("paho")
    return runpy.run_path(HERE / "demo.py")


def test_an_outage_of_the_broker_loses_nothing(demo, tmp_path):
    demo["compile_halves"](tmp_path)
    database = tmp_path / "found.sqlite"
    (tmp_path / "pausing.py").write_text(PAUSING)
    with ExitStack() as halves:

        def start(*command):
            return halves.enter_context(demo["running"](sys.executable, *command, folder=tmp_path))

        with demo["broker"](tmp_path) as port:
            client = start(HERE / "client.py", port, database)
            assert client.stdout.readline() == "client: ready\n"
            sensor = start(tmp_path / "pausing.py", HERE, port)
            wait_for(lambda: demo["detections"](database))
        (tmp_path / "down").touch()
        wait_for(lambda: (tmp_path / "heard").exists() or sensor.poll() is not None)
        with demo["broker"](tmp_path, port):
            assert (sensor.wait(60), client.wait(60)) == (0, 0)
    tone = runpy.run_path(HERE / "tone.py")
    whole = module_of(gpgraph.solve(gpgraph.load(HERE / "relay.gp"))).Detector({n: tone[n] for n in NODES})
    expected = [number for number, frame in enumerate(tone["microphone"](1000)) if whole.decide(frame).positive]
    assert demo["detections"](database) == expected
