"""Mixes that would leave a detector blind for long, and what takes their place.

A stream's sets of rules take slow turns, so that each has its own figures. That is harmless where the sets are alike.
But where one of them detects next to nothing, its turn is a long blind spell, and a new detector may begin in it.

With memory, one set with longer sleeps takes the place of the mix (`streams/stretching.py`). Without, the sets take
turns frame by frame, and the figures are found again for that (`streams/interleaving.py`).
"""

from __future__ import annotations

from dataclasses import astuple, replace

import numpy as np

from gpgraph.measure.metrics import meets
from gpgraph.measure.risk import Prices
from gpgraph.solvers.lowering import SLOW_TURN
from gpgraph.solvers.planning import solution_of
from gpgraph.solvers.plans import Plan
from gpgraph.solvers.solution import Outcome, Solution
from gpgraph.solvers.streams.interleaving import interleaved
from gpgraph.solvers.table import chosen_solver, column_generation_for

# A set is blind if it catches under this share of what the best set does. Sets that are neighbours in price differ by
# far less, and they must be left alone, since a policy that changes has another fingerprint.
_BLIND = 0.25
_UNLIKE = 0.2  # a figure that is off by this share on short streams is worth other turns, which keep the fingerprint
_DEAREST = 1.25  # times the mix's objective. A set of rules that is worse than this has no sleeps that can be stretched
_HALVINGS = 12  # of a share of frames, which leave it within 0.03%


def without_blind_spells(solution: Solution) -> Solution:
    """Returns the solution, or if it has a long blind spell, one that meets the same caps without it."""
    problem = solution.problem
    if not problem.is_stream or len(solution.mix) == 1 or chosen_solver(problem).under_caps:
        return solution
    caught = max((1 - part.worst_case.miss_rate for _, part in solution.parts if part.rules.entry >= 0), default=0.0)
    blind = [
        part for _, part in solution.parts if part.rules.entry < 0 or 1 - part.worst_case.miss_rate < _BLIND * caught
    ]
    # A shorter spell than this lasts no longer than an event and a sleep.
    if sum(share for share, part in solution.parts if part in blind) > 1 / SLOW_TURN:
        return _unmixed(solution) if problem.memory else _interleaved_within_caps(solution, blind)
    if not problem.memory and _misleads_at_first(solution):
        found = interleaved(solution)
        return found if meets(problem, found.worst_case, problem.caps) else solution
    return solution


def _misleads_at_first(solution: Solution) -> bool:
    """Says whether the set of rules that a new detector begins with has figures far from those of the mix."""
    first = next(part for _, part in solution.parts if part.rules == solution.mix[0][1])
    return not np.allclose(astuple(first.worst_case), astuple(solution.worst_case), rtol=_UNLIKE, atol=0)


def _unmixed(solution: Solution) -> Solution:
    """Returns the best single set of rules that meets the caps, if it is nearly as good."""
    if not any(rules.memory for _, rules in solution.mix):  # such sets take turns frame by frame already
        return solution
    problem, generation = solution.problem, column_generation_for(solution.problem, solution.model)
    generation.columns += [part for _, part in solution.parts]
    mixture = Plan(solution.parts, solution.worst_case, solution.prices, solution.bound)
    found = solution_of(problem, solution.model, generation.unmixed(Prices.asked(problem), problem.caps, mixture))
    serves = meets(problem, found.worst_case, problem.caps) and found.objective <= _DEAREST * solution.objective
    return replace(found, replaces=solution.mix) if serves and found.mix[0][1].memory else solution


def _interleaved_within_caps(solution: Solution, blind: list[Outcome]) -> Solution:
    """Keeps the shares if the caps still hold, and otherwise gives the `blind` sets as much more as that takes."""
    problem, model = solution.problem, solution.model
    others = sum(share for share, part in solution.parts if part not in blind)

    def scaled(factor: float) -> Solution:
        rest = (1 - factor * others) / (1 - others)
        parts = tuple((share * (rest if part in blind else factor), part) for share, part in solution.parts)
        return interleaved(
            solution_of(problem, model, Plan(parts, solution.worst_case, solution.prices, solution.bound))
        )

    def keeps(found: Solution, caps: dict[str, float]) -> bool:
        return meets(problem, found.worst_case, caps)

    same = interleaved(solution)
    broken = {name: cap for name, cap in problem.caps.items() if not keeps(same, {name: cap})}
    if not broken:
        return same
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if keeps(scaled(middle), broken) else (low, middle)
    found = scaled(low) if low else same
    return replace(found, replaces=solution.mix) if keeps(found, problem.caps) else solution
