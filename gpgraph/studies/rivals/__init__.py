"""What an engineer would build without gpgraph, tuned for the same risk under the same demands."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpgraph.evidence.model import Model
from gpgraph.measure.draws import draws_of
from gpgraph.measure.intervals import Count, Trials, most_hits
from gpgraph.measure.metrics import level_of, tally
from gpgraph.measure.replay import replay
from gpgraph.measure.risk import Figures, Prices
from gpgraph.program.form import Program
from gpgraph.spec.problem import Problem
from gpgraph.studies.rivals.cascade import Cascade
from gpgraph.studies.rivals.on_model import ModelScoring
from gpgraph.studies.rivals.on_rows import RowScoring
from gpgraph.studies.rivals.paths import sensible_paths
from gpgraph.studies.rivals.scoring import Scoring
from gpgraph.studies.rivals.tuning import Goal, Tuned, best_duty_cycle, best_thresholds, best_timers
from gpgraph.tables import Table

# Timers are tuned by some thousands of replays, so a long stream is thinned to about a second's worth of rows.
_MOST_ROWS = 100_000
_STRETCHES = 50  # that are kept, spread so that every part of the table has its say
_LEAST_EVENTS = 200  # that are kept, so that a cap of a few percent on misses is still several events


@dataclass(frozen=True, eq=False)
class Rival:
    """A tuned cascade, with its figures on what it was tuned on. The fields are named as a Solution's are."""

    problem: Problem
    cascade: Cascade
    worst_case: Figures  # under the worst-case model
    nominal: Figures

    @cached_property
    def program(self) -> Program:
        """The cascade in the form that is replayed."""
        return self.cascade.program(self.problem)


def thresholds(problem: Problem, model: Model, prices: Prices) -> Rival:
    """Tunes thresholds, with timers on a stream. The search for those starts from the best thresholds at `prices`."""
    paths = sensible_paths(problem)

    def search(scoring: Scoring, goal: Goal) -> Tuned:
        if not problem.is_stream:
            return best_thresholds(scoring, goal, paths)[0]
        return best_timers(scoring, goal, best_thresholds(scoring, Goal.at(problem, prices), paths))

    return _tuned(problem, model, search)


def duty_cycle(problem: Problem, model: Model) -> Rival:
    """Tunes a stream's one node to look once in a period, and to hold its answer until the next look."""
    return _tuned(problem, model, best_duty_cycle)


def _tuned(problem: Problem, model: Model, search: Callable[[Scoring, Goal], Tuned]) -> Rival:
    """With a confidence, it is tuned again, to caps that leave room for the training rows' one-sided bounds."""
    table = problem.table if len(problem.fitted) == len(problem.nodes) else None
    if table:
        scoring: Scoring = RowScoring(problem, _thinned(table) if problem.is_stream else table)
    else:
        scoring = ModelScoring(problem, model.evidence)
    tuned = search(scoring, Goal.at(problem, Prices.asked(problem), problem.caps))
    if table and problem.caps and (level := level_of(problem)):
        counts = tally(replay(problem, tuned.cascade(scoring).program(problem), table), draws_of(table))
        caps = {name: _safe_cap(counts[name], cap, level) for name, cap in problem.caps.items()}
        tuned = search(scoring, Goal.at(problem, Prices.asked(problem), caps))
    nominal = scoring if table else ModelScoring(problem, model.evidence, scoring)
    return Rival(problem, tuned.cascade(scoring), tuned.figures(scoring), tuned.figures(nominal))


def _safe_cap(count: Count, cap: float, level: float) -> float:
    """The most that the training rows may show, for their one-sided bound to be within the cap."""
    if not isinstance(count, Trials):
        return cap * count.value / count.bound(level, cap) if count.value else cap
    return most_hits(cap, count.independent(cap, level), level)


def _thinned(table: Table) -> Table:
    """Evenly spaced stretches of a long stream, unless they would leave too few events."""
    size = len(table.labels)
    share = max(_MOST_ROWS / size, _LEAST_EVENTS / max(table.onsets.sum(), 1))
    return table if share >= 1 else table.take(np.arange(size) * _STRETCHES / size % 1 < share)
