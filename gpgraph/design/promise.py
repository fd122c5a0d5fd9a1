"""What it is to keep a cap on rows that the policy was not fitted to. This is where a promise is made.

A fit is a good proposer of policies and a poor judge of its own tails. So each cap is held against a figure from
cross-validation:

    without a confidence:  estimate <= cap          with one:  upper bound on the true figure <= cap

The caps share the chance of failure that the confidence allows (Bonferroni). An `Attempt` with no `excess` has kept
them, and `method.py` ships no other. A `Keeper` looks for the best such attempt, in the way that suits the solver:
`calibration.py` where each solve gives one policy, and `selection.py` where one search gives a whole frontier.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpgraph.design.folds import CrossValidation
from gpgraph.evidence.model import Model
from gpgraph.measure.draws import distinct_rows, draws_of, neighbours_are_alike
from gpgraph.measure.intervals import binomial_bound
from gpgraph.measure.metrics import ALARMS, MISSES, Caps, Tally
from gpgraph.measure.risk import Figures
from gpgraph.solvers import solve
from gpgraph.solvers.plans import Plan
from gpgraph.solvers.solution import Solution
from gpgraph.spec.problem import Problem

# With a truth no label is softened, so each threshold rests on single rows, and the shipped one strays from the folds'.
# In simulation that broke half as many promises again as were allowed, so only this share of the chance is spent.
_TRUTH_MARGIN = 0.5
_WORSE_THAN_NONE = 1.25  # times the risk of never waking: more than a few stray alarms of a policy that hardly wakes


@dataclass(frozen=True, eq=False)
class Attempt:
    """One policy, with what cross-validation says of it."""

    plan: Plan  # on all the rows
    folds: list[Solution]  # its like in each fold
    counts: Tally  # on the folds' held-out rows
    expected: Figures  # on new rows
    bounds: Caps  # what each cap is held against
    targets: Caps  # the caps that the solver was given, if it was given any
    model: Model | None = None  # the plan's, where it has fewer bins than the one that was cross-validated

    def excess(self, caps: Caps) -> float:
        """Returns the largest share by which a cap is broken, or 0 if none is."""
        return max([0.0, *((self.bounds[name] - cap) / max(cap, 1e-12) - 1e-9 for name, cap in caps.items())])


def earns_budget(problem: Problem, figures: Figures) -> bool:
    """Says whether a fitted stream's policy is worth its budget. One may keep it only by its false alarms' holdoffs."""
    if problem.budget is None or problem.max_miss_rate is not None or not problem.is_fitted_stream:
        return True
    return figures.bayes_risk(problem) <= _WORSE_THAN_NONE * Figures(0.0, 1.0, 0.0).bayes_risk(problem)


class Keeper(ABC):
    """Finds the best policy that keeps a problem's caps on held-out rows."""

    level: float | None  # the highest chance of holding that one cap may have to be given

    def __init__(self, problem: Problem, validation: CrossValidation) -> None:
        self.problem, self.validation = problem, validation
        # That any cap is broken. It is 0 where nothing is promised.
        self.chance = (1 - (problem.confidence or 1.0)) * (_TRUTH_MARGIN if problem.truth else 1.0)

    @abstractmethod
    def best(self) -> Attempt:
        """Returns the best attempt that keeps the caps, or else the nearest."""

    @abstractmethod
    def extreme(self, name: str, caps: Caps) -> Attempt:
        """Returns the attempt with the least of one figure, under the other caps. Its own cap has no part in it."""

    @abstractmethod
    def can_keep(self, caps: Caps) -> bool:
        """Says whether the problem would build with these limits in place of its own."""

    @abstractmethod
    def solution(self, found: Attempt) -> Solution:
        """Returns the attempt's policy, which is the one fitted to all the rows."""

    def by_own_figures(self) -> tuple[Solution, Attempt | None]:
        """Returns the best policy that meets the caps by its own model or rows, with its attempt if it has one.

        Raises Infeasible if there is none.
        """
        return solve(self.problem, self.validation.model), None

    def bound(self, found: Attempt, name: str, cap: float) -> float:
        """Returns what a cap of this size would be held against."""
        return found.bounds[name]

    def unprovable(self, caps: Caps) -> Caps:
        """Returns the caps that even a faultless policy could not promise on these rows, with the least it could."""
        return {name: least for name, cap in caps.items() if (least := self.least_bound(name)) > cap}

    def least_bound(self, name: str) -> float:
        """Returns the bound on an error rate, were no error counted."""
        return binomial_bound(0.0, self.trials[name], self.level) if self.level and name in self.trials else 0.0

    @cached_property
    def trials(self) -> dict[str, int]:
        """The most independent trials that each error rate can have. Like frames of one event count as one."""
        table = self.validation.table
        draws, distinct = draws_of(table), distinct_rows(table)
        targets, events = distinct.positives, int(distinct.onsets.sum())
        if self.problem.events:
            targets = events
        elif draws is not None and neighbours_are_alike(distinct):
            targets = max(events, len(np.unique(draws[table.labels])))
        return {MISSES: targets, ALARMS: len(distinct.labels) - distinct.positives}
