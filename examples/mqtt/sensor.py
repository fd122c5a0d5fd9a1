"""The sensor's half, which publishes only the frames that it passes on: python sensor.py PORT FRAMES

While the broker is away, it goes on deciding, and its MQTT library keeps the messages and reconnects. It waits only
once BACKLOG messages are undelivered.
"""

import json
import sys
import threading
import uuid

import tone
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from relay_sensor import Detector

BACKLOG = 10_000


def main(port: int, count: int) -> None:
    stream, detector, sent = uuid.uuid4().hex, Detector(), 0
    room = threading.Semaphore(BACKLOG)
    link = Client(CallbackAPIVersion.VERSION2)
    link.on_publish = lambda *_: room.release()
    link.on_connect_fail = lambda *_: print("sensor: no broker; trying again", file=sys.stderr)
    link.reconnect_delay_set(1, 8)
    link.connect_async("127.0.0.1", port)
    link.loop_start()

    def publish(**fields: object) -> None:
        room.acquire()
        link.publish("relay/frames", json.dumps({"stream": stream, **fields}), qos=1)

    def drain() -> None:
        for _ in range(BACKLOG):
            room.acquire()
        room.release(BACKLOG)

    for number, frame in enumerate(tone.microphone(count)):
        if handoff := detector.decide(frame).handoff:
            publish(number=number, handoff=handoff, frame=frame)
            sent += 1
    drain()  # so that the end cannot overtake a frame that is sent again
    publish(end=True)
    drain()
    link.disconnect()
    link.loop_stop()
    print(f"sensor: published {sent} of {count} frames")


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
