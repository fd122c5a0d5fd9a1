"""A policy applied to a table's rows in order, exactly as a new detector would apply it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from gpgraph.arrays import Bools, Floats, Ints
from gpgraph.evidence.binning import bin_scores
from gpgraph.solution import PHASE_STEP, POSITIVE, TURN, Figures, Solution
from gpgraph.tables import Table


@dataclass(frozen=True, eq=False)
class Replay:
    """By row; `ran` has a row for each node."""

    labels: Bools
    positive: Bools
    early: Bools  # decided before a terminal
    cost: Floats
    ran: Bools

    @property
    def figures(self) -> Figures:
        misses, alarms = (~self.positive[self.labels]).mean(), self.positive[~self.labels].mean()
        return Figures(float(self.cost.mean()), float(misses), float(alarms))


def replay(solution: Solution, table: Table) -> Replay:
    system, model, size = solution.system, solution.model, len(table.labels)
    bins = [bin_scores(table.scores[node.column], alone.edges) for node, alone in zip(system.nodes, model.evidence)]
    positive, early, ran = np.zeros(size, bool), np.zeros(size, bool), np.zeros((len(system.nodes), size), bool)
    belief, cost = np.zeros(size, np.int64), np.full(size, system.idle_cost)
    chosen = np.searchsorted(solution.phase_limits, np.arange(1, size + 1) * PHASE_STEP % TURN, "right")
    for index, (_, rule_set) in enumerate(solution.mix):
        waiting: dict[int, list[Ints]] = defaultdict(list, {rule_set.entry: [np.flatnonzero(chosen == index)]})
        cost[chosen == index] += system.extra_cost(None, model.steps[rule_set.entry].node)
        for number, (step, rule) in enumerate(zip(model.steps, rule_set.rules)):
            if number not in waiting:
                continue
            rows = np.concatenate(waiting.pop(number))
            ran[step.node, rows] = True
            belief[rows] = step.advance(belief[rows], [bins[source][rows] for source in step.sources])
            taken = rule.apply(belief[rows])
            positive[rows], early[rows] = taken == POSITIVE, not system.is_terminal(step.node)
            for child, onward in step.onward.items():
                sent = rows[taken == onward]
                cost[sent] += system.extra_cost(step.node, child)
                waiting[onward].append(sent)
    return Replay(table.labels, positive, early, cost, ran)
