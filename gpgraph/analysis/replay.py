"""A policy applied to a table's rows in order, exactly as a new detector would apply it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpgraph.base.arrays import Bools, Floats
from gpgraph.program.interpreter import bins_of, interpret
from gpgraph.solver.risk import Figures
from gpgraph.solver.solution import Solution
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
    system, program = solution.system, solution.program
    trace = interpret(program, bins_of(program, (table.scores[node.column] for node in system.nodes)))
    nodes = np.array([*(stage.node for stage in program.stages), len(system.nodes)])  # the last is for no stage
    ran = np.zeros((len(system.nodes) + 1, len(table.labels)), bool)
    np.put_along_axis(ran, nodes[trace.route], True, axis=0)
    terminals = list(filter(system.is_terminal, system.order))
    lead_ins = np.array([system.entries.get(node, 0.0) for node in nodes.tolist()])  # where nodes were left out
    cost = trace.cost + lead_ins[trace.route[:1]].sum(axis=0)
    return Replay(table.labels, trace.positive, ran[terminals].sum(axis=0) == 0, cost, ran[:-1])
