"""A program applied to a table's rows in order, with a new detector for each stream."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpgraph.base.arrays import Bools, Floats, Ints
from gpgraph.measure.events import Events, Targets, frames_of, targets_of
from gpgraph.measure.weighting import Weighting, weighting_of
from gpgraph.program.form import Program
from gpgraph.program.interpreter import Trace, bins_of, interpret
from gpgraph.spec.problem import Problem
from gpgraph.tables import Table


@dataclass(frozen=True, eq=False)
class Replay:
    """What a detector did on each of a table's rows. `ran` has a row for each node."""

    problem: Problem
    table: Table
    positive: Bools
    early: Bools  # decided before a terminal
    cost: Floats
    ran: Bools
    belief: Ints  # when the frame was decided
    trace: Trace | None = None  # the stages taken. There is none where several programs decided the rows
    positive_ignored: Bools | None = None  # by ignored row, where the table has any

    @property
    def labels(self) -> Bools:
        """Whether each row is present."""
        return self.table.labels

    @cached_property
    def targets(self) -> Targets:
        """The table's events."""
        return targets_of(self.table, self.problem)

    @cached_property
    def weighting(self) -> Weighting:
        """How much each row counts at the problem's prior."""
        return weighting_of(self.problem, self.table)

    @cached_property
    def events(self) -> Events:
        """What became of each event."""
        return self.targets.count(self.positive, self.positive_ignored)

    @property
    def target_rows(self) -> Ints:
        """The first row of each target, which is an event or a present frame."""
        return self.targets.starts if self.problem.events else np.flatnonzero(self.labels)

    @property
    def missed(self) -> Bools:
        """Whether each target was missed."""
        return ~self.events.caught if self.problem.events else ~self.positive[self.labels]

    @property
    def false_alarms(self) -> Bools:
        """Whether each row is a false alarm."""
        return self.positive & ~(self.targets.excused if self.problem.events else self.labels)

    @property
    def blind_rows(self) -> int:
        """On how many rows a node ran whose score a gated log never recorded. What would have happened is unknown."""
        scores, blind = self.table.scores, np.zeros(len(self.labels), bool)
        for gate in self.table.gates:
            unlogged = np.isnan(scores[gate.column]) & ~gate.logged(scores[gate.by])
            blind |= unlogged & self.ran[[node.column == gate.column for node in self.problem.nodes]].any(axis=0)
        return int(blind.sum())


@dataclass(frozen=True, eq=False)
class Feed:
    """The frames that a detector is fed: a table's rows, with its ignored rows back in their places."""

    scores: list[Floats]  # by node
    fresh: Bools
    counted: Ints | slice  # where the table's own rows are

    @classmethod
    def of(cls, problem: Problem, table: Table) -> Feed:
        """Takes the columns of the problem's nodes."""
        columns, ignored = [node.column for node in problem.nodes], table.ignored
        if not ignored or not len(ignored.before):
            return cls([table.scores[column] for column in columns], table.fresh, slice(None))
        frames, fresh = frames_of(table)
        blank = np.full(len(ignored.before), np.nan)
        scores = [np.insert(table.scores[c], ignored.before, ignored.scores.get(c, blank)) for c in columns]
        return cls(scores, fresh, frames)

    def spread(self, values: Floats) -> Floats:
        """Returns a value for each frame, given one for each of the table's rows. An ignored row gets 0."""
        found = np.zeros(len(self.fresh))
        found[self.counted] = values
        return found


def replay(problem: Problem, program: Program, table: Table, restarts: bool = True) -> Replay:
    """Runs the program on the table. Without `restarts`, one detector runs through all of its streams."""
    feed = Feed.of(problem, table)
    trace = interpret(program, bins_of(program, feed.scores), feed.fresh if restarts else None)
    rows, route = feed.counted, trace.route[:, feed.counted]
    nodes = np.array([*(stage.node for stage in program.stages), len(problem.nodes)])  # the last is for no stage
    ran = np.zeros((len(problem.nodes) + 1, len(table.labels)), bool)
    np.put_along_axis(ran, nodes[route], True, axis=0)
    terminals = list(filter(problem.is_terminal, problem.order))
    lead_ins = np.array([problem.entries.get(node, 0.0) for node in nodes.tolist()])  # where nodes were left out
    early = ran[terminals].sum(axis=0) == 0
    cost = trace.cost[rows] + lead_ins[route[:1]].sum(axis=0)
    own = Trace._make(each[..., rows] for each in trace)
    positive_ignored = np.delete(trace.positive, rows) if table.ignored else None
    return Replay(problem, table, own.positive, early, cost, ran[:-1], own.belief, own, positive_ignored)
