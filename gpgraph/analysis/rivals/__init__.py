"""What an engineer would build without gpgraph, tuned for the same risk under the same demands."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpgraph.analysis.rivals.cascade import Cascade
from gpgraph.analysis.rivals.judges import Judge, Masses, Rows
from gpgraph.analysis.rivals.paths import sensible_paths
from gpgraph.analysis.rivals.tuning import Goal, Tuned, best_duty_cycle, best_thresholds, best_timers
from gpgraph.evidence.model import Model
from gpgraph.language.system import System
from gpgraph.program.form import Program
from gpgraph.solver.risk import Figures, Prices
from gpgraph.tables import Table

_MOST_ROWS, _STRETCHES = 100_000, 50  # that timers are tuned on


@dataclass(frozen=True, eq=False)
class Rival:
    """A tuned cascade, with its figures on what it was tuned on."""

    system: System
    cascade: Cascade
    design: Figures
    nominal: Figures

    @cached_property
    def program(self) -> Program:
        return self.cascade.program(self.system)


def thresholds(system: System, model: Model, prices: Prices) -> Rival:
    """With timers on a stream. The search for those starts from the best thresholds at `prices`."""
    judge, goal, paths = _judge(system, model), _goal(system), sensible_paths(system)
    if not system.is_stream:
        return _rival(judge, model, best_thresholds(judge, goal, paths)[0])
    starts = best_thresholds(judge, Goal.at(prices, system.target_rate, system.prior), paths)
    return _rival(judge, model, best_timers(judge, goal, starts))


def duty_cycle(system: System, model: Model) -> Rival:
    """For a stream, and a system of one node: look once in a period, and hold the answer until the next look."""
    judge = _judge(system, model)
    return _rival(judge, model, best_duty_cycle(judge, _goal(system)))


def _judge(system: System, model: Model) -> Judge:
    if system.table and len(system.fitted) == len(system.nodes):
        return Rows(system, _thinned(system.table) if system.is_stream else system.table)
    return Masses(system, model.evidence)


def _thinned(table: Table) -> Table:
    """Evenly spaced stretches of a long stream, unless they would leave too few events."""
    size = len(table.labels)
    share = max(_MOST_ROWS / size, 200 / max(table.onsets.sum(), 1))
    return table if share >= 1 else table.take(np.arange(size) * _STRETCHES / size % 1 < share)


def _goal(system: System) -> Goal:
    limits = (system.budget, system.max_miss_rate, system.max_false_alarm_rate)
    prices = Prices(system.price or 0.0, system.miss_cost, system.false_alarm_cost)
    if system.price is None and system.budget is None:
        prices = Prices(1.0, 0.0, 0.0)
    return replace(Goal.at(prices, system.target_rate, system.prior), limits=limits)


def _rival(judge: Judge, model: Model, tuned: Tuned) -> Rival:
    nominal = Masses(judge.system, model.evidence, judge) if isinstance(judge, Masses) else judge
    return Rival(judge.system, tuned.cascade(judge), tuned.figures(judge), tuned.figures(nominal))
