"""A replay's three figures without its trace, for tuning that tries thousands of programs on one table.

It uses the same loop, events and weights as `replay`, and gives what `metrics.figures_seen` would.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpgraph.base.arrays import Floats, Ints
from gpgraph.measure.events import first_hits, targets_of
from gpgraph.measure.replay import Feed
from gpgraph.measure.risk import Figures
from gpgraph.measure.weighting import weighting_of
from gpgraph.program.form import Program
from gpgraph.program.interpreter import spans_of
from gpgraph.program.machine import Machine, machine_of
from gpgraph.spec.problem import Problem
from gpgraph.tables import Table


@dataclass(frozen=True, eq=False)
class Ledger:
    """What each frame of a feed and each target counts for. An ignored row counts for nothing."""

    feed: Feed
    frames: Floats  # by frame: its weight,
    absent: Floats  # the same where it is absent,
    alarms: Floats  # and the same where a positive would be a false alarm
    targets: Floats  # by target: its weight,
    opens: Ints  # the first frame on which a positive catches it,
    closes: Ints  # and the frame after the last

    @classmethod
    def of(cls, problem: Problem, table: Table, weights: Floats | None = None) -> Ledger:
        """Weights the rows to the problem's prior. A part of a table is given its `weights` in the whole."""
        feed, labels, events = Feed.of(problem, table), table.labels, targets_of(table, problem)
        weights = weighting_of(problem, table).weights if weights is None else weights
        excused = events.excused if problem.events else labels
        by_frame = feed.spread(weights), feed.spread(weights * ~labels), feed.spread(weights * ~excused)
        if problem.events:
            return cls(feed, *by_frame, weights[events.starts], events.first_frames, events.end_frames)
        return cls(feed, *by_frame, weights[labels], events.frames[labels], events.frames[labels] + 1)

    @cached_property
    def wholes(self) -> Floats:
        """What each of `sums` is a share of: all the frames, all the targets, and all the absent frames."""
        return np.array([self.frames.sum(), self.targets.sum(), self.absent.sum()])

    @cached_property
    def streams(self) -> Ints:
        """Each stream's first frame and its end."""
        return spans_of(self.feed.fresh)

    def sums(self, machine: Machine, bins: Ints) -> Floats:
        """Returns the cost beyond the idle cost, the misses and the false alarms. `bins` are by node and frame."""
        from gpgraph.program.loop import run

        positives = np.empty(len(self.frames), np.int64)
        cost, count = run(machine, bins, self.streams, self.frames, positives, None)
        missed = first_hits(positives[:count], self.opens, self.closes) < 0
        return np.array([cost, self.targets @ missed, self.alarms[positives[:count]].sum()])

    def figures(self, problem: Problem, program: Program, bins: Ints) -> Figures:
        """Returns a program's figures at the prior. The table must have both classes."""
        cost, missed, alarms = (self.sums(machine_of(with_lead_ins(problem, program)), bins) / self.wholes).tolist()
        return Figures(program.idle_cost + cost, missed, alarms)


def with_lead_ins(problem: Problem, program: Program) -> Program:
    """Charges each first stage for the edges before it, which a problem has where nodes were left out."""
    if not any(problem.entries.values()):
        return program
    stages = list(program.stages)
    for number in {entry for mode in program.modes for entry in mode.entries if entry >= 0}:
        stage = stages[number]
        lead_in = problem.entries.get(stage.node, 0.0)
        stages[number] = replace(stage, costs={action: cost + lead_in for action, cost in stage.costs.items()})
    return replace(program, stages=tuple(stages))
