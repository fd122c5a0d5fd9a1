"""Each node's rule in a reader's terms: intervals of probability, or of the score itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpgraph.solution import Solution

Interval = tuple[float, float, int]  # from, up to but not including, and the next node or exit


@dataclass(frozen=True)
class NodeRule:
    rule_set: int  # its place in the mix
    step: int
    node: int
    via: tuple[str, ...]  # the nodes after the entry that led here, where the node has several rules
    intervals: tuple[Interval, ...]  # of the belief after the node's score


def node_rules(solution: Solution) -> list[NodeRule]:
    """The rules that some scores lead to, in the order of the graph."""
    model, nodes, found = solution.model, solution.system.nodes, []
    for index, (_, rule_set) in enumerate(solution.mix):
        rules = rule_set.pruned(model)
        for number, rule in rules.items():
            step = model.steps[number]
            several = sum(other in rules for other in model.steps_of[step.node]) > 1
            via = tuple(nodes[node].name for node in step.sources[1:-1] or step.sources[:1]) if several else ()
            ends = [0.0, *solution.posterior(rule.cuts).tolist(), 1.0]
            targets = map(model.target, rule.actions)
            found.append(NodeRule(index, number, step.node, via, tuple(zip(ends, ends[1:], targets))))
    return sorted(found, key=lambda rule: (rule.step, rule.rule_set))


def score_intervals(solution: Solution, rule: NodeRule) -> list[Interval] | None:
    """The same rule as intervals of the score, where nothing comes before the node."""
    rule_set = solution.mix[rule.rule_set][1]
    if rule.step != rule_set.entry:
        return None
    edges = solution.model.evidence[rule.node].edges
    bins = np.arange(len(edges) + 1)
    taken = rule_set.rules[rule.step].apply(solution.model.steps[rule.step].advance(0 * bins, [bins]))
    changes = np.flatnonzero(np.diff(taken))
    ends = [-np.inf, *edges[changes].tolist(), np.inf]
    return list(zip(ends, ends[1:], map(solution.model.target, taken[[0, *changes + 1]].tolist())))
