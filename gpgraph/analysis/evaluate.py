"""What a policy achieves on labelled rows, beside what its model predicted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpgraph.analysis import intervals
from gpgraph.analysis.expected import cross_validated
from gpgraph.analysis.folds import CrossValidation
from gpgraph.analysis.intervals import Estimate
from gpgraph.analysis.replay import Replay, replay
from gpgraph.base.errors import fault
from gpgraph.language.system import System
from gpgraph.solver.risk import Figures
from gpgraph.solver.solution import Solution, figures_of
from gpgraph.tables import Table, read_table

HELD_OUT, CROSS_VALIDATED, TRAINING = "held-out", "cross-validated", "training"
_SHARED_ROWS = 0.05  # a table with more of its rows among the training rows is not held out


@dataclass(frozen=True)
class Measure:
    observed: Estimate | None
    predicted: float | None

    @property
    def disagrees(self) -> bool:
        return self.observed is not None and self.predicted is not None and not self.observed.admits(self.predicted)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Measures are over the table's own rows, so the predictions are made for its share of positives."""

    solution: Solution
    table: Table
    basis: str
    folds: int | None
    confusion: dict[str, int]
    measures: dict[str, Measure]
    runs: dict[str, Measure]  # by node
    at_prior: Figures  # with the classes weighted by the spec's prior


def load_table(system: System, paths: Sequence[Path], group: str | None = None) -> Table:
    return read_table(paths, [node.column for node in system.nodes], replace(system.schema, group=group))


def basis_of(system: System, table: Table) -> str:
    """Whether `table` is held out. It is judged by its rows, since a copy under another name is not."""
    if not (training := system.training):
        return HELD_OUT
    seen, given = (_row_keys(system, rows) for rows in (training, table))
    values, counts = np.unique(seen, return_counts=True)
    # Discrete scores repeat by chance: a new row is known about as often as a training row has a twin.
    by_chance = 1 - (counts == 1).sum() / len(seen)
    copied = np.isin(given, values).mean() > by_chance + _SHARED_ROWS + 2 * np.sqrt(
        by_chance / min(len(seen), len(given))
    )
    return TRAINING if copied or np.array_equal(np.sort(seen), np.sort(given)) else HELD_OUT


def evaluate(solution: Solution, path: Path | None, group: str | None) -> Evaluation:
    """On the table at `path`, or else cross-validated on the spec's data."""
    system = solution.system
    source = [path] if path else system.data
    if not source:
        raise fault(system.span, "there is no table to evaluate on", "name one: gpgraph evaluate SPEC TABLE")
    table = load_table(system, source, group)
    if path or not system.fitted:
        return _measured(solution, table, replay(solution, table), basis_of(system, table), None)
    found = cross_validated(solution, CrossValidation.of(system, table))
    return _measured(solution, table, found.replay, CROSS_VALIDATED, len(found.validation.folds))


def _row_keys(system: System, table: Table) -> np.ndarray:
    keys = table.labels.astype(np.uint64)
    for node in system.fitted:
        bits = np.where(np.isnan(table.scores[node.column]), np.nan, table.scores[node.column] + 0.0).view(np.uint64)
        keys = (keys ^ bits ^ (keys >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
    return keys


def _measured(solution: Solution, table: Table, seen: Replay, basis: str, folds: int | None) -> Evaluation:
    system, labels, groups, positive = solution.system, table.labels, table.groups, seen.positive
    share = float(labels.mean())
    alike = replace(solution, system=replace(system, prior=share))
    # The nominal figures of a correlated fit are counts on its rows, which predict less well than the fit does.
    traffic = alike.design_traffic if system.correlated else alike.nominal_traffic
    expected = figures_of(alike.system, alike.model, traffic)
    hits = share * (1 - expected.miss_rate)
    detections = hits + (1 - share) * expected.false_alarm_rate
    errors = system.miss_cost * (labels & ~positive) + system.false_alarm_cost * (~labels & positive)
    measures = {
        "miss_rate": Measure(intervals.rate(~positive, labels, groups), expected.miss_rate),
        "false_alarm_rate": Measure(intervals.rate(positive, ~labels, groups), expected.false_alarm_rate),
        "precision": Measure(
            intervals.rate(labels, positive, groups), hits / detections if detections > 1e-12 else None
        ),
        "recall": Measure(intervals.rate(positive, labels, groups), 1 - expected.miss_rate),
        "cost": Measure(intervals.mean(seen.cost, groups), expected.cost),
        "risk": Measure(
            intervals.mean(errors + solution.price * seen.cost, groups), expected.risk(alike.system, alike.price)
        ),
    }
    runs = {
        node.name: Measure(intervals.rate(ran, np.ones_like(ran), groups), predicted)
        for node, ran, predicted in zip(system.nodes, seen.ran, alike.runs(traffic))
    }
    names = ("true_negatives", "false_positives", "false_negatives", "true_positives")
    confusion = dict(zip(names, np.bincount(2 * labels + positive, minlength=4).tolist()))
    cost = float((1 - system.prior) * seen.cost[~labels].mean() + system.prior * seen.cost[labels].mean())
    return Evaluation(solution, table, basis, folds, confusion, measures, runs, replace(seen.figures, cost=cost))
