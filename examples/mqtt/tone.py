"""A simulated microphone, and the extractors of relay.gp."""

import math
import random
from collections.abc import Iterator

Frame = list[float]

_TONE = [0.5 * (-1) ** (place // 2) for place in range(90)]


def microphone(count: int) -> Iterator[Frame]:
    """The same frames on every run, a tenth of them with the tone."""
    chance = random.Random(0)
    for _ in range(count):
        present = chance.random() < 0.1
        yield [round(chance.gauss(present * sample, 1), 3) for sample in _TONE]


def onset(frame: Frame) -> float:
    return _match(frame, range(16))


def body(frame: Frame) -> float:
    return _match(frame, range(16, 41))


def tail(frame: Frame) -> float:
    return _match(frame, range(41, 90))


def _match(frame: Frame, places: range) -> float:
    return 2 * sum(frame[place] * _TONE[place] for place in places) / math.sqrt(len(places))
