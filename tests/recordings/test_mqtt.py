"""The MQTT example through faults of the network, with a broker of its own on loopback."""

import re
import runpy
import sys
from contextlib import ExitStack

import pytest

import gpgraph
from tests.support import EXAMPLES, module_of, solved, tool, wait_for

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


@pytest.mark.parametrize(
    ("radio", "wait", "said"),
    [
        ([], 60, r"(\d+) of 600 frames; feedback: \1 in time, 0 late, 0 lost"),
        (["--lose", 1], 0, r"(\d+) of 600 frames; feedback: 0 in time, 0 late, \1 lost"),
        (["--delay", 1], 0.02, r"feedback: 0 in time, [1-9]\d* late"),
    ],
    ids=["in time", "lost", "late"],
)
def test_feedback(demo, tmp_path, radio, wait, said):
    """In time, the halves decide as one detector does. Late feedback is as good as none, and does no harm."""
    demo["compile_halves"](tmp_path, memory=True)
    with demo["broker"](tmp_path) as port:
        printed, found = demo["relay"](tmp_path, port, [600, "--duration", demo["DURATION"], "--wait", wait], radio)
    assert re.search(said, printed)
    tone, policy = runpy.run_path(HERE / "tone.py"), solved(demo["spec"](memory=True))
    whole, sensor, client = (
        module_of(policy, device=device).Detector({name: tone[name] for name in NODES})
        for device in (None, "sensor", "client")
    )
    frames = list(tone["microphone"](600, demo["DURATION"]))
    together = list(map(whole.decide, frames))
    apart = [client.resume(made.handoff, frame) if (made := sensor.decide(frame)).handoff else made for frame in frames]
    sent = [sum("body" in made.path for made in decisions) for decisions in (together, apart)]
    assert sent[0] < sent[1] and f"published {sent[bool(radio)]} of" in printed
    assert found == [number for number, made in enumerate(apart if radio else together) if made.positive]
