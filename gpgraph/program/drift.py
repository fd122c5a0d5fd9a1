"""What a runtime needs to follow a drifting score. `analysis/drift.py` has the equations."""

from dataclasses import dataclass

STEP = 0.004
LOWEST_PACE = 0.01
SLOWING = 0.2  # the pace halves over the first 1 / (SLOWING * step) scores
ALARM = 13.0  # times the step, for the running means' squared length: 26 times the variance of each
REACH = 1e6  # how far a ladder may move or shrink, in trained widths, so that a stuck sensor cannot wreck it


@dataclass(frozen=True)
class Tracker:
    """A threshold is kept as (score - origin) / scale. A score's cell is the number of thresholds under it."""

    origin: float
    scale: float
    lower: int  # the two thresholds that measure the ladder's width and centre
    upper: int
    shift_sd: float  # on trained scores
    stretch_sd: float
    trained: tuple[float, ...]
    rates: tuple[float, ...]
    gains: tuple[float, ...]
    shifts: tuple[float, ...]  # by cell
    stretches: tuple[float, ...]
