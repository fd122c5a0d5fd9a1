"""Each node's rule in a reader's terms: intervals of probability, or of the score itself."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from gpgraph.base.arrays import Ints
from gpgraph.design.result import Design
from gpgraph.evidence.model import Model
from gpgraph.explain.warmth import warmth
from gpgraph.program.rule import NEGATIVE, Rule
from gpgraph.solvers.rules import RuleSet

Interval = tuple[float, float, int]  # from, up to but not including, and the next node or exit
_MOST_BELIEFS = 20_000  # past this many, beliefs are taken to fill their range


@dataclass(frozen=True)
class NodeRule:
    """What a node does at one step, under one set of rules."""

    rule_set: int  # its place in the mix
    shared: bool  # by every set of rules that reaches the step
    step: int
    node: int
    via: tuple[str, ...]  # the nodes that led here, where the rule depends on them
    intervals: tuple[Interval, ...]  # of the belief after the node's score
    share: float  # of all frames, that come to the step
    gate: tuple[float, float] | None  # scores that stop the frame, whatever the belief
    confirming: bool  # whether it is for a frame that follows one which passed, in a policy that debounces
    warm: tuple[tuple[str, bool], ...] = ()  # whether each node ran on the frame before, where the rule depends on it


def step_flows(design: Design) -> dict[tuple[int | None, int], float]:
    """Returns the share of all frames that takes each (step, next step or exit), where there are any."""
    prior = design.system.prior
    flows = {key: (1 - prior) * float(a) + prior * float(p) for key, (a, p) in design.worst_case_traffic.items()}
    return {key: flow for key, flow in flows.items() if flow > 0}


def node_rules(design: Design) -> list[NodeRule]:
    """Returns the rules that some frames come to, in the graph's order, without the beliefs that none can have."""
    model, flows, found = design.model, step_flows(design), []
    used = {*flows, *(key for key, flow in design.nominal_traffic.items() if flow.any())}
    shares = dict.fromkeys((action for _, action in used), 0.0)
    for (_, action), flow in flows.items():
        shares[action] += flow
    reachable = [_reachable(model, rule_set, used) for _, rule_set in design.mix]
    reached, before = set().union(*reachable), _nodes_before(model, used)
    routes = {(model.target(number), before.get(number, ())) for number in reached}
    several = np.bincount([node for node, _ in routes], minlength=len(model.evidence)) > 1
    place = {node: index for index, node in enumerate(design.system.order)}
    confirming = first_confirming_step(design) or len(model.steps)
    for number in sorted(reached, key=lambda number: (place[model.steps[number].node], number)):
        node, rules = model.steps[number].node, {n: own[number] for n, own in enumerate(reachable) if number in own}
        via = tuple(design.system.nodes[other].name for other in before[number]) if several[node] else ()
        shared, gate = len(set(rules.values())) == 1, _gated_scores(model, number)
        for index, rule in list(rules.items())[: 1 if shared else None]:
            ends = [0.0, *design.posterior(rule.cuts).tolist(), 1.0]
            intervals = tuple(zip(ends, ends[1:], map(model.target, rule.actions)))
            found.append(
                NodeRule(index, shared, number, node, via, intervals, shares[number], gate, number >= confirming)
            )
    return _with_warmth(design, found)


def first_confirming_step(design: Design) -> int | None:
    """Returns the step at which a frame enters after one that passed, if the policy debounces. Later ones follow it."""
    entries = {mode.entries[0] for _, rule_set in design.mix for mode in rule_set.modes}
    return min(entries - set(design.model.entries), default=None) if design.system.is_fitted_stream else None


def _with_warmth(design: Design, rules: list[NodeRule]) -> list[NodeRule]:
    """Tells apart the rules of one node, on one route, that differ by which nodes are warm."""
    nodes = design.system.nodes
    starting = [number for number, node in enumerate(nodes) if node.startup]
    if not starting:
        return rules
    by_set = [warmth(design.model, rule_set, starting) for _, rule_set in design.mix]
    alike: dict[object, list[NodeRule]] = defaultdict(list)
    for rule in rules:
        alike[rule.node, rule.via].append(rule)

    def state(rule: NodeRule, node: int) -> bool | None:
        return by_set[rule.rule_set].get(rule.step, {}).get(node)

    def differences(rule: NodeRule) -> tuple[tuple[str, bool], ...]:
        rivals = [other for other in alike[rule.node, rule.via] if other.intervals != rule.intervals]
        known = ((node, warm) for node in starting if (warm := state(rule, node)) is not None)
        telling = ((node, warm) for node, warm in known if any(state(other, node) == (not warm) for other in rivals))
        return tuple((nodes[node].name, warm) for node, warm in telling)

    labels = {rule: differences(rule) for rule in rules}

    def shortest(rule: NodeRule) -> tuple[tuple[str, bool], ...]:
        """A condition that covers this rule's, and leads to the same, stands for both."""
        twins = (labels[other] for other in alike[rule.node, rule.via] if other.intervals == rule.intervals)
        return min((label for label in twins if set(label) <= set(labels[rule])), key=len)

    return [replace(rule, warm=shortest(rule)) for rule in rules]


def score_intervals(design: Design, rule: NodeRule) -> list[Interval] | None:
    """Returns the rule as intervals of the score, if no earlier score or carried belief bears on it."""
    modes = [mode for _, rule_set in design.mix for mode in rule_set.modes]
    alone = design.model.monotone or design.system.nodes[rule.node].truth is not None
    if not alone and any(mode.entries[0] != rule.step or mode.belief for mode in modes):
        return None
    edges, step = design.model.evidence[rule.node].bin_edges, design.model.steps[rule.step]
    bins = np.arange(len(edges) + 1)
    taken = design.mix[rule.rule_set][1].rules[rule.step].apply(step.advance(0 * bins, [bins]))
    if step.gate:
        taken[step.gate.first : step.gate.last + 1] = NEGATIVE
    changes = np.flatnonzero(np.diff(taken))
    ends = [-np.inf, *edges[changes].tolist(), np.inf]
    return list(zip(ends, ends[1:], map(design.model.target, taken[[0, *changes + 1]].tolist())))


def _reachable(model: Model, rule_set: RuleSet, used: Collection[tuple[int | None, int]]) -> dict[int, Rule]:
    """Each step's rule, where an interval that no frame falls in is given to its neighbour.

    Scores that take few values leave gaps among the beliefs, so these are followed one by one while they are few.
    """
    arriving: dict[int, list[Ints | None]] = {}
    for mode in rule_set.modes:
        if (None, mode.entries[0]) in used:
            arriving.setdefault(mode.entries[0], []).append(np.array([mode.belief]))
    found = {}
    for number, rule in rule_set.pruned(model).items():
        if number not in arriving:
            continue
        step, known = model.steps[number], [each for each in arriving[number] if each is not None]
        after = None
        if not model.sample and len(known) == len(arriving[number]):
            moves = step.moves[step.move_masses.any(axis=0)]
            if sum(map(len, known)) * len(moves) <= _MOST_BELIEFS:
                after = np.unique(np.add.outer(np.concatenate(known), moves))
        kept: list[tuple[float, int]] = []
        for start, end, action in rule.intervals():
            sent = None if after is None else after[(after >= start) & (after < end)]
            if (number, action) in used and (sent is None or len(sent)):
                kept.append((start if kept else -np.inf, action))
                arriving.setdefault(action, []).append(sent)
        found[number] = Rule.tidied(*zip(*kept)) if kept else rule
    return found


def _nodes_before(model: Model, used: Collection[tuple[int | None, int]]) -> dict[int, tuple[int, ...]]:
    """For each step, the nodes that every frame has run on its way there."""
    found: dict[int, tuple[int, ...]] = {action: () for step, action in used if step is None}
    if len(model.steps) == len(model.evidence):  # no node has two steps to tell apart
        return found
    for step, action in sorted((step, action) for step, action in used if step is not None and action >= 0):
        route = (*found.get(step, ()), model.steps[step].node)
        found[action] = tuple(node for node in found.get(action, route) if node in route)
    return found


def _gated_scores(model: Model, number: int) -> tuple[float, float] | None:
    step = model.steps[number]
    if not step.gate:
        return None
    ends = [-np.inf, *model.evidence[step.node].bin_edges.tolist(), np.inf, np.inf]
    return (ends[step.gate.first], ends[step.gate.last + 1]) if step.gate.first <= step.gate.last else None
