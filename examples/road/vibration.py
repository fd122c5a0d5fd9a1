"""The reader and the three extractors of road.gp. Each score is a whole number, as in the firmware."""

import wave
from collections.abc import Iterator
from pathlib import Path

import numpy as np

RATE = 256  # samples a second, and so in a frame: a spectrum's index is its frequency
PITCHES = np.arange(17, 33, 0.25)


def frames(path: Path) -> Iterator[tuple[np.ndarray, None]]:
    """With no labels: the spec's annotations have those."""
    with wave.open(str(path)) as file:
        while len(raw := file.readframes(RATE)) == 2 * RATE:
            yield np.frombuffer(raw, "<i2").astype(float), None


def level(frame: np.ndarray) -> int:
    """How much the ground shakes."""
    return int(np.abs(frame).mean())


def band(frame: np.ndarray) -> int:
    """How much of that is at an engine's frequencies, in tenths of a decibel."""
    power = np.abs(np.fft.rfft(frame)) ** 2 + 1
    return int(100 * np.log10(power[17:66].mean() / power[100:].mean()))


def engine(frame: np.ndarray) -> int:
    """How far a pitch and its overtone stand out of that band, in tenths of a decibel."""
    power = np.abs(np.fft.rfft(frame, 4 * RATE)) ** 2 + 1
    comb = power[(4 * PITCHES).astype(int)] + power[(8 * PITCHES).astype(int)]
    return int(100 * np.log10(comb.max() / np.median(power[4 * 15 : 4 * 70])))
