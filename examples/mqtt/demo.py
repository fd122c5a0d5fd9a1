"""Compiles both halves of relay.gp, and runs them through an MQTT broker on loopback: python demo.py"""

import getpass
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import gpgraph

HERE = Path(__file__).parent
FRAMES = 5000


def compile_halves(folder: Path) -> None:
    policy = gpgraph.solve(gpgraph.load(HERE / "relay.gp"))
    for device in ("sensor", "client"):
        (folder / f"relay_{device}.py").write_text(gpgraph.emit(policy, device=device))


@contextmanager
def running(*command: object, folder: Path) -> Iterator[subprocess.Popen[str]]:
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    with subprocess.Popen(list(map(str, command)), env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def broker(folder: Path, port: int = 0) -> Iterator[int]:
    """Gives its port. It saves its queues when it stops, so one that is started again with that port carries on.

    The queue for an absent client is made long: by default, all past 1,000 messages are dropped.
    """
    program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if not program:
        sys.exit("mosquitto is not installed. On Debian: apt-get install mosquitto")
    with socket.create_server(("127.0.0.1", port)) as probe:
        port = probe.getsockname()[1]
    settings = [f"listener {port} 127.0.0.1", "allow_anonymous true", "max_queued_messages 1000000", "log_type error"]
    settings += ["persistence true", f"persistence_location {folder}/", f"user {getpass.getuser()}"]
    (folder / "broker.conf").write_text("\n".join(settings) + "\n")
    with running(program, "-c", folder / "broker.conf", folder=folder) as process:
        while process.poll() is None:
            with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.05)
        else:
            sys.exit("mosquitto did not start")
        yield port
        process.terminate()
        process.wait()


def detections(database: Path) -> list[int]:
    with closing(sqlite3.connect(database, timeout=60)) as store:
        return [number for (number,) in store.execute("SELECT number FROM detections ORDER BY number")]


def main(folder: Path) -> None:
    compile_halves(folder)
    database = folder / "detections.sqlite"
    with broker(folder) as port, running(sys.executable, HERE / "client.py", port, database, folder=folder) as client:
        if not (client.stdout and client.stdout.readline()):  # the broker keeps frames only once it has subscribed
            sys.exit("the client did not start")
        with running(sys.executable, HERE / "sensor.py", port, FRAMES, folder=folder) as sensor:
            print(sensor.communicate()[0], end="")
        if sensor.returncode or client.wait():
            sys.exit("a half failed")
    print(f"client: stored {len(detections(database))} detections")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
