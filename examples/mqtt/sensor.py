"""The sensor's half, which publishes only the frames that it passes on: python sensor.py PORT FRAMES"""

import json
import sys
import uuid

import tone
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from relay_sensor import Detector


def main(port: int, count: int) -> None:
    link = Client(CallbackAPIVersion.VERSION2)
    link.connect("127.0.0.1", port)
    link.loop_start()
    stream, detector, sent = uuid.uuid4().hex, Detector(), 0

    def publish(**fields: object) -> None:
        link.publish("relay/frames", json.dumps({"stream": stream, **fields}), qos=1).wait_for_publish()

    for number, frame in enumerate(tone.microphone(count)):
        if handoff := detector.decide(frame).handoff:
            publish(number=number, handoff=handoff, frame=frame)
            sent += 1
    publish(end=True)
    link.disconnect()
    link.loop_stop()
    print(f"sensor: published {sent} of {count} frames")


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
