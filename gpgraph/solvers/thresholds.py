"""`rule = threshold` and `rule = comparator`: the one score at which an entry node wakes the rest.

The threshold is part of the Model, so it is the same under every set of rules and in every mode. All the scores on
its quiet side are one bin, which a gate closes. A comparator's other side is one bin too, so its evidence is one bit.
The threshold is found by a pattern search (compass search) over the bin edges, solving at each.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from gpgraph.base.arrays import Ints
from gpgraph.base.errors import fault
from gpgraph.evidence.merging import merged
from gpgraph.evidence.model import Model
from gpgraph.measure.metrics import meets
from gpgraph.measure.risk import Prices
from gpgraph.program.form import Gate
from gpgraph.program.rule import NEGATIVE
from gpgraph.solvers.planning import best_plan, feasible_solution
from gpgraph.solvers.plans import Plan, overshoot
from gpgraph.solvers.table import solver_for
from gpgraph.spec.problem import Problem

_SCAN = 12  # places tried evenly, so that one falls within a first stride of any other
_FIRST_STRIDE = 8  # as a fraction of the edges
_STREAM_PRECISION = 16  # a stream is slow to solve, so its search stops at this fraction of the edges

PlanOn = Callable[[Problem, Model], Plan]


def with_thresholds(problem: Problem, model: Model, plan_on: PlanOn = best_plan) -> Model:
    """Returns the model with a gate at the best threshold of each entry that has a fixed rule.

    A solver that has a quicker way to judge a model than solving on it passes that as `plan_on`.
    """
    for node in problem.entries:
        if problem.nodes[node].threshold:
            model = _with_best_gate(problem, model, node, plan_on)
    return model


def gated(problem: Problem, model: Model, node: int, edge: int, wakes_above: bool) -> Model:
    """Returns the model in which the node's bin edge number `edge` is its threshold."""
    if problem.nodes[node].comparator:
        kept = np.array([edge])
    else:
        kept = np.arange(edge, len(model.evidence[node].bin_edges)) if wakes_above else np.arange(edge + 1)
    coarse, quiet = merged(problem, model, {node: kept}, 1, {}), 0 if wakes_above else len(kept)
    gate = Gate(quiet, quiet, published=True)
    return replace(coarse, steps=tuple(replace(s, gate=gate) if s.node == node else s for s in coarse.steps))


def _with_best_gate(problem: Problem, model: Model, node: int, plan_on: PlanOn) -> Model:
    absent, present = model.evidence[node].nominal.cumsum(axis=1)[:, :-1]  # the share under each edge
    if not len(absent):
        cause = f"node '{problem.nodes[node].name}' has no threshold to choose: its score takes only one value"
        raise fault(problem.nodes[node].place, cause, "check its column or its distributions, or remove its rule")
    wakes_above = (absent - present).max() >= (present - absent).max()
    quiet = np.array([absent, present]) if wakes_above else 1 - np.array([absent, present])
    allowed = _allowed_edges(model, node, wakes_above)
    scan = allowed[np.linspace(0, len(allowed) - 1, _SCAN).astype(int)].tolist()

    edges = _Edges(problem, partial(gated, problem, model, node, wakes_above=wakes_above), plan_on)
    comparator = problem.nodes[node].comparator
    guess = None if comparator else _share_stopped(problem, model, node)
    distance = quiet[1] - quiet[0] if guess is None else np.abs(problem.class_shares @ quiet - guess)
    best = int(allowed[distance[allowed].argmin()])
    finest = max(len(allowed) // _STREAM_PRECISION, 1) if problem.is_stream and plan_on is best_plan else 1
    if not comparator:  # stored fingerprints rest on this search, which has no direction where caps are broken
        start = best if edges.feasible(best) else min([best, *scan], key=edges.objective)
        best = _pattern_search(lambda near: min(near, key=edges.objective), start, allowed, finest)
    if comparator or not edges.feasible(best):  # with one bit the threshold is the main choice, so it is found exactly
        best = _pattern_search(edges.best_of, edges.best_of([best, *scan]), allowed, finest if problem.fitted else 1)
    return edges.model(best)


class _Edges:
    """The bin edges of one node as thresholds. Each is solved for at most once."""

    def __init__(self, problem: Problem, model: Callable[[int], Model], plan_on: PlanOn) -> None:
        self.problem, self.model = problem, model
        self._plan = cache(lambda edge: plan_on(problem, model(edge)))
        self._at_prices = cache(lambda edge, prices: solver_for(problem, model(edge))(prices).worst_case)

    def feasible(self, edge: int) -> bool:
        return meets(self.problem, self._plan(edge).figures, self.problem.caps)

    def objective(self, edge: int) -> float:
        return self._standing(edge)[1] if self.feasible(edge) else np.inf

    def _standing(self, edge: int) -> tuple[float, float]:
        problem, figures = self.problem, self._plan(edge).figures
        return overshoot(problem, figures, problem.caps), Prices.asked(problem).risk(problem, figures)

    def best_of(self, edges: list[int]) -> int:
        """Returns the edge that comes nearest to the caps, and then has the least objective. The first wins a tie.

        Meeting caps takes dozens of solves, so the others are first solved just once, at the prices of the best so far.
        One that has no less risk there cannot have a lower objective under the caps (the Lagrangian bound).
        """
        problem, best = self.problem, edges[0]
        if not problem.caps:
            return min(edges, key=self._standing)
        left = sorted(set(edges) - {best})
        while left:
            plan = self._plan(best)
            risks = {edge: plan.prices.risk(problem, self._at_prices(edge, plan.prices)) for edge in left}
            edge = min(left, key=risks.__getitem__)
            if self.feasible(best) and risks[edge] >= plan.prices.risk(problem, plan.figures):
                break
            left.remove(edge)
            best = min(best, edge, key=self._standing)
        return best


def _allowed_edges(model: Model, node: int, wakes_above: bool) -> Ints:
    """Returns the edges that may be the threshold. A gated log has nothing on its own quiet side."""
    edges, logged = np.arange(len(model.evidence[node].bin_edges)), model.steps[model.steps_of[node][0]].gate
    if not logged:
        return edges
    allowed = edges[logged.last :] if wakes_above else edges[: logged.first]
    return allowed if len(allowed) else edges


def _pattern_search(best_of: Callable[[list[int]], int], best: int, allowed: Ints, finest: int) -> int:
    """Moves a stride either way while that helps, and halves the stride when it does not."""
    stride = max(len(allowed) // _FIRST_STRIDE, 1)
    while stride >= finest:
        near = [int(np.clip(best + move, allowed[0], allowed[-1])) for move in (0, -stride, stride)]
        best, last = best_of(near), best
        stride = stride if best != last else stride // 2
    return best


def _share_stopped(problem: Problem, model: Model, node: int) -> float | None:
    """Returns the share of the node's frames that it stops when its rule is free, if the demands can then be met."""
    free = feasible_solution(problem, model)
    if free is None:
        return None
    runs = free.runs(free.worst_case_traffic)[node]
    return free.flows(free.worst_case_traffic).get((node, NEGATIVE), 0.0) / runs if runs else None
