"""How much each row of a table counts, so that a mean over the table is the mean over a real day.

A table seldom has targets at the spec's `prior`. Where frames stand alone, each class is simply weighted to its share.
In a stream that is wrong, since an event leaves a *wake*: a holdoff, a sleep, a belief still high. Half of a staged
table's absent frames may lie in a wake, and almost none of a real day's do.

So a stream is split, as in a renewal-reward argument, into episodes and quiet stretches. An episode is an event with
its approach and its wake. Episodes happen at the spec's rate, and quiet stretches fill the time that is left. Where
that rate is r times the table's, an event is also r times as likely to cut the last one's wake short.

A new detector is also unlike one that has run all day: it is awake, and in no false alarm's holdoff. In a table of
short trials that colours every quiet stretch. So the *opening* of each stream is made as rare as the events are.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpgraph.base.arrays import Bools, Floats, Ints, totals
from gpgraph.measure.events import Targets, covered, targets_of
from gpgraph.measure.intervals import Mean
from gpgraph.spec.problem import Problem
from gpgraph.tables import Table

QUIET = 0  # the stratum of quiet rows, where a stream is split

_SETTLING = 2.0  # events' lengths for which scores and beliefs may still show an event, beyond its collar and holdoff
_LEAST_SETTLING = 8  # frames: however short the events, a belief and the sleeps that it chooses take a few to settle
_APPROACH = 1.0  # events' lengths before one in which the scores may already show it, as overlapping windows do
_SHARES_OF_SETTLING = (1.0, 0.75, 0.5, 0.35, 0.25, 0.125)  # of those times: the most that leaves enough quiet is used
_MOST_OPENING = 0.25  # of a stream, so that trials shorter than the holdoff are still evidence of false alarms
_ENOUGH_QUIET = 0.2  # of the absent frames: with less, the few that are left would make every figure unsure
_LEAST_QUIET = 0.02  # of the absent frames: less than this is only the tables' ragged ends
_NEARLY_SAME = 1.25  # a ratio of priors within which weighting by class errs by a few percent at most


@dataclass(frozen=True, eq=False)
class Weighting:
    """Each row's weight, with a mean of 1, and its stratum. The strata's shares are known, and not left to chance."""

    weights: Floats
    strata: Ints
    wake: int | None = None  # frames after an event that belong to its episode, where events are made rarer
    lacks_quiet: bool = False  # the table should have been split and could not be, so these weights are by class

    def mean(self, values: Floats, draws: Ints | None) -> Mean:
        """Returns the weighted mean of a value that each row has."""
        shares, sums = totals(self.strata, self.weights), totals(self.strata, self.weights * values)
        usual = sums / np.maximum(shares, 1e-300)
        return Mean(float(sums.sum() / shares.sum()), (values - usual[self.strata]) * self.weights, draws)

    def among(self, rows: Bools | Ints) -> Floats | None:
        """Returns the weights of some rows, or None if they are all the same."""
        weights = self.weights[rows]
        return weights if len(weights) and np.ptp(weights) > 1e-9 * weights.max() else None


def weighting_of(problem: Problem, table: Table, prior: float | None = None) -> Weighting:
    """Weights the table's rows so that `prior` of them are present. That is the problem's own, unless it is given."""
    own, labels = prior is None, table.labels
    prior = problem.prior if prior is None else prior
    given = np.ones(len(labels)) if table.weights is None else table.weights / table.weights.mean()
    share = float(given @ labels) / len(labels)
    if share in (0.0, 1.0) or np.isclose(share, prior, rtol=1e-9, atol=0):
        return Weighting(given, np.zeros(len(labels), np.int64))
    stretch = table.duration / problem.duration if own and problem.events and problem.duration else 1.0
    if max(stretch, 1 / stretch) > _NEARLY_SAME and prior * stretch < 1:
        prior *= stretch  # the spec's events have another length than these, and it is their rate that must hold
    ratio = prior / share
    if (
        problem.is_stream
        and max(ratio, 1 / ratio) > _NEARLY_SAME
        and (split := _by_episodes(problem, table, given, prior, ratio))
    ):
        return split
    by_class = given * np.where(labels, ratio, (1 - prior) / (1 - share))
    return Weighting(by_class, labels.astype(np.int64), lacks_quiet=problem.is_stream and ratio * _NEARLY_SAME < 1)


def _by_episodes(problem: Problem, table: Table, given: Floats, prior: float, ratio: float) -> Weighting | None:
    """Returns None where the table has too little quiet time, or where episodes would more than fill a real day."""
    size, targets, rarity = len(table.labels), targets_of(table, problem), min(ratio, 1.0)
    starts, ends = targets.starts, targets.ends
    if not (split := _split(problem, table, targets, with_openings=ratio < 1)):
        return None

    # An event that comes while the detector still feels the last one needs two to fall together.
    felt = min(problem.holdoff + problem.memory * table.duration, split.wake)
    stream = np.cumsum(table.fresh)[starts]
    crowded = np.append(False, (starts[1:] - ends[:-1] < felt) & (stream[1:] == stream[:-1]))
    of_event = np.where(crowded, rarity, 1.0)
    of_event *= prior * size / (of_event * given[starts] @ (ends - starts))

    rows = np.flatnonzero(split.in_episode)
    event = np.searchsorted(split.approaches, rows, "right") - 1
    weights = given * rarity  # as it stays in the openings
    weights[rows] = given[rows] * of_event[event]
    # The wakes that reach each age stand for those that were cut short, and that a real day would not cut.
    age = rows - ends[event]
    reaching = totals(age[age >= 0], weights[rows[age >= 0]]) / (of_event @ given[starts])
    weights[rows[age >= 0]] *= reaching[age[age >= 0]] ** (rarity - 1)
    left = size - weights[~split.quiet].sum()
    if left <= 0:
        return None
    shares = _quiet_shares(given, split.quiet)
    weights[split.quiet] = left * shares / shares.sum()
    return Weighting(weights, np.where(split.quiet, QUIET, 1 + table.labels), split.wake if ratio < 1 else None)


class _Split(NamedTuple):
    """A table's episodes and quiet stretches. The rows that are in neither are openings."""

    approaches: Ints  # the first row of each episode
    wake: int
    in_episode: Bools
    quiet: Bools


def _split(problem: Problem, table: Table, targets: Targets, with_openings: bool) -> _Split | None:
    """Gives the detector as long to settle as still leaves enough quiet. Returns None if nothing does."""
    size, starts, ends, absent = len(table.labels), targets.starts, targets.ends, (~table.labels).sum()
    borders = np.append(np.flatnonzero(table.fresh), size)
    own = np.searchsorted(borders, starts, "right")
    room_after = np.minimum(np.append(starts[1:], size), borders[own]) - ends
    room_before = starts - np.maximum(np.append(0, ends[:-1]), borders[own - 1])
    longest = max(_SETTLING * table.duration, _LEAST_SETTLING * problem.memory)

    for share in _SHARES_OF_SETTLING:
        settling = share * longest
        wake = max(problem.holdoff, problem.collar[1]) + int(np.ceil(settling))
        approach = problem.collar[0] + int(share * _APPROACH * table.duration)
        wake_ends = ends + np.minimum(room_after, wake)
        approaches = np.maximum(starts - np.minimum(room_before, approach), np.append(0, wake_ends[:-1]))
        in_episode = covered(approaches, wake_ends, size)
        opening = int(share * problem.holdoff + settling * problem.memory) if with_openings else 0
        openings = np.minimum(opening, (_MOST_OPENING * np.diff(borders)).astype(np.int64))
        quiet = ~in_episode & ~covered(borders[:-1], borders[:-1] + openings, size)
        if quiet.sum() >= _ENOUGH_QUIET * absent:
            break
    return _Split(approaches, wake, in_episode, quiet) if quiet.sum() >= _LEAST_QUIET * absent else None


def _quiet_shares(given: Floats, quiet: Bools) -> Floats:
    """Weights the quiet rows so that the streams of each `weight` keep their share of the day.

    Otherwise an activity in which events were staged would lose their time, and that of their wakes, to the others.
    """
    kind = np.unique(given, return_inverse=True)[1]
    quiet_share = totals(kind, quiet * 1.0) / np.bincount(kind)
    return given[quiet] / np.maximum(quiet_share, min(_ENOUGH_QUIET, quiet_share.max()))[kind[quiet]]
