"""How scores become belief: lookup tables, as plain data.

A frame's belief is its log likelihood ratio so far, in whole units of 1 / SCALE. Integer sums are the
same in Python, numpy and C, and need no floating-point unit. The prior is not in it, so one model
serves every prior.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gpgraph.base.arrays import Bools, Floats, Ints
from gpgraph.program.form import Gate
from gpgraph.program.interpreter import moved
from gpgraph.spec.problem import Problem

SCALE = 2**24  # units in a log ratio of 1: the finest power of two at which CERTAIN fits 32 bits
CERTAIN = 100.0  # the log ratio that stands for infinity


def to_units(log_ratio: ArrayLike, quantum: int = 1) -> Ints:
    """Returns log ratios as whole units of belief, rounded to multiples of `quantum`."""
    units: Ints = np.rint(np.clip(log_ratio, -CERTAIN, CERTAIN) * (SCALE / quantum)).astype(np.int64) * quantum
    return units


def log_ratios(masses: Floats) -> Floats:
    """Returns log(present / absent) for each bin. A bin that neither class reaches is no evidence."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(masses.any(axis=0), np.log(masses[1]) - np.log(masses[0]), 0.0)


def with_missing(masses: Floats, missing: ArrayLike) -> Floats:
    """Returns the masses with a last bin for this share of missing scores, in each class or in both."""
    share = np.broadcast_to(missing, 2)[:, None]
    return np.hstack((masses * (1 - share), share))


@dataclass(frozen=True, eq=False)
class Evidence:
    """One node's score, taken alone. Arrays of masses have a row for each class: absent, present."""

    bin_edges: Floats
    unrounded_edges: Floats  # stored hand-offs and saved state know their policy by these
    nominal: Floats
    worst_case: Floats  # the worst case: Huber's least-favourable pair
    informative: bool
    missing: tuple[float, float] = (0.0, 0.0)  # the share of each class that has no score; the masses are of the rest


@dataclass(frozen=True, eq=False)
class Step:
    """One way of having run a node: one of the states in `states.py`.

    `tables` apply to the bins of the last scores on the path, and each ends with an entry for a
    missing score. The belief becomes their sum plus `base`, or plus the incoming belief where there
    is no base. It moves by no less than `low` and no more than `high`, and not at all on a missing score.
    """

    node: int
    sources: tuple[int, ...]  # the node that each table reads
    tables: tuple[Ints, ...]
    base: int | None
    low: int
    high: int
    onward: Mapping[int, int]  # the step that each child node would be
    moves: Ints  # how far the belief moves here, and
    move_masses: Floats  # with what probability
    gate: Gate | None = None

    @property
    def closed(self) -> Bools:
        """Says, for each bin of the node's own score, whether the gate stops the frame there."""
        bins = np.arange(len(self.tables[-1]))
        return (bins >= self.gate.first) & (bins <= self.gate.last) if self.gate else bins < 0

    def advance(self, belief: Ints, bins: Sequence[Ints]) -> Ints:
        """Returns the beliefs after this step, given those before it and the bins of its sources."""
        total = np.sum([table[index] for table, index in zip(self.tables, bins)], axis=0)
        total += belief if self.base is None else self.base
        return moved(belief, total, self.low, self.high, bins[-1] == len(self.tables[-1]) - 1)


@dataclass(frozen=True, eq=False)
class Sample:
    """The training rows of a correlated fit, ready for choosing rules."""

    labels: Bools
    bins: tuple[Ints, ...]  # by node
    masses: Floats  # each row's share of each class, by its soft label
    observed: Floats  # the same, by its own label
    cuts: tuple[Ints, ...]  # for each step, the beliefs at which a rule may change its action
    cells: tuple[Ints, ...]  # for each step, where among those each row's belief falls
    tails: tuple[Floats, ...]  # for each step, class and cell: what an early exit is charged for, as in `tails.py`


@dataclass(frozen=True, eq=False)
class Origin:
    """What a model that `tolerance` shrank achieved before, for the problem that it was shrunk for."""

    problem: Problem
    objective: float
    lower_bound: float | None
    bins: tuple[int, ...]  # by node
    rule_sets: int
    given_up: float | None = None  # the share of the objective, where it was measured as the bins were chosen


@dataclass(frozen=True, eq=False)
class Model:
    """All that a solver knows of the scores: each node's evidence, and the steps that a frame can take."""

    evidence: tuple[Evidence, ...]  # by node
    steps: tuple[Step, ...]  # each before those that it leads to
    entries: tuple[int, ...]  # steps
    sample: Sample | None  # for correlated features
    quantum: int = 1  # every belief is a multiple of this power of two
    origin: Origin | None = None
    monotone: bool = False  # whether it is the model of plain thresholds, in which a step forgets earlier scores

    @cached_property
    def steps_of(self) -> list[list[int]]:
        """Lists each node's steps."""
        found: list[list[int]] = [[] for _ in self.evidence]
        for number, step in enumerate(self.steps):
            found[step.node].append(number)
        return found

    def target(self, action: int) -> int:
        """Returns the node that an action runs. An exit stands for itself."""
        return action if action < 0 else self.steps[action].node

    def drawn(self, labels: Bools) -> tuple[Ints, ...]:
        """Returns the bins, by node, of frames with these labels, drawn from the worst-case model with a fixed seed."""
        rng, found = np.random.default_rng(0), []
        for own in self.evidence:
            below, chance = with_missing(own.worst_case, own.missing[1]).cumsum(axis=1), rng.random(len(labels))
            absent, present = (np.searchsorted(row[:-1], chance * row[-1], "right") for row in below)
            found.append(np.where(labels, present, absent).astype(np.int16))
        return tuple(found)

    def without(self, node: int) -> Model:
        """Returns the model with only the steps that a frame can reach when it may not run `node`."""
        reached = {entry for entry in self.entries if self.target(entry) != node}
        for number, step in enumerate(self.steps):
            reached.update(child for to, child in step.onward.items() if number in reached and to != node)
        numbers = {old: new for new, old in enumerate(sorted(reached))}
        steps = tuple(
            replace(step, onward={to: numbers[child] for to, child in step.onward.items() if to != node})
            for step in map(self.steps.__getitem__, numbers)
        )
        sample = self.sample and replace(
            self.sample,
            cuts=tuple(self.sample.cuts[old] for old in numbers),
            cells=tuple(self.sample.cells[old] for old in numbers),
            tails=tuple(self.sample.tails[old] for old in numbers),
        )
        entries = tuple(numbers[entry] for entry in self.entries if entry in numbers)
        return replace(self, steps=steps, entries=entries, sample=sample, origin=None)

    def ratio_bounds(self) -> list[tuple[float, float]]:
        """Returns, for each node, the least and the most by which it can multiply the odds."""
        low, high = np.zeros((2, len(self.evidence)))
        for step in self.steps if self.sample else {step.node: step for step in self.steps}.values():
            moves = (
                (step.low / SCALE, step.high / SCALE)
                if self.sample
                else log_ratios(self.evidence[step.node].worst_case)
            )
            low[step.node], high[step.node] = min(low[step.node], np.min(moves)), max(high[step.node], np.max(moves))
        with np.errstate(over="ignore"):
            return list(zip(np.exp(low).tolist(), np.exp(high).tolist()))
