"""What a solver gives when it finds many policies at once: a frontier, from which any caps can be met."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from functools import cached_property
from typing import Protocol

import numpy as np

from gpgraph.base.arrays import Floats, Ints
from gpgraph.evidence.model import Model
from gpgraph.measure.metrics import METRICS, capped_figures
from gpgraph.measure.quick import Ledger
from gpgraph.measure.risk import Figures, Prices, units_of
from gpgraph.solvers.plans import Plan
from gpgraph.solvers.solution import Solution
from gpgraph.spec.problem import Problem

# How near two policies must be to be alike, in the logs of cost, misses and false alarms. That takes in a few dozen.
# Half as wide broke more promises for no saving, and twice as wide blurred the ends of the frontier.
_NEAR = (1.0, 0.2, 0.5)
_SPAN = 1.5  # a cap is moved this many times each way, to see the frontier's slope through its steps
_LEAST_SLOPE = 0.01  # the share of the objective that a capped figure is worth at least, since a price of 0 has no cut
_LEAST_LIMIT = 1e-12  # stands for a cap of 0, of which no share can be taken


class Frontier(ABC):
    """Policies, none of which is beaten by another. They are known by their numbers.

    Figures are rows of cost, miss rate and false-alarm rate. `counted` has them on the training rows, and `softened`
    has them with less of those rows' luck, though on a scale that may be a little off.
    """

    problem: Problem
    counted: Floats
    softened: Floats
    floors: Floats  # figures this small are as good as none

    @abstractmethod
    def plan(self, number: int, prices: Prices, with_traffic: bool = True) -> Plan:
        """Returns one of the policies."""

    @abstractmethod
    def sums_on(self, ledger: Ledger) -> Floats:
        """Returns what the ledger sums for each policy, on rows that it was not fitted to."""

    @abstractmethod
    def smaller(self, number: int, dearest: float) -> Solution:
        """Returns the smallest policy found that can take this one's place, under the problem's `tolerance`.

        On the training rows it makes no more of any capped error, and its cost is at most `dearest` times this one's.
        """

    @cached_property
    def steadied(self) -> Floats:
        """The softened figures, moved to the scale of the counted ones. Every fold's soft labels have their own."""
        shifts = kernel(self.softened, self.softened, self.floors) @ (self.counted - self.softened)
        return np.maximum(self.softened + shifts, 0.0)

    def risks(self, asked: Prices) -> Floats:
        """Returns each policy's objective, by which they are ranked."""
        return self.softened @ (astuple(asked) * units_of(self.problem))

    def ranked(self, asked: Prices) -> list[int]:
        """Returns the policies' numbers, best first. The cheaper wins a tie."""
        return np.lexsort((self.softened[:, 0], self.risks(asked))).tolist()

    def best_within(self, asked: Prices, caps: Mapping[str, float]) -> int:
        """Returns the best policy that meets the caps on the training rows, or else the nearest.

        It must not meet them by luck alone, so its steadied figures must too, if any policy's do.
        """
        overshoots = np.zeros((2, len(self.counted)))
        for name, cap in caps.items():
            weights, limit = METRICS[name].constraint(self.problem, cap)
            usage = np.array([self.counted, self.steadied]) @ astuple(weights)
            overshoots += np.maximum(usage - limit * (1 + 1e-9), 0) / max(limit, _LEAST_LIMIT)
        return min(self.ranked(asked), key=lambda number: tuple(overshoots[:, number]))

    def prices_at(self, number: int, asked: Prices, caps: Mapping[str, float]) -> Prices:
        """Returns the Lagrangian's prices near a policy: the asked ones, plus the slope in each capped figure."""
        capped, risks = capped_figures(self.problem, caps), self.risks(asked)
        own, slopes = self.softened[number] + self.floors, np.zeros(len(capped))

        def least_risk(limits: Floats) -> float:
            within = ((self.softened + self.floors <= limits) | ~capped).all(axis=1)
            return float(risks[within].min() if within.any() else risks[number])

        for figure in np.flatnonzero(capped):
            moved = np.where(np.arange(len(own)) == figure, _SPAN, 1.0)
            saving = (least_risk(own / moved) - least_risk(own * moved)) / (_SPAN - 1 / _SPAN)
            slopes[figure] = max(saving, _LEAST_SLOPE * (risks[number] or risks.mean())) / own[figure]
        return Prices(*(astuple(asked) + slopes / units_of(self.problem)).tolist())

    def nearest(self, figures: Floats) -> Ints:
        """Returns the policies' numbers, from the one whose figures on the training rows are most like these."""
        distances = (np.log((self.counted + self.floors) / (figures + self.floors)) / _NEAR) ** 2
        return np.argsort(distances.sum(axis=1), kind="stable")

    def figures(self, number: int) -> Figures:
        """Returns one policy's figures on the training rows."""
        return Figures(*self.counted[number].tolist())


def kernel(at: Floats, among: Floats, floors: Floats) -> Floats:
    """Returns the weight of each of the figures `among` in a local mean at each of `at` (a Gaussian kernel)."""
    here, there = (np.log(figures + floors) / _NEAR for figures in (at, among))
    closeness = here @ there.T - (there**2).sum(axis=1) / 2
    weights = np.exp(closeness - closeness.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


class Explorer(Protocol):
    """Finds the frontier on one model of one table. It depends on which figures are capped, but not on the caps."""

    def on_fold(self, problem: Problem, model: Model, fold: int) -> Frontier:
        """Returns the frontier that the same method finds on a part of the table."""

    def frontier(self, starts: Sequence[Frontier] = ()) -> Frontier:
        """Returns the frontier on all the rows. The folds' frontiers may be given, as good places to start."""
