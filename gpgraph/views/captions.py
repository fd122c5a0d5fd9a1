"""The sentences that go with a diagram."""

from __future__ import annotations

import math
from collections.abc import Iterator

from gpgraph.base.formatting import amount, counted, lifetime, percent, scaled
from gpgraph.language.system import System
from gpgraph.program.rule import NEGATIVE, POSITIVE
from gpgraph.solver.solution import Solution
from gpgraph.views import phrases


def results(solution: Solution) -> list[str]:
    system, figures = solution.system, solution.design
    text = f"mean cost {amount(figures.cost, system.unit)}, misses {percent(figures.miss_rate)}"
    return [f"{text}, false alarms {percent(figures.false_alarm_rate)}", phrases.basis_note(system)]


def scores(low: float, high: float) -> str:
    if math.isinf(low):
        return "any score" if math.isinf(high) else f"score under {high:.5g}"
    return f"score {low:.5g} or more" if math.isinf(high) else f"score {low:.5g} to {high:.5g}"


def frames(system: System, count: int) -> str:
    """With the time that they take, where there is a period."""
    seconds = count * (system.period or 0.0)
    time = f" ({scaled(seconds, 's') if seconds < 120 else lifetime(seconds)})" if seconds else ""
    return counted(count, "frame") + time


def between_frames(solution: Solution) -> Iterator[str]:
    """What is carried over, and how long the detector sleeps after each answer."""
    system, modes = solution.system, solution.program.modes
    if len({mode.belief for mode in modes}) > 1:
        yield "the belief carries over"
    sleeps: dict[int, set[int]] = {NEGATIVE: set(), POSITIVE: set()}
    for stage in solution.program.stages:
        for start, end, action in stage.rule.intervals():
            if action < 0 and stage.carry:
                sleeps[action] |= {modes[mode].sleep for mode in stage.carry.within(start, end - 1).actions}
    for action, word in ((NEGATIVE, "negative"), (POSITIVE, "positive")):
        if longest := max(sleeps[action], default=0):
            yield f"after a {word}, sleep {'up to ' * (len(sleeps[action]) > 1)}{frames(system, longest)}"
