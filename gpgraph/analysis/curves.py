"""The curves that the paper's figures show, for any system."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gpgraph.analysis.compare import Comparison
from gpgraph.analysis.ranges import step_weights
from gpgraph.analysis.sweep import prior_values
from gpgraph.analysis.variants import at_prices, resolved, usual_price
from gpgraph.base.arrays import Floats, totals
from gpgraph.base.errors import SpecError
from gpgraph.evidence.model import log_ratios
from gpgraph.program.rule import NEGATIVE
from gpgraph.solver.backward import Resolution, value_functions
from gpgraph.solver.independent import first_coarseness
from gpgraph.solver.risk import Prices
from gpgraph.solver.sampled import row_risks
from gpgraph.solver.solution import Solution

_POOLED_CELLS = 32
_ALIKE = 0.015


def roc(masses: Floats) -> Floats:
    """The false-alarm rate and the detection rate of each threshold on the likelihood ratio."""
    order = np.argsort(-log_ratios(masses), kind="stable")
    return np.c_[np.zeros(2), masses[:, order].cumsum(axis=1)]


def busiest_step(solution: Solution, node: int) -> int:
    weights = step_weights(solution, node)
    return max(weights, key=weights.__getitem__)


def values(solution: Solution, beliefs: dict[int, Floats]) -> dict[int, tuple[Floats, Floats]]:
    """For each step given, beliefs after its score, and the risk still to come at each.

    A correlated fit has no value function, so its rows' risks are averaged over pools of like belief.
    """
    system, model = solution.system, solution.model
    prices = solution.prices
    if not model.sample:
        functions = value_functions(system, model, prices, Resolution.coarser_by(max(first_coarseness(system), 3)))
        return {n: (beliefs[n], value.value(1 - beliefs[n], beliefs[n])) for n, value, _ in functions if n in beliefs}
    found: dict[int, tuple[Floats, Floats]] = {}
    weights = system.class_shares @ model.sample.masses
    for number in beliefs:
        cuts, cells = model.sample.cuts[number], model.sample.cells[number].astype(np.int64)
        pool = cells * _POOLED_CELLS // (len(cuts) + 1)
        posterior = solution.posterior(cuts[np.minimum(cells, len(cuts) - 1)] if len(cuts) else 0 * cells)
        mass, belief, risk = (
            totals(pool, each) for each in (weights, weights * posterior, row_risks(system, model, prices, number, {}))
        )
        found[number] = belief[mass > 0] / mass[mass > 0], risk[mass > 0] / mass[mass > 0]
    return found


def risk_parts(solution: Solution) -> dict[str, float]:
    """Terms that add up to the design risk."""
    system, parts = solution.system, {"early misses": 0.0, "final misses": 0.0, "false alarms": 0.0}
    for (step, action), (absent, present) in solution.design_traffic.items():
        if step is not None and action == NEGATIVE:
            stage = "final" if system.is_terminal(solution.model.target(step)) else "early"
            parts[f"{stage} misses"] += system.miss_cost * system.prior * float(present)
        elif action < 0:
            parts["false alarms"] += system.false_alarm_cost * (1 - system.prior) * float(absent)
    return {"priced cost": solution.price * solution.design.cost, **parts}


def over_priors(comparison: Comparison, points: int) -> Sequence[Comparison]:
    """Every design made anew for each prior. Priors at which a demand is impossible are left out."""
    found = []
    for prior in np.union1d(prior_values(comparison.guided.system, points), comparison.guided.system.prior).tolist():

        def moved(solution: Solution, prior: float = prior) -> Solution:
            return resolved(solution, replace(solution.system, prior=prior))

        with suppress(SpecError):
            guided, terminal, reduced = comparison.guided, comparison.terminal, comparison.reduced
            found.append(Comparison(moved(guided), moved(terminal), comparison.dropped, reduced and moved(reduced)))
    return found


def trade_off(solution: Solution, solves: int) -> list[Solution]:
    """The solution among those of other values of λ, from cheap to dear, spread along the curve of cost and errors.

    The others have no budget or caps. They keep the balance of misses against false alarms that those brought about.
    Their prices have few digits, so that a spec can state them.
    """
    system, found = solution.system, solution.prices
    scale = system.false_alarm_cost / found.false_alarm if found.false_alarm else 0.0
    miss = system.miss_cost if not found.miss * scale or not system.caps else float(f"{found.miss * scale:.3g}")
    centre = found.cost * scale or usual_price(replace(solution, prices=replace(found, cost=0.0)))
    points = {centre: solution}

    def add(price: float) -> None:
        points[price] = resolved(solution, at_prices(system, Prices(price, miss, system.false_alarm_cost)))

    def distance(one: Solution, other: Solution) -> float:
        (a, b), floor = (one.design, other.design), 1e-4 * system.cost_ceiling + 1e-300
        return abs(math.log((a.cost + floor) / (b.cost + floor))) / 3 + abs(a.miss_rate**0.5 - b.miss_rate**0.5)

    for factor in (1 / 100, 30):
        add(float(f"{centre * factor:.1g}"))
    for _ in range(solves - 2):
        gaps = [(distance(points[a], points[b]), a * b) for a, b in pairwise(sorted(points)) if b > 1.3 * a]
        add(float(f"{max(gaps)[1] ** 0.5:.2g}"))
    kept = [solution]
    for point in sorted(points.values(), key=lambda each: distance(each, solution)):
        useless = point.design.miss_rate > 0.999 and len(kept) > 2
        kept += [point] * (not useless and min(distance(point, other) for other in kept) > _ALIKE)
    return sorted(kept, key=lambda point: point.design.cost)
