"""A cascade's figures, worked out from the distributions of independent scores.

With timers, the frames that are looked at form a Markov chain over (passes in a row, kind of frame), where a frame is
absent, present, or present in an event that was already reported. By the renewal-reward theorem, a rate per frame is
E[reward] / E[frames] per look, in the chain's stationary distribution.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gpgraph.base.arrays import Floats, Ints
from gpgraph.evidence.model import Evidence
from gpgraph.measure.risk import Figures
from gpgraph.spec.problem import Problem
from gpgraph.studies.rivals.cascade import Timers, blank_passes, extra_costs, holds
from gpgraph.studies.rivals.scoring import Levels, Scoring

_MOST_EDGES = 100  # candidate thresholds for a node: three are tried in every combination, which is a million
_CLASS_OF_KIND = [0, 1, 1]  # absent, present, reported


class ModelScoring(Scoring):
    """Scores cascades under the worst-case model, or under the nominal one with the directions of `nominal_of`."""

    def __init__(self, problem: Problem, evidence: Sequence[Evidence], nominal_of: Scoring | None = None) -> None:
        self.problem, self.levels = problem, []
        for number, own in enumerate(evidence):
            kept = np.arange(0, len(own.bin_edges), len(own.bin_edges) // _MOST_EDGES + 1)
            blanks = np.array(own.missing)
            masses = np.add.reduceat(own.nominal if nominal_of else own.worst_case, np.r_[0, kept + 1], axis=1)
            rising = nominal_of.levels[number].rising if nominal_of else None
            passes = blank_passes(problem, number)
            self.levels.append(Levels.of(own.bin_edges[kept], masses * (1 - blanks[:, None]), blanks, passes, rising))

    def passing(self, path: Sequence[int], levels: Sequence[Ints]) -> Iterator[Floats]:
        """Yields the shares left after each node, as products of each node's own."""
        left = np.ones(2)
        for node, own in zip(path, levels):
            left = np.einsum("c...,cl->c...l", left, self.levels[node].passing[:, own])
            left = left if len(own) > 1 else left[..., 0]
            yield left

    def with_timers(self, path: Sequence[int], levels: Sequence[int], timers: Timers) -> Figures:
        """Returns the long-run figures of the chain of looks."""
        problem, (*extras, alarm_cost) = self.problem, extra_costs(self.problem, path)
        passes = [self.levels[node].passing[:, level] for node, level in zip(path, levels)]
        reach = np.vstack([np.ones(2), *passes]).cumprod(axis=0)[
            :, _CLASS_OF_KIND
        ]  # each node, and then a full pass; by kind
        quiet, doubt, passed = 1 - reach[1], reach[1] - reach[-1], reach[-1]
        looks = self._looks(quiet, doubt, passed, timers)
        by_kind, said = looks.sum(axis=0), looks[-1] * passed
        frames = 1 + by_kind @ (quiet * timers.quiet + doubt * timers.doubt) + said.sum() * timers.positive

        span, fading = 1 + timers.positive * holds(problem), self._fading
        lasting = (1 - fading**span) / (1 - fading)  # Σ fading^j over the frames that a positive stands for
        hits = said @ (span * problem.prior + (np.array(_CLASS_OF_KIND) - problem.prior) * lasting) / frames
        positives = said.sum() * span / frames
        spent = by_kind @ (extras @ reach[:-1]) + self._startups(path, reach, looks, timers)
        cost = problem.idle_cost + spent / frames + alarm_cost * positives
        found = (said[1] / frames if problem.events else hits) / problem.target_rate
        return Figures(float(cost), max(float(1 - found), 0.0), max(float(positives - hits), 0.0) / (1 - problem.prior))

    def _looks(self, quiet: Floats, doubt: Floats, passed: Floats, timers: Timers) -> Floats:
        """The stationary distribution, by passes in a row and by kind, given each kind's chance of each outcome."""
        counts = timers.confirm
        chain = np.zeros((counts, 3, counts, 3))
        chain[:, :, 0] = quiet[:, None] * self._after(timers.quiet + 1) + doubt[:, None] * self._after(timers.doubt + 1)
        for count in range(counts - 1):
            chain[count, :, count + 1] += passed[:, None] * self._after(1)
        chain[-1, :, -1] += passed[:, None] * self._after(timers.positive + 1)[[0, 2, 2]]
        balance = np.vstack((chain.reshape(3 * counts, -1).T - np.eye(3 * counts), np.ones(3 * counts)))
        return np.linalg.lstsq(balance, np.r_[np.zeros(3 * counts), 1], rcond=None)[0].reshape(counts, 3).clip(0)

    def _startups(self, path: Sequence[int], reach: Floats, looks: Floats, timers: Timers) -> float:
        """The start-up cost per look. A node is warm if the last look ran it, and no sleep followed."""
        total, by_kind = 0.0, looks.sum(axis=0)
        for depth, node in enumerate(path):
            if startup := self.problem.nodes[node].startup:
                stays = (looks[:-1] if timers.positive else looks).sum(axis=0) * reach[-1]
                if not timers.doubt:
                    stays += by_kind * (reach[max(depth, 1)] - reach[-1])
                if not timers.quiet and not depth:
                    stays += by_kind * (1 - reach[1])
                total += startup * float((by_kind - stays @ self._after(1)) @ reach[depth])
        return total

    @property
    def _fading(self) -> float:
        """How much of a frame's presence, over the prior, is left a frame later."""
        duration = self.problem.duration
        return 1 - 1 / (duration * (1 - self.problem.prior)) if duration else 0.0

    def _after(self, frames: int) -> Floats:
        """The chance of going from each kind of frame to each, in so many frames."""
        prior, ending = self.problem.prior, (1 - self._fading) * (1 - self.problem.prior)
        present = prior + (np.array(_CLASS_OF_KIND) - prior) * self._fading**frames
        reported = np.array([0, 0, (1 - ending) ** frames])
        return np.array([1 - present, present - reported, reported]).T
