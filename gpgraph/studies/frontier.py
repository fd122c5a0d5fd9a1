"""The curve of cost against errors: a spec solved again with one setting turned, at values spread along the curve.

The setting is the one that says how much to spend: lambda, the budget, or under two caps the cap on misses. The other
demands stay. Where keeping them on held-out rows would take minutes, they are lifted, and their prices stand in.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

from gpgraph.base.errors import SpecError
from gpgraph.design import method
from gpgraph.design.result import Design
from gpgraph.measure.risk import Prices
from gpgraph.solvers import at_prices, solve
from gpgraph.spec.problem import Problem
from gpgraph.studies.sweep import budget_values
from gpgraph.studies.variants import as_chosen, resolved, usual_price

# How many other points are solved for. A slider needs no more, and each costs a solve and a diagram.
_SOLVES = 10
_HELD_OUT_SOLVES = 7  # each is cross-validated, or meets caps by a search over prices
_SLOW_SOLVES = 2  # each takes a second or more: one point is cheaper and one is dearer
_QUICK_STEPS = 100  # a model with more, such as a large menu's, takes seconds to solve
_QUICK_ROWS = 20_000  # cross-validating on more takes seconds for each point
_PRICE_RANGE = (1 / 100, 30)  # around the design's own λ: from nearly always on to nearly never
_SLOW_PRICE_RANGE = (1 / 10, 5)  # nearer, since there are no points in between
_ALIKE = 0.015  # a distance at which two points would overlap in the chart
_UNKNOWN_GAP = 0.1  # the distance to a value with no policy, for each factor of e


@dataclass(frozen=True)
class Frontier:
    """Policies along the curve, and the setting that was turned to find them."""

    setting: str  # lambda, budget or max_miss_rate
    lifted: bool  # whether the other points are free of the spec's limits
    points: list[Design]  # from cheap to dear, with the spec's own among them


def is_slow(design: Design) -> bool:
    """Says whether one solve takes seconds."""
    return (design.system.is_stream and bool(design.system.fitted)) or len(design.model.steps) > _QUICK_STEPS


def frontier(design: Design) -> Frontier:
    """Solves for points along the curve. Their values have few digits, so that a spec can state them."""
    system = design.system
    searches = system.menus or system.tolerance or any(node.threshold for node in system.nodes)
    if is_slow(design) or (system.training and (searches or len(system.training.labels) > _QUICK_ROWS)):
        return _by_prices(design)
    if system.minimises_cost:
        cap = system.max_miss_rate or 0.0
        setting, centre, ends = "max_miss_rate", cap, (cap / 5 or 0.01, min(6 * cap, (1 + cap) / 2) or 0.3)
    elif system.budget is not None:
        least, most = budget_values(design, 2).tolist()
        setting, centre = "budget", system.budget
        ends = max(1.1 * least, centre / 10), min(1.1 * most, 10 * centre)
    else:
        setting, centre = "lambda", usual_price(design)
        ends = centre * _PRICE_RANGE[0], centre * _PRICE_RANGE[1]

    def solved_at(value: float) -> Design:
        turned = _turned(as_chosen(system.problem), setting, value)
        return method.design(system.posing(turned)) if system.fitted else design.beside(solve(turned))

    solves = _HELD_OUT_SOLVES if system.fitted or system.caps else _SOLVES
    return Frontier(setting, False, _spread(design, centre, ends, solved_at, solves))


def _turned(problem: Problem, setting: str, value: float) -> Problem:
    if setting == "budget":
        return replace(problem, budget=value, lifetime=None)
    return replace(problem, price=value) if setting == "lambda" else replace(problem, max_miss_rate=value)


def _by_prices(design: Design) -> Frontier:
    """The points keep the balance of misses against false alarms that the spec's caps brought about."""
    system, found = design.system, design.prices
    alarm = found.false_alarm or found.miss / 1000  # a cap that does not bind has no price, but a spec needs one
    scale = system.false_alarm_cost / alarm if alarm else 0.0
    miss = system.miss_cost if not found.miss * scale or not system.caps else float(f"{found.miss * scale:.3g}")
    centre = found.cost * scale or usual_price(replace(design, prices=replace(found, cost=0.0)))

    def solved_at(price: float) -> Design:
        return design.beside(resolved(design, at_prices(system.problem, Prices(price, miss, system.false_alarm_cost))))

    solves, (low, high) = (_SLOW_SOLVES, _SLOW_PRICE_RANGE) if is_slow(design) else (_SOLVES, _PRICE_RANGE)
    points = _spread(design, centre, (centre * low, centre * high), solved_at, solves)
    return Frontier("lambda", bool(system.caps), points)


def _spread(
    own: Design, centre: float, ends: tuple[float, float], solved_at: Callable[[float], Design], solves: int
) -> list[Design]:
    """Each new value halves the widest gap, by ratio. Points that are all but the same are dropped."""
    points: dict[float, Design | None] = {centre: own}
    floor = 1e-4 * own.system.cost_ceiling + 1e-300

    def add(value: float) -> None:
        if value > 0 and (value := float(f"{value:.2g}")) not in points:
            points[value] = None
            with suppress(SpecError):
                points[value] = solved_at(value)

    def distance(one: Design, other: Design) -> float:
        a, b = one.worst_case, other.worst_case
        return abs(math.log((a.cost + floor) / (b.cost + floor))) / 3 + abs(a.miss_rate**0.5 - b.miss_rate**0.5)

    def gap(low: float, high: float) -> float:
        one, other = points[low], points[high]
        if one and other:
            return distance(one, other)
        return _UNKNOWN_GAP * math.log(high / low) if one or other else 0.0

    for end in ends:
        add(end)
    for _ in range(solves - 2):
        if gaps := [(gap(a, b), a * b) for a, b in pairwise(sorted(points)) if b > 1.3 * a > 0]:
            add(max(gaps)[1] ** 0.5)
    kept = [own]
    for point in sorted(filter(None, points.values()), key=lambda each: distance(each, own)):
        useless = point.worst_case.miss_rate > 0.999 and len(kept) > 2
        if not useless and min(distance(point, other) for other in kept) > _ALIKE:
            kept.append(point)
    return sorted(kept, key=lambda point: point.worst_case.cost)
