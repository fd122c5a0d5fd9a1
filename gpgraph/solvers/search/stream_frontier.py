"""The frontier that the search finds, and the smallest policy that can take the place of one of its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, replace
from typing import TYPE_CHECKING

import numpy as np

from gpgraph.base.arrays import Floats
from gpgraph.evidence.model import SCALE, Model
from gpgraph.measure.metrics import capped_figures
from gpgraph.measure.quick import Ledger
from gpgraph.measure.risk import Prices, units_of
from gpgraph.solvers.frontier import Frontier
from gpgraph.solvers.plans import Plan
from gpgraph.solvers.search.exploration import Population, explored
from gpgraph.solvers.search.skeleton import Answer, Skeleton
from gpgraph.solvers.search.training import bins_on
from gpgraph.solvers.shrinking import Merges, shrunk_from
from gpgraph.solvers.solution import Outcome, Solution

if TYPE_CHECKING:
    from gpgraph.solvers.search.search import StreamSearch

# The models that `tolerance` tries in turn: so many bin edges for each node in use, and so many units in a nat. The
# first few let most beliefs fit a byte.
_SIZES = ((3, 8), (5, 8), (8, 8), (12, 32), (18, 32), (27, 128), (40, 128), (60, 2048))
_NEAR_CUT = 1.0  # nats from a cut, within which a frame's bin matters
# On each, the policy is tuned again: from so many of its neighbours, with so many tries, by this share of a usual step.
_NEIGHBOURS, _RETUNING, _RETUNING_STEP = 16, 256, 0.25
_ANY_LIMIT = 0.5  # but 0 and 1, at which a cap on precision would weigh only one kind of error
_SAME_ERRORS = 0.02  # how much softened errors may rise, where the counted ones do not: well within their own noise


class StreamFrontier(Frontier):
    """The efficient policies that one search found."""

    def __init__(self, search: StreamSearch, skeletons: list[Skeleton], policies: Population) -> None:
        self.search, self.skeletons, self.policies = search, skeletons, policies
        self.problem, self.floors = search.problem, search.sheets.floors
        self.counted, self.softened = map(search.with_idle_cost, (policies.counted, policies.softened))

    def answer(self, number: int) -> Answer:
        """Returns one policy's skeleton and parameters."""
        return Answer(self.skeletons[self.policies.skeletons[number]], self.policies.values[number])

    def plan(self, number: int, prices: Prices, with_traffic: bool = True) -> Plan:
        answer = self.answer(number)
        if with_traffic:
            return Plan.of(self.search.outcome(answer), prices)
        rules, figures = self.search.controller(answer.skeleton).rules(answer.values), self.figures(number)
        return Plan.of(Outcome(rules, {}, {}, figures, figures, None), prices)

    def sums_on(self, ledger: Ledger) -> Floats:
        bins, controllers = bins_on(self.problem, self.search.model, ledger.feed), self.search.controller
        answers = map(self.answer, range(len(self.policies)))
        return np.array([ledger.sums(controllers(own.skeleton).tuned(own.values), bins) for own in answers])

    def smaller(self, number: int, dearest: float) -> Solution:
        problem, asked = self.problem, Prices.asked(self.problem)
        prices, weights = self.prices_at(number, asked, problem.caps), astuple(asked) * units_of(problem)
        full = self.search.solution(self.answer(number), prices)
        most = np.where(capped_figures(problem, problem.caps, _ANY_LIMIT), 1 + 1e-9, np.inf)
        most[0] = dearest
        for coarse in smaller_models(full, self.search.model):
            near = self._retuned(number, self.search.on_model(coarse))
            rises = np.maximum(*((new @ weights) / (old[number] @ weights or 1.0) for new, old in self._both(near))) - 1
            fits = rises <= problem.tolerance
            for (new, old), slack in zip(self._both(near), (0.0, _SAME_ERRORS * np.array([0, 1, 1]))):
                fits &= (new <= (most + slack) * (old[number] + 1e-300)).all(axis=1)
            if fits.any():
                best = int(np.where(fits, near.risks(asked), np.inf).argmin())
                found = near.search.solution(near.answer(best), prices)
                given_up = max(found.objective / (full.objective or 1.0) - 1, 0.0)
                return replace(found, model=shrunk_from(full, found.model, given_up), given_up=given_up)
        return replace(full, model=shrunk_from(full, full.model, 0.0), given_up=0.0)

    def _both(self, other: StreamFrontier) -> list[tuple[Floats, Floats]]:
        """The other's figures beside this one's, as counted and as softened."""
        return [(other.counted, self.counted), (other.softened, self.softened)]

    def _retuned(self, number: int, search: StreamSearch) -> StreamFrontier:
        """Returns the frontier near one policy, on another model of the same table."""
        sheets, near = (
            search.sheets.like(self.policies.softened[number]),
            self.policies[self.nearest(self.counted[number])],
        )
        score, spaces = search.scorer(self.skeletons, 0), search.spaces(self.skeletons)
        spaces = [replace(space, spread=space.spread * _RETUNING_STEP) for space in spaces]
        starts = score(near.skeletons[:_NEIGHBOURS], near.values[:_NEIGHBOURS])
        return search.frontier_of(self.skeletons, explored(score, starts, spaces, sheets, _RETUNING, 0))


def smaller_models(full: Solution, model: Model) -> Iterator[Model]:
    """Yields ever larger models, with the bins that matter most to a solution on this one."""
    merges, nodes = Merges(full.problem, model, full, _NEAR_CUT), len({stage.node for stage in full.program.stages})
    for edges, units in _SIZES:
        if edges * nodes < merges.most:
            yield merges.model(max(edges * nodes, merges.fewest), SCALE // units)
