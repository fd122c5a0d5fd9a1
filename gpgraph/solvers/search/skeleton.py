"""The part of a graph that the search works on, taken from the best policy that decides each frame alone.

That policy settles which steps are used and which child follows each belief. Its cuts are where the search starts.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpgraph.base.arrays import Floats, logit
from gpgraph.evidence.model import CERTAIN, SCALE, Model
from gpgraph.measure.risk import Prices
from gpgraph.program.rule import NEGATIVE, POSITIVE, Rule
from gpgraph.solvers.exact.independent import solve_independent
from gpgraph.solvers.fitted.frames import solve_sampled
from gpgraph.solvers.search.levels import LEVELS, beliefs_by_level
from gpgraph.solvers.search.training import Training
from gpgraph.solvers.solution import Outcome
from gpgraph.spec.problem import Problem

_MOST_STEPS = 24  # a menu has hundreds, and the rarely used ones would only make the runtime larger
_USUAL_LEVEL = 14.0  # a cut that the policy did not need starts here, where a few frames would feel it


@dataclass(frozen=True)
class Place:
    """One step of a skeleton. Its cuts are levels, as `levels.py` defines them."""

    step: int
    route: Rule | None  # which step comes next, by the belief, if the frame goes on
    low: float  # below it the frame stops as negative
    high: float  # from it the frame stops as positive


Skeleton = tuple[Place, ...]  # in the order of the steps, so the entry is first


class Answer(NamedTuple):
    """A policy of the family: a skeleton, and its parameters."""

    skeleton: Skeleton
    values: Floats


def skeletons_at(problem: Problem, model: Model, prices: Prices, training: Training) -> list[Skeleton]:
    """Proposes skeletons for these prices. A look that stands for several frames is worth more, so some are bolder."""
    spans = dict.fromkeys(training.duration**power for power in (0.5, 0.0, 1.0))
    return list(dict.fromkeys(_skeleton(problem, model, prices, frames, training) for frames in spans))


def _skeleton(problem: Problem, model: Model, prices: Prices, frames: float, training: Training) -> Skeleton:
    """Proposes a skeleton for these prices, supposing that one look stands for so many frames."""
    miss = prices.miss * problem.target_rate / problem.prior
    false_alarm = prices.false_alarm / (frames if problem.events else 1)
    solver = solve_sampled if model.sample else solve_independent
    proposal = solver(problem.by_frames(), model, Prices(prices.cost / frames, miss, false_alarm))
    # The belief at which the two answers are equally good.
    even = np.log(max(false_alarm, 1e-300)) - np.log(max(miss, 1e-300)) - logit(problem.prior)

    routes, places = _routes(problem, model, proposal), []
    for number, beliefs in beliefs_by_level(model, routes, training).items():
        low, high = _cuts(proposal.rules.rules[number], float(np.clip(even, -CERTAIN, CERTAIN)))
        low, high = np.clip(np.interp([low, high], beliefs, LEVELS), -_USUAL_LEVEL, _USUAL_LEVEL).tolist()
        places.append(Place(number, routes[number], low if routes[number] else high, high))
    return tuple(places)


def _routes(problem: Problem, model: Model, proposal: Outcome) -> dict[int, Rule | None]:
    """The busiest steps, each with the rule that picks its child, whether or not the policy would go on."""
    visits: dict[int, float] = defaultdict(float)
    for (_, action), flow in proposal.worst_case_traffic.items():
        visits[action] += float(flow.sum())
    routes: dict[int, Rule | None] = {}
    waiting = {proposal.rules.entry}
    while waiting:
        number = max(waiting, key=lambda other: (visits[other], -other))
        step, rule = model.steps[number], proposal.rules.rules[number]
        onward = [(start, action) for start, _, action in rule.intervals() if action >= 0]
        if not onward and step.onward and problem.nodes[step.node].truth is None:
            onward = [(-np.inf, step.onward[min(step.onward, key=lambda node: problem.extra_cost(step.node, node))])]
        if onward and len(routes) + len(waiting) >= _MOST_STEPS:
            known = [way for way in onward if way[1] in routes or way[1] in waiting]
            needed = [] if problem.may_say_positive(step.node) else [max(onward, key=lambda way: visits[way[1]])]
            onward = known or needed
        actions = [action for _, action in onward]
        routes[number] = Rule.tidied([-np.inf, *(start for start, _ in onward[1:])], actions) if onward else None
        waiting = (waiting | set(actions)) - set(routes)
    return routes


def _cuts(rule: Rule, even: float) -> tuple[float, float]:
    """Where the rule stops saying negative, and where it starts saying positive, in nats."""
    low = next((start for start, _, action in rule.intervals() if action != NEGATIVE), np.inf) / SCALE
    high = next((start for start, _, action in rule.intervals() if action == POSITIVE), np.inf) / SCALE
    high = even if len(rule.actions) == 1 else high
    return min(low, high), high
