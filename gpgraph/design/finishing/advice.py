"""What one change to the spec would do, found by solving again where that is quick."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpgraph.base.errors import SpecError
from gpgraph.base.formatting import rounded_up
from gpgraph.design.planning import GridPlanner, is_slow_to_solve
from gpgraph.design.result import Design, OpenGate, Saving
from gpgraph.evidence.model import Model
from gpgraph.measure.metrics import figures_seen
from gpgraph.measure.risk import Figures
from gpgraph.program.rule import NEGATIVE
from gpgraph.solvers import at_prices, solve
from gpgraph.solvers.solution import Solution
from gpgraph.spec.problem import Problem, Uncertainty

# A hint must save this much of the risk and of the cost. Less is within the noise of a fit, or not worth a change.
_MUCH = 0.05
_MUCH_COST = 0.15
_MOST_STEPS = 200  # in a model that is quick enough to solve again for a hint
_GATING = 0.1  # of the frames, stopped by a node that is worth having as a gate
# The remedies that are tried, mildest first: shares of a node's epsilon and nu, and multiples of lambda.
_LESS_UNCERTAINTY = (0.5, 0.2, 0.1, 0.0)
_PRICE_FACTORS = (2, 5, 10, 100)


def early_saving(design: Design) -> Saving | None:
    """Returns what early positives would save, if that is much and the spec has not mentioned them."""
    system, prices = design.system, design.prices
    if not system.inner or "early_positive" in system.spans or len(design.model.steps) > _MOST_STEPS:
        return None
    if any(system.nodes[node].early_positive for node in system.inner) or system.truth:
        return None
    if system.is_stream and system.fitted:  # it would take a whole search
        return None
    early = replace(system, nodes=tuple(replace(node, early_positive=True) for node in system.nodes))
    if system.minimises_cost:
        return (
            None
            if is_slow_to_solve(system)
            else _saving_under_caps(design, early.with_caps(design.targets or system.caps))
        )

    def saving(before: Figures, after: Figures) -> Saving | None:
        if not (before.cost and (risk := prices.risk(system, before))):
            return None
        found = Saving(1 - after.cost / before.cost, 1 - prices.risk(system, after) / risk)
        return found if found.risk >= _MUCH and found.cost >= _MUCH_COST else None

    after = GridPlanner(early, design.model, 1.0).plan(prices, {}).parts[0][1]
    found, held_out = saving(design.worst_case, after.worst_case), design.held_out
    if not found or not held_out or not design.estimates:
        return found
    folds = held_out.validation.variant(early)
    return saving(design.estimates.figures, figures_seen(folds.replay(folds.solve(prices, {}))))


def _saving_under_caps(design: Design, changed: Problem) -> Saving | None:
    """The caps must be met again: at the old prices, most of the saving would come from making more errors."""
    try:
        cost = solve(replace(changed, tolerance=0.0), design.model).worst_case.cost
    except SpecError:
        return None
    saved = 1 - cost / design.worst_case.cost if design.worst_case.cost else 0.0
    return Saving(saved, saved) if saved >= _MUCH_COST else None


def open_gate(design: Design) -> OpenGate | None:
    """Returns the first node if it stops no frame, with the changes to the spec that would make it stop some."""
    system, model = design.system, design.model
    runs = design.runs(design.worst_case_traffic)
    firsts = [node for node in system.entries if runs[node] and not system.is_terminal(node)]
    if len(firsts) != 1 or system.memory or system.menus or _stopped(design, firsts[0]) > 1e-9:
        return None
    number, node = firsts[0], system.nodes[firsts[0]]
    lowest = float(design.posterior(model.steps[model.steps_of[number][0]].low))
    if is_slow_to_solve(system) or len(model.steps) > _MOST_STEPS:
        return OpenGate(number, lowest, None, None)
    free = replace(at_prices(system, design.prices), tolerance=0.0)

    def stops(changed: Problem, same: Model | None = None) -> float:
        return _stopped(solve(changed, same), number)

    def with_uncertainty(share: float) -> tuple[Uncertainty, float]:
        pairs = np.array([node.uncertainty.epsilon, node.uncertainty.nu]) * share
        uncertainty = Uncertainty(*((float(absent), float(present)) for absent, present in pairs))
        nodes = tuple(replace(own, uncertainty=uncertainty) if own is node else own for own in free.nodes)
        return uncertainty, stops(replace(free, nodes=nodes))

    surer = map(with_uncertainty, _LESS_UNCERTAINTY if node.uncertainty else ())
    higher = (
        float(rounded_up(system.price * factor, 2)) for factor in _PRICE_FACTORS if system.price and not system.caps
    )
    prices = ((price, stops(replace(free, price=price), model)) for price in higher)
    return OpenGate(
        number,
        lowest,
        next((found for found in surer if _GATING <= found[1] < 1), None),
        next((found for found in prices if _GATING <= found[1] < 1 - 1e-9), None),
    )


def _stopped(design: Solution, node: int) -> float:
    return design.flows(design.worst_case_traffic).get((node, NEGATIVE), 0.0)
