"""Spending less by sleeping longer, in place of taking turns with rules that never wake.

Past some price of energy no look pays, so the cheapest policy that any price gives may still be over a budget. A
mixture would rest for a share of the time, in one long spell. But by then a sleep is already long enough for the belief
to settle at the prior, so lengthening it saves as much, loses no more, and spreads the looks evenly.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import product

from gpgraph.base import limits
from gpgraph.evidence.model import Model
from gpgraph.measure.metrics import meets
from gpgraph.measure.risk import Prices
from gpgraph.program.form import Mode
from gpgraph.solvers.rules import RuleSet
from gpgraph.solvers.solution import Outcome
from gpgraph.solvers.streams.evaluation import Evaluator
from gpgraph.solvers.streams.startup import with_warmth
from gpgraph.spec.problem import Problem

_PRECISION = 1.002  # of the factor, as a ratio: it moves the cost by about as much as the solver's own gap


def stretched_to_caps(problem: Problem, model: Model, outcome: Outcome, caps: Mapping[str, float]) -> Iterator[Outcome]:
    """Yields, for each cap that longer sleeps would come to keep or to break, the rules that only just keep it."""
    rules = outcome.rules
    longest = max(mode.sleep for mode in rules.modes)
    if not longest:
        return
    evaluator, prices = Evaluator(problem, with_warmth(problem, model)), Prices.asked(problem)

    @cache
    def known(rules: RuleSet) -> Outcome:
        return evaluator.outcome(prices, evaluator.worst_case(prices, rules))

    def keeps(modes: list[Mode], factor: float, name: str) -> bool:
        return meets(problem, known(_stretched(rules, modes, factor)).worst_case, {name: caps[name]})

    for modes, name in product(_stretchable(rules), caps):
        low, high = 1.0, max(limits.FRAME_COUNT / (longest + 1), 1.0)
        at_first = keeps(modes, low, name)
        if keeps(modes, high, name) == at_first:
            continue
        while high > low * _PRECISION:
            middle = (low * high) ** 0.5
            low, high = (middle, high) if keeps(modes, middle, name) == at_first else (low, middle)
        yield known(_stretched(rules, modes, low if at_first else high))


def _stretchable(rules: RuleSet) -> list[list[Mode]]:
    """Returns the modes that wait for a target, and those that hold a positive, if there are any."""
    sleeping = [mode for mode in rules.modes if mode.sleep]
    waiting = [mode for mode in sleeping if mode.belief <= 0 and not mode.hold]
    holding = [mode for mode in sleeping if mode.hold]
    return [waiting or [max(sleeping, key=lambda mode: mode.sleep)], *([holding] if holding else [])]


def _stretched(rules: RuleSet, modes: list[Mode], factor: float) -> RuleSet:
    """Returns the rules with `factor` times as long between looks in these modes."""
    assert rules.memory

    def longer(mode: Mode) -> Mode:
        added = int((mode.sleep + 1) * factor) - 1 - mode.sleep
        if mode not in modes or not added:
            return mode
        return replace(mode, sleep=mode.sleep + added, hold=mode.hold and mode.hold + added, drift=0)

    return replace(rules, memory=replace(rules.memory, modes=tuple(map(longer, rules.modes))))
