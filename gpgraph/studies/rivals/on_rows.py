"""A cascade's figures, counted on a table. The weights, the events and the replay are those of `measure`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gpgraph.base.arrays import Bools, Floats, Ints, totals
from gpgraph.measure.quick import Ledger
from gpgraph.measure.risk import Figures
from gpgraph.measure.weighting import weighting_of
from gpgraph.program.form import Feature
from gpgraph.program.interpreter import bin_scores
from gpgraph.spec.problem import Problem
from gpgraph.studies.rivals.cascade import Cascade, Timers, blank_passes
from gpgraph.studies.rivals.scoring import Levels, Scoring
from gpgraph.tables import Table

_QUANTILES = 40  # of each class, as candidate thresholds: steps of 2.5% are finer than a table tells them apart


class RowScoring(Scoring):
    """Scores cascades on labelled rows."""

    def __init__(self, problem: Problem, table: Table) -> None:
        self.problem, self.levels = problem, []
        self._labels, self._ranks = table.labels, []  # a row's rank is the highest level that it passes
        weights = weighting_of(problem, table).weights
        classes = table.labels.astype(np.int64)
        self._shares = weights / totals(classes, weights, 2)[classes]  # each row's, of its class
        for number, node in enumerate(problem.nodes):
            scores = table.scores[node.column]
            seen, passes = ~np.isnan(scores), blank_passes(problem, number)
            edges = _candidates(scores[seen], table.labels[seen]) if node.truth is None else np.array([node.truth])
            bins = bin_scores(scores, edges).astype(np.int64)
            masses = totals(2 * bins + classes, self._shares, 2 * len(edges) + 4).reshape(-1, 2).T
            self.levels.append(Levels.of(edges, masses[:, :-1], masses[:, -1], passes))
            ranks = bins if self.levels[-1].rising else len(edges) - bins
            self._ranks.append(np.where(seen, ranks, len(edges) * passes).astype(np.int16))
        self._ledger = Ledger.of(problem, table) if problem.is_stream else None
        self._bins = np.zeros((len(problem.nodes), len(self._ledger.feed.fresh) if self._ledger else 0), np.int16)
        self._binned: dict[tuple[int, Feature], Ints] = {}
        self._replayed: dict[Cascade, Figures] = {}  # a search under tighter caps tries many of the same again

    def passing(self, path: Sequence[int], levels: Sequence[Ints]) -> Iterator[Floats]:
        """Yields the shares left after each node, as sums from the top of a histogram of the rows' ranks."""
        rows, cells, shape = np.arange(len(self._labels)), self._labels.astype(np.int64), [2]
        for node, own in zip(path, levels):
            highest = (np.searchsorted(own, np.arange(self.levels[node].size), "right") - 1)[self._ranks[node][rows]]
            rows, cells = rows[highest >= 0], (cells * len(own) + highest)[highest >= 0]
            if len(own) > 1:
                shape.append(len(own))
            left = totals(cells, self._shares[rows], int(np.prod(shape))).reshape(shape)
            for axis in range(1, len(shape)):
                left = np.flip(np.flip(left, axis).cumsum(axis), axis)
            yield left

    def with_timers(self, path: Sequence[int], levels: Sequence[int], timers: Timers) -> Figures:
        """Replays the cascade's program on the rows."""
        cascade = self.cascade(path, levels, timers)
        if cascade not in self._replayed:
            self._replayed[cascade] = self._figures(cascade)
        return self._replayed[cascade]

    def _figures(self, cascade: Cascade) -> Figures:
        assert self._ledger
        program = cascade.program(self.problem)
        for node in (test.node for test in cascade.tests):
            feature = program.features[node]
            if (node, feature) not in self._binned:
                scores = self._ledger.feed.scores[node]
                scores = np.where(np.isnan(scores), feature.blank or 0.0, scores)
                self._binned[node, feature] = bin_scores(scores, feature.bin_edges).astype(np.int8)
            self._bins[node] = self._binned[node, feature]
        return self._ledger.figures(self.problem, program, self._bins)


def _candidates(scores: Floats, labels: Bools) -> Floats:
    """Midway between neighbouring scores, at quantiles of each class and at both ends of each."""
    values = np.unique(scores[np.isfinite(scores)])
    shares = np.linspace(0, 1, _QUANTILES + 1)
    picks = [np.quantile(own, shares, method="lower") for own in (scores[~labels], scores[labels]) if len(own)]
    places = np.searchsorted(values, np.concatenate([*picks, values[:0]]))
    tops = [np.searchsorted(values, own[-1]) + 1 for own in picks]
    places = np.unique(np.r_[places, tops]).astype(np.int64)
    places = places[(places > 0) & (places < len(values))]
    return values[places - 1] / 2 + values[places] / 2
