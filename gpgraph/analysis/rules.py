"""Each node's rule in a reader's terms: intervals of probability, or of the score itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpgraph.solver.solution import Solution

Interval = tuple[float, float, int]  # from, up to but not including, and the next node or exit


@dataclass(frozen=True)
class NodeRule:
    rule_set: int  # its place in the mix
    shared: bool  # by every set of rules that reaches the step
    step: int
    node: int
    via: tuple[str, ...]  # the nodes that led here, where the rule depends on them
    intervals: tuple[Interval, ...]  # of the belief after the node's score


def node_rules(solution: Solution) -> list[NodeRule]:
    """The rules that some scores lead to, in the order of the graph."""
    model, nodes, found = solution.model, solution.system.nodes, []
    pruned = [rule_set.pruned(model) for _, rule_set in solution.mix]
    reached = set().union(*pruned)
    for number in sorted(reached):
        step, rules = model.steps[number], {index: own[number] for index, own in enumerate(pruned) if number in own}
        several = len(reached.intersection(model.steps_of[step.node])) > 1
        via = tuple(nodes[node].name for node in step.sources[:-1]) if several else ()
        shared = len(set(rules.values())) == 1
        for index, rule in list(rules.items())[: 1 if shared else None]:
            ends = [0.0, *solution.posterior(rule.cuts).tolist(), 1.0]
            intervals = tuple(zip(ends, ends[1:], map(model.target, rule.actions)))
            found.append(NodeRule(index, shared, number, step.node, via, intervals))
    return found


def score_intervals(solution: Solution, rule: NodeRule) -> list[Interval] | None:
    """The same rule as intervals of the score, where nothing comes before the node."""
    rule_set = solution.mix[rule.rule_set][1]
    if any(rule.step != other.entry for _, other in solution.mix):
        return None
    edges = solution.model.evidence[rule.node].bin_edges
    bins = np.arange(len(edges) + 1)
    taken = rule_set.rules[rule.step].apply(solution.model.steps[rule.step].advance(0 * bins, [bins]))
    changes = np.flatnonzero(np.diff(taken))
    ends = [-np.inf, *edges[changes].tolist(), np.inf]
    return list(zip(ends, ends[1:], map(solution.model.target, taken[[0, *changes + 1]].tolist())))
