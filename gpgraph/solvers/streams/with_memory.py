"""The solver for declared scores with memory, where the problem is a partially observed Markov decision process.

It finds a finite-state controller within an allowed gap of a lower bound. `refinement.py` solves the relaxation on a
grid that is fine enough, which gives the bound. `modes.py` picks enough modes from it, and `improvement.py` improves
them. If the gap is still too wide, the errors allowed to the grid and the modes are cut, and it all runs again.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from gpgraph.evidence.model import Model
from gpgraph.measure.risk import Prices
from gpgraph.program.rule import NEGATIVE, POSITIVE, Rule
from gpgraph.solvers.exact.independent import solve_independent
from gpgraph.solvers.rules import RuleSet
from gpgraph.solvers.solution import Outcome, Traffic
from gpgraph.solvers.streams.controllers import controller
from gpgraph.solvers.streams.evaluation import Evaluator
from gpgraph.solvers.streams.improvement import improved
from gpgraph.solvers.streams.modes import MOST_MODES, successors_of
from gpgraph.solvers.streams.presence import may_hold
from gpgraph.solvers.streams.refinement import AdaptiveGrid
from gpgraph.solvers.streams.relaxation import Relaxation, Relaxed
from gpgraph.solvers.streams.startup import with_warmth
from gpgraph.spec.problem import Problem

_GAP = 1e-3  # of the risk. The gap falls as the square of the modes, so a tenth of this would take three times as many
_GRID_SHARE = 0.2  # of the gap, for the grid's error
_MODES_SHARE = 0.5  # and for having few modes
_TRAPPED = 0.02  # a gap that is wider by this is more than merging explains, so the controller is stuck in a mode
_MOST_ROUNDS = 5  # each at least halves the errors allowed, so by then the limit on modes binds
_MOST_IMPROVEMENTS = 8  # a guard, since counting events a step is not sure to help
_INDEPENDENT = 1e-12  # a ρ that is 0 but for rounding


def never_waking(problem: Problem, model: Model, answer: int) -> Outcome:
    """Returns the outcome of giving one answer on every frame, and running nothing."""
    traffic: Traffic = {(None, answer): np.ones(2)}
    return Outcome.of(problem, model, RuleSet(answer, (Rule((), (NEGATIVE,)),) * len(model.steps)), traffic, traffic)


class MemorySolver:
    """Solves one problem at any prices. Each call starts from what the earlier ones found."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self.problem, self.states = problem, with_warmth(problem, model)
        self.model, self.evaluator = self.states.model, Evaluator(problem, self.states)
        self.presence = self.evaluator.presence
        self.resting = [never_waking(problem, self.model, NEGATIVE)]
        if may_hold(problem) and not any(node.comparator for node in problem.nodes):  # it must fire before a positive
            self.resting.append(never_waking(problem, self.model, POSITIVE))
        self.found = list(self.resting)

    @cached_property
    def adaptive_grid(self) -> AdaptiveGrid:
        """The relaxation, which is made only if frames bear on one another."""
        return AdaptiveGrid(self.problem, self.states, self.presence)

    def best(self, prices: Prices) -> Outcome:
        """Returns the best rules at these prices. A search over prices relies on no earlier answer being better."""
        problem = self.problem

        def risk(outcome: Outcome) -> float:
            return prices.risk(problem, outcome.worst_case)

        linked = problem.events or problem.holdoff or len(self.states.entries) > 1
        if abs(self.presence.persistence) < _INDEPENDENT and not linked:
            alone = solve_independent(problem, self.model, prices)
            best = min(*self.resting, alone, key=risk)
            return replace(best, lower_bound=min(alone.lower_bound or 0.0, risk(best)))
        gap, idle = self._gap(prices, min(self.found, key=risk)), prices.cost * problem.idle_cost
        grid_error, modes_error = _GRID_SHARE * min(gap, 2 * _GAP), _MODES_SHARE * gap
        bound, resting, kept = 0.0, min(map(risk, self.resting)), None
        for _ in range(_MOST_ROUNDS):
            relaxation, relaxed = self.adaptive_grid.solve(prices, grid_error)
            bound = max(bound, min(relaxed.bound + idle, resting))
            enough = 0.0 if problem.events else bound * (1 + gap)
            if resting <= bound * (1 + gap / 10):
                break
            outcome = self._controller(prices, relaxation, relaxed, modes_error, enough - idle)
            # Merging the beliefs that count down to a look can leave a mode that is never left, which costs far more
            # than the first-order estimate says. Counting events, the relaxed risk is only a guide, but it shows this.
            excess = risk(outcome) / max(bound, 1e-300) - 1
            better = not kept or risk(outcome) <= max(enough, risk(kept) * (1 - gap / 10))
            kept = outcome if better else kept
            futile = problem.events or not better or len(outcome.rules.modes) > 0.9 * MOST_MODES
            if excess <= gap or (excess <= gap + _TRAPPED and futile):
                break
            grid_error, modes_error = grid_error / 2, modes_error / (2 if excess <= gap + _TRAPPED else 16)
        self.found += [kept] if kept else []
        best = min(self.found, key=risk)
        certified = relaxation.sleeps[NEGATIVE].complete and not problem.events
        return replace(best, lower_bound=min(bound * (1 - 1e-9), risk(best)) if certified else None)

    def _gap(self, prices: Prices, near: Outcome) -> float:
        """Returns the gap allowed, as a share of the risk at these prices, much of which may be caps' multipliers."""
        own, whole = (
            near.worst_case.risk(self.problem, self.problem.price or 0.0),
            prices.risk(self.problem, near.worst_case),
        )
        share = min(max(own / whole, 0.2), 1.0) if whole else 1.0
        return share * max(_GAP, self.problem.tolerance / 3)

    def _controller(
        self, prices: Prices, relaxation: Relaxation, relaxed: Relaxed, error: float, enough: float
    ) -> Outcome:
        """Returns rules whose modes lose about `error` of the risk, improved until the gain is `enough` or stays."""
        frame, allowed = relaxation.frame, error * (relaxed.gain + prices.cost * self.problem.idle_cost)
        successors = successors_of(relaxation, relaxed, prices, allowed)
        best = self.evaluator.worst_case(prices, controller(frame, self.presence, prices, successors, frame.origin))
        for _ in range(_MOST_IMPROVEMENTS):
            if best.gain <= enough:
                break
            last, trial = best, self.evaluator.worst_case(prices, improved(relaxation, prices, best))
            best = min(last, trial, key=lambda evaluation: evaluation.gain)
            if last.gain - trial.gain <= allowed / 2:
                break
        return self.evaluator.outcome(prices, best)
