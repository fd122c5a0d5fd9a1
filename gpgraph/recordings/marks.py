"""From events in seconds to a label for each frame.

Frame i covers the times from i * period to (i + 1) * period. It takes an event's label if it holds half of the event,
or the event fills half of it. So every event, however short, labels a frame.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

_SLACK = 1e-6  # of a frame, for times that were rounded
_LAST_FRAME = 2.0**62


@dataclass(frozen=True)
class Marks:
    """One recording's labels. Where spans overlap, present beats ignored."""

    present: tuple[tuple[int, int, str], ...]  # first frame, last frame and label, in order
    ignored: tuple[tuple[int, int, str], ...]
    absent: str

    def labels(self) -> Iterator[str]:
        """Frame by frame, without end."""
        waiting, frame = [list(reversed(self.present)), list(reversed(self.ignored))], 0
        while True:
            for spans in waiting:
                while spans and spans[-1][1] < frame:
                    spans.pop()
            yield next((spans[-1][2] for spans in waiting if spans and spans[-1][0] <= frame), self.absent)
            frame += 1


def frames_of(start: float, end: float, period: float) -> tuple[int, int]:
    """The first and last frame that an event labels."""
    low, high = (max(min(time / period, _LAST_FRAME), -_LAST_FRAME) for time in (start, end))
    first, last = math.floor(low + _SLACK), math.ceil(high - _SLACK) - 1
    if last <= first:
        return first, first
    enough = min(high - low, 1) / 2 - _SLACK
    return first + (first + 1 - low < enough), last - (high - last < enough)
