"""Fixed thresholds and `tolerance`, for a fitted stream.

Searching anew on each candidate model would be slow, and the search's noise would hide a difference of a few percent.
So every candidate is judged near one answer, by that answer's Lagrangian, averaged over the same cloud of policies.
"""

from __future__ import annotations

from dataclasses import astuple

import numpy as np

from gpgraph.evidence.model import Model
from gpgraph.measure.metrics import COST
from gpgraph.measure.risk import Figures, Prices, units_of
from gpgraph.solvers import at_prices
from gpgraph.solvers.plans import Plan
from gpgraph.solvers.search.family import Parameters
from gpgraph.solvers.search.search import ROUGH, StreamSearch
from gpgraph.solvers.search.stream_frontier import smaller_models
from gpgraph.solvers.shrinking import shrunk_from
from gpgraph.solvers.thresholds import with_thresholds
from gpgraph.spec.problem import Problem

_USUALLY_SPENT = 0.6  # of a cap on errors, on the training rows of a policy that keeps it on new ones


def suited(problem: Problem, model: Model) -> Model:
    """Returns the model with its fixed thresholds placed, and with as few bins as `tolerance` allows."""
    if any(node.threshold for node in problem.nodes):
        model = _gated(problem, model)
    return _shrunk(problem, model) if problem.tolerance else model


def _gated(problem: Problem, model: Model) -> Model:
    free, prices = StreamSearch(problem, model, ROUGH), Prices.asked(problem)
    if problem.caps:
        caps = {name: cap if name == COST else _USUALLY_SPENT * cap for name, cap in problem.caps.items()}
        frontier = free.own_frontier
        number = frontier.best_within(prices, caps)
        answer, prices = frontier.answer(number), frontier.prices_at(number, prices, caps)
    else:
        answer = free.answer_at(prices)
    # The gate does what the entry's cut did.
    start = answer._replace(values=np.array(Parameters(*answer.values)._replace(entry_low=0.0)))

    def plan_on(_: Problem, candidate: Model) -> Plan:
        search = StreamSearch(problem, candidate)
        return Plan((), Figures(*search.around(search.settled(start, prices)).tolist()), prices, None)

    return with_thresholds(at_prices(problem, prices), model, plan_on)


def _shrunk(problem: Problem, model: Model) -> Model:
    search, asked = StreamSearch(problem, model), Prices.asked(problem)
    if problem.caps:
        frontier = search.own_frontier
        return frontier.smaller(frontier.best_within(asked, problem.caps), 1 + problem.tolerance).model
    answer, weights = search.answer_at(asked), astuple(asked) * units_of(problem)
    full = search.solution(answer, asked)
    before = search.around(answer) @ weights
    for coarse in smaller_models(full, model):
        rise = float(search.on_model(coarse).around(answer) @ weights - before) / (full.objective or 1.0)
        if rise <= problem.tolerance:
            return shrunk_from(full, coarse, max(rise, 0.0))
    return shrunk_from(full, model, 0.0)
