"""The sentences that go with a diagram."""

from __future__ import annotations

import math
from collections.abc import Iterator

from gpgraph.analysis.expected import expected
from gpgraph.base.formatting import amount, counted, percent, timespan
from gpgraph.language.system import System
from gpgraph.program.rule import NEGATIVE, POSITIVE
from gpgraph.solver.solution import Solution
from gpgraph.views import phrases


def results(solution: Solution) -> list[str]:
    """The figures, held out where they can be, and then what they rest on."""
    system, folded = solution.system, expected(solution)
    figures, basis = folded.figures if folded else solution.design, phrases.basis_note(system)
    missed = f"{'events missed' if system.events else 'misses'} {percent(figures.miss_rate)}"
    alarms = f"false alarms {phrases.false_alarms(system, figures.false_alarm_rate)}"
    if folded:
        span = f"{percent(folded.miss_rate.low)} to {percent(folded.miss_rate.high)}"
        basis = f"held out, by cross-validation; 95% interval of the misses {span}"
    return [f"mean cost {amount(figures.cost, system.unit)}, {missed}, {alarms}", basis]


def scores(low: float, high: float) -> str:
    if math.isinf(low):
        return "any score" if math.isinf(high) else f"score under {high:.5g}"
    return f"score {low:.5g} or more" if math.isinf(high) else f"score {low:.5g} to {high:.5g}"


def frames(system: System, count: int) -> str:
    """With the time that they take, where there is a period."""
    return counted(count, "frame") + (f" ({timespan(count * system.period)})" if system.period and count else "")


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
