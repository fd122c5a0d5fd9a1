"""The beliefs that can meet each node, and what the node then does (Le and Jones, Section IV)."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from gpgraph.base.arrays import Floats
from gpgraph.design.result import Design
from gpgraph.program.rule import NEGATIVE

Range = tuple[float, float]
_MOST_STEPS = 32  # of one node of a menu; the rest carry little of its traffic, and each takes time


@dataclass(frozen=True)
class Admissible:
    """How far a node can move the odds, and the beliefs with which frames can meet it and leave it."""

    ratio_bounds: Range
    prior_range: Range
    posterior_range: Range


def admissible_ranges(design: Design) -> list[Admissible]:
    """Returns each node's ranges.

    A node's priors are the hull of its parents' posteriors, and of the system's if it is an entry.
    In a menu, any of the other nodes may have moved them. With memory, a frame starts from any mode's belief.
    """
    system, bounds = design.system, design.model.ratio_bounds()
    starts = [system.prior_range]
    if system.memory:
        carried = design.posterior([mode.belief for _, rule_set in design.mix for mode in rule_set.modes])
        starts.append((float(carried.min()), float(carried.max())))
    others = {node: set(menu) - {node} for menu in system.menus for node in menu}
    found: dict[int, Admissible] = {}
    for node in system.order:
        incoming = [found[parent].posterior_range for parent in system.graph.pred[node]]
        if node in system.entries:
            incoming += starts
        low, high = min(low for low, _ in incoming), max(high for _, high in incoming)
        for other in sorted(others.get(node, ())):
            low, high = _bayes(low, bounds[other][0]), _bayes(high, bounds[other][1])
        found[node] = Admissible(
            bounds[node], (low, high), (_bayes(low, bounds[node][0]), _bayes(high, bounds[node][1]))
        )
    return [found[node] for node in range(len(system.nodes))]


def activation(design: Design, node: int, priors: Floats) -> dict[int, Floats]:
    """Returns the probability of each next node or exit at `node`, for frames that come with each of `priors`."""
    beliefs = np.rint(design.belief(np.clip(priors, 1e-300, 1 - 1e-16)))
    total: dict[int, Floats] = defaultdict(lambda: np.zeros(len(priors)))
    for number, weight in step_weights(design, node).items():
        step = design.model.steps[number]
        moves, (absent, present), stopped = step.moves, step.move_masses, slice(0)
        if step.gate:  # it stops scores rather than beliefs, so the moves must be by bin
            absent, present = design.model.evidence[node].worst_case
            bins, stopped = np.arange(len(absent)), slice(step.gate.first, step.gate.last + 1)
            moves = step.advance(0 * bins, [bins])
        masses = np.outer(1 - priors, absent) + np.outer(priors, present)
        for share, rule_set in design.mix:
            taken = rule_set.rules[number].apply(np.add.outer(beliefs, moves))
            taken[:, stopped] = NEGATIVE
            for action in dict.fromkeys((*rule_set.rules[number].actions, *([NEGATIVE] if step.gate else []))):
                total[design.model.target(action)] += weight * share * (masses * (taken == action)).sum(axis=1)
    return {target: np.minimum(shares, 1) for target, shares in total.items()}


def step_weights(design: Design, node: int) -> dict[int, float]:
    """Returns the node's steps, each with its share of the node's traffic. They count alike if it has none.

    A menu gives a node thousands, so there the busiest stand for all.
    """
    steps = design.model.steps_of[node]
    if len(steps) == 1:
        return {steps[0]: 1.0}
    weights = dict.fromkeys(steps, 1e-300)
    for (_, step), (absent, present) in design.worst_case_traffic.items():
        if step in weights:
            weights[step] += float(absent + design.system.prior * (present - absent))
    if design.system.menus:
        weights = {step: weights[step] for step in sorted(steps, key=lambda step: -weights[step])[:_MOST_STEPS]}
    total = sum(weights.values())
    return {step: weight / total for step, weight in weights.items()}


def _bayes(prior: float, ratio: float) -> float:
    """Certain evidence outranks a certain prior, so that the result is never NaN."""
    if ratio in (0, np.inf):
        return float(ratio > 0)
    return prior * ratio / (prior * ratio + 1 - prior)
