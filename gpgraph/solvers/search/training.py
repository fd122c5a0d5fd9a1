"""The training streams, made ready for trying many policies on them.

Each policy gets its three figures twice: as counted, and with the labels softened. A long table is cut into stretches,
and the search tries its policies on some of them (importance sampling), so that it does not slow with the length.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpgraph.base.arrays import Bools, Floats, Ints, totals
from gpgraph.base.compiling import compiled
from gpgraph.base.parallel import checkpoint
from gpgraph.evidence.model import Model
from gpgraph.measure import events
from gpgraph.measure.quick import Ledger
from gpgraph.measure.replay import Feed
from gpgraph.measure.weighting import weighting_of
from gpgraph.program.interpreter import bin_scores, spans_of
from gpgraph.program.loop import run
from gpgraph.program.machine import Machine
from gpgraph.solvers.search.family import Setting, tune
from gpgraph.solvers.search.soft_labels import NEVER, SoftLabels
from gpgraph.spec.problem import Problem

if TYPE_CHECKING:
    from gpgraph.solvers.search.controller import Controller

# The next two are at fixed prices, and under caps. There only the few events that are missed tell anything, and a
# frontier keeps its luckiest policies, so whatever steadies the count is given more say.
# Soft labels count for as much as so many real events. Some of the events that they imagine are fragments which no
# policy could catch, so they should have less say as the table grows.
_SOFT_EVENTS = (40, 100)
_LATE = (0.02, 0.12)  # of a miss, for a catch at an event's very end, which a slightly different event would escape
_MOST_SOFT = 0.5  # of the say, since the real labels are what the policy is judged by
# A stretch starts with a new detector, which is awake. At this many events and holdoffs long, that hardly shows.
_STRETCH_EVENTS = 12
_LEAST_STRETCH = 128
# How many stretches a sample has: for their frames, for their targets, and for their likely false alarms.
_DRAWN = (20, 80, 30)
_WORTH_SAMPLING = 1.5  # times the rows of a sample: a shorter table would gain less time than the noise costs
_APART = 30.0  # a fall in `joined` beyond which two positives are surely in different events
_LEAST_ROWS = 30_000  # a table this short is always replayed whole
_GOLDEN = 0.6180339887498949  # spreads successive systematic samples evenly

# What a positive on a row adds to each sum. Soft targets are caught only in part: see soft_labels.py.
_SUMMED = ("caught", "false", "soft_caught", "soft_false")
_ROW = np.dtype([(name, np.float64) for name in (*_SUMMED, "joined")])

_first_hits = compiled(events.first_hits)


class _Sample(NamedTuple):
    """Some stretches, with the events that lie in them."""

    stretches: Ints
    weights: Floats  # by frame of the whole table, as `rows` are
    rows: np.ndarray
    opens: Ints
    closes: Ints
    event_weights: Floats


class Training:
    """A problem's table, in a model's bins."""

    def __init__(self, problem: Problem, model: Model) -> None:
        table = problem.table
        assert table
        targets, weighting = events.targets_of(table, problem), weighting_of(problem, table)
        ledger, soft = Ledger.of(problem, table, weighting.weights), SoftLabels.of(problem, model, table, targets)
        feed, weights = ledger.feed, weighting.weights
        self.problem, self.wake, self.events = problem, weighting.wake, len(targets.starts)
        self.duration = float((targets.closes - targets.opens).mean())
        worth, self._late = _SOFT_EVENTS[bool(problem.caps)], _LATE[bool(problem.caps)]
        self.soft_share = min(worth / (worth + self.events), _MOST_SOFT) if problem.events else _MOST_SOFT
        self.soft_share *= problem.truth is None
        self.bins, self.fresh = bins_on(problem, model, feed), feed.fresh
        self.labels = feed.spread(table.labels * 1.0) > 0
        masses = np.array([ledger.absent, ledger.frames - ledger.absent])
        self.masses = masses / masses.sum(axis=1, keepdims=True)  # each row's share of each class

        given = np.ones(len(weights)) if table.weights is None else table.weights
        # A present row that is soft-labelled as absent stands for an absent one, and the other way about.
        as_absent = weights if weighting.wake else given * weights[~table.labels].sum() / given[~table.labels].sum()
        rows = np.zeros(len(feed.fresh), _ROW)
        rows["caught"], rows["false"] = masses[1] * (not problem.events), ledger.alarms
        rows["soft_caught"], rows["soft_false"] = feed.spread(given * soft.present), feed.spread(as_absent * soft.false)
        rows["joined"] = np.cumsum(feed.spread(np.log(np.maximum(soft.continuing, NEVER))))
        windows = slice(None if problem.events else 0)  # frames are quicker to count by `caught`
        events_of = ledger.opens[windows], ledger.closes[windows], ledger.targets[windows]
        self._whole = _Sample(ledger.streams, ledger.frames, rows, *events_of)

        # By frame, what each sum is a share of: frames, targets, absent frames, and the last two by soft labels.
        soft_targets = feed.spread(given * soft.present * (1 - soft.continuing))
        at_opens = totals(ledger.opens, ledger.targets, len(rows))
        wholes = np.array([ledger.frames, at_opens, ledger.absent, soft_targets, ledger.absent])
        self._totals = wholes.sum(axis=1)
        length = max(int(_STRETCH_EVENTS * (self.duration + problem.holdoff)), _LEAST_STRETCH)
        self.is_sampled = len(rows) > max(_LEAST_ROWS, _WORTH_SAMPLING * sum(_DRAWN) * length)
        if self.is_sampled:
            ends = np.minimum(targets.end_frames + problem.holdoff + 1, len(rows))
            firsts = _cut(feed.fresh, events.covered(targets.first_frames, ends, len(rows)), length)
            suspects = ledger.alarms * feed.spread((1 - soft.false) ** 2)
            self._sampler = _Sampler(self._whole, firsts, wholes, suspects)

    @property
    def least_rates(self) -> Floats:
        """The three figures of one error of each kind, and of no cost."""
        table = self.problem.table
        assert table
        return np.array([0.0, 1 / (self.events if self.problem.events else table.positives), 1 / (~table.labels).sum()])

    def figures(self, controller: Controller, population: Floats, turn: int | None) -> tuple[Floats, Floats]:
        """Returns the counted and the softened figures for each row of parameters. The cost omits the idle cost.

        On a long table, `turn` picks the stretches, and None picks them all.
        """
        checkpoint()
        sample, wholes = (
            self._sampler.drawn(turn) if self.is_sampled and turn is not None else (self._whole, self._totals)
        )
        sums, wholes = (
            _sums(controller.machine, controller.setting, population, self.bins, sample),
            np.maximum(wholes, NEVER),
        )
        cost, caught, false, soft_caught, soft_false, late = (sums / [*wholes, wholes[1]]).T
        counted = np.column_stack([cost, np.maximum(1 - caught, 0.0), false])
        soft = np.column_stack([cost, np.maximum(1 - soft_caught, 0.0), soft_false])
        return counted, counted + self.soft_share * (soft - counted) + np.outer(late, [0, self._late, 0])


class _Sampler:
    """Draws a long table's stretches, each with a chance that follows its frames, its targets and its suspects."""

    def __init__(self, whole: _Sample, firsts: Bools, wholes: Floats, suspects: Floats) -> None:
        stretch = np.cumsum(firsts) - 1
        sums = np.array([totals(stretch, each) for each in wholes])
        interest = sums[0], sums[1], totals(stretch, suspects) + NEVER
        self._chances = np.clip(sum(count * each / each.sum() for count, each in zip(_DRAWN, interest)), 1e-6, 1.0)
        # What is drawn less often counts for more.
        chances, rows = self._chances[stretch], whole.rows.copy()
        for name in _SUMMED:
            rows[name] /= chances
        self._sums, self._of_event = sums / self._chances, stretch[whole.opens]
        event_weights = whole.event_weights / chances[whole.opens]
        self._all = _Sample(spans_of(firsts), whole.weights / chances, rows, whole.opens, whole.closes, event_weights)

    def drawn(self, turn: int) -> tuple[_Sample, Floats]:
        """Returns a systematic sample, and what each of its sums is a share of."""
        drawn = np.diff(np.floor(np.append(0.0, np.cumsum(self._chances)) + turn * _GOLDEN % 1)) > 0
        (stretches, weights, rows, *by_event), own = self._all, drawn[self._of_event]
        return _Sample(stretches[drawn], weights, rows, *(each[own] for each in by_event)), self._sums @ drawn


def bins_on(problem: Problem, model: Model, feed: Feed) -> Ints:
    """Returns the model's bin of each score, by node and frame."""
    columns = zip(feed.scores, problem.nodes, model.evidence)
    return np.array([bin_scores(raw, own.bin_edges, node.missing) for raw, node, own in columns], np.uint16)


@compiled
def _sums(machine: Machine, setting: Setting, population: Floats, bins: Ints, sample: _Sample) -> Floats:
    """For each policy: its cost, its catches and false alarms, those two by soft labels, and its lateness."""
    sums, positives = np.zeros((len(population), 6)), np.empty(len(sample.weights), np.int64)
    for policy in range(len(population)):
        tune(machine, setting, population[policy])
        cost, count = run(machine, bins, sample.stretches, sample.weights, positives, None)
        caught = false = soft_caught = soft_false = 0.0
        joined = np.inf
        for place in range(count):
            row = sample.rows[positives[place]]
            caught += row["caught"]
            false += row["false"]
            soft_caught -= row["soft_caught"] * (
                np.expm1(row["joined"] - joined) if row["joined"] > joined - _APART else -1.0
            )
            soft_false += row["soft_false"]
            joined = row["joined"]
        late, hits = 0.0, _first_hits(positives[:count], sample.opens, sample.closes)
        for event in range(len(hits)):
            if hits[event] >= 0:
                weight, first = sample.event_weights[event], sample.opens[event]
                caught += weight
                late += weight * (hits[event] - first) / (sample.closes[event] - first)
        for column, value in enumerate((cost, caught, false, soft_caught, soft_false, late)):
            sums[policy, column] = value
    return sums


def _cut(fresh: Bools, busy: Bools, length: int) -> Bools:
    """Marks the first row of each stretch. A cut waits for a row that is in no event or holdoff."""
    free, cuts = np.append(np.flatnonzero(~busy), 0), fresh.copy()
    cuts[free[np.searchsorted(free[:-1], np.arange(0, len(fresh), length))]] = True
    return cuts
