"""What a design achieves on a table's rows, beside what was expected of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpgraph.base.arrays import Ints
from gpgraph.base.errors import Mistake, fault
from gpgraph.design.finishing.table_cautions import about_table
from gpgraph.design.folds import CrossValidation
from gpgraph.design.result import Design
from gpgraph.evaluation.audit import Audit, audit, wake_rate
from gpgraph.evaluation.expectations import RISK, Key, Measure, expectations, predictions
from gpgraph.measure.draws import draws_of
from gpgraph.measure.events import Events
from gpgraph.measure.intervals import Estimate
from gpgraph.measure.metrics import ALARMS, COST, FALSE_DISCOVERIES, METRICS, MISSES, figures_seen, losses
from gpgraph.measure.replay import Replay
from gpgraph.measure.risk import Prices
from gpgraph.measure.spacing import with_random_pauses
from gpgraph.spec.system import System
from gpgraph.tables import Table, read_table

HELD_OUT, CROSS_VALIDATED, TRAINING = "held-out", "cross-validated", "training"
HOLDS, MET, UNSURE, BROKEN, UNKNOWN = "holds", "met", "unsure", "broken", "unknown"


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A design's figures on labelled rows, on two bases: weighted to the spec's prior, and as the rows stand."""

    design: Design
    basis: str  # HELD_OUT, CROSS_VALIDATED or TRAINING
    replay: Replay
    draws: Ints | None
    folds: int | None = None

    @property
    def table(self) -> Table:
        """The rows that were judged."""
        return self.replay.table

    @cached_property
    def at_prior(self) -> dict[Key, Measure]:
        """Every measure, with the rows weighted to the spec's prior. The demands are judged by these."""
        design, prior = self.design, self.design.system.prior
        if self.basis != CROSS_VALIDATED:
            return self._measures(self._off_timetable(), prior)
        predicted = predictions(design, prior)
        return {key: Measure(found, predicted[key]) for key, found in expectations(design, prior).items()}

    @cached_property
    def as_counted(self) -> dict[Key, Measure]:
        """Every measure on the rows as they stand. What was expected is moved to their share of positives."""
        if self.matches_prior:
            return self.at_prior
        return self._measures(at_own_prior(self.replay), self.table.prior)

    @property
    def matches_prior(self) -> bool:
        """Whether the table's share of positives is the spec's prior, so that the two bases are one."""
        return bool(np.isclose(self.table.prior, self.design.system.prior, rtol=1e-9, atol=0))

    @property
    def reaches_prior(self) -> bool:
        """Whether the rows can be weighted to the spec's prior. That takes both classes, and on a stream quiet time."""
        return 0 < self.table.prior < 1 and not self.replay.weighting.lacks_quiet

    @property
    def in_field(self) -> dict[str, Estimate]:
        """Each metric that the rows show, at the spec's prior."""
        return {name: found for name in METRICS if (found := self.at_prior[name].observed)}

    @cached_property
    def blind_rows(self) -> int:
        """On how many rows the policy wanted a score that a gated log does not have."""
        return self.replay.blind_rows

    @property
    def confusion(self) -> dict[str, int]:
        """How many rows have each pair of label and decision."""
        names = ("true_negatives", "false_positives", "false_negatives", "true_positives")
        return dict(zip(names, np.bincount(2 * self.replay.labels + self.replay.positive, minlength=4).tolist()))

    @property
    def events(self) -> Events | None:
        """What became of each event, where the order of the rows matters to the policy."""
        return self.replay.events if self.design.system.is_stream else None

    @property
    def event_recall(self) -> Estimate | None:
        """The share of events that were caught, as the rows stand, even where the spec counts frames."""
        if not self.table.positives:
            return None
        seen = at_own_prior(self.replay)
        by_events = replace(seen, problem=replace(seen.problem, events=True))
        return METRICS[MISSES].count(by_events, self.draws).estimate().complement()

    def of_another(self, design: Design) -> Evaluation:
        """Returns another design's evaluation on the same rows, such as that of a profile."""
        return Evaluation(design, self.basis, design.replay(self.table), self.draws)

    def can_tell(self, key: Key) -> bool:
        """Says whether the rows show what a figure is at the spec's prior."""
        if self.blind_rows or self.at_prior[key].observed is None:
            return False
        return self.reaches_prior or key == MISSES or (key == ALARMS and not self.table.positives)

    @property
    def verdicts(self) -> dict[str, str]:
        """For each cap, where it lies beside the figure and its interval."""
        caps = self.design.system.caps
        return {
            name: verdict(self.in_field[name], cap) if self.can_tell(name) else UNKNOWN for name, cap in caps.items()
        }

    def _off_timetable(self) -> Replay:
        """Returns the replay with pauses between staged events, as the training rows already have."""
        paused = self.table if self.basis == CROSS_VALIDATED else with_random_pauses(self.design.system, self.table)
        return self.replay if paused is self.table else self.design.replay(paused)

    def _measures(self, seen: Replay, prior: float) -> dict[Key, Measure]:
        predicted = predictions(self.design, prior)
        expected = {} if self.basis == CROSS_VALIDATED else expectations(self.design, prior)
        observed = _observed(self.design, seen, self.draws)
        return {key: Measure(found, predicted[key], expected.get(key)) for key, found in observed.items()}


def verdict(found: Estimate, cap: float) -> str:
    """Returns HOLDS where the whole interval is within the cap, then MET, UNSURE and BROKEN as more of it is over."""
    over = sum(value > cap * (1 + 1e-9) + 1e-15 for value in (found.high, found.value, found.low))
    return (HOLDS, MET, UNSURE, BROKEN)[over]


def at_own_prior(seen: Replay) -> Replay:
    """Returns the replay with its rows counted as they stand, and not weighted to the spec's prior."""
    return replace(seen, problem=replace(seen.problem, prior=seen.table.prior, duration=seen.table.duration))


def load_table(system: System, source: object, group: str | None = None) -> Table:
    """Reads a table to judge on, from a path, a list of paths or a data frame. It may have no labels."""
    columns = [node.column for node in system.nodes]
    return read_table(source, columns, system.schema, group=group, held_out=True, labels_optional=True)


def table_warnings(system: System, table: Table) -> list[Mistake]:
    """Returns what is wrong with a table to judge on."""
    found = about_table(table, system) if 0 < table.prior < 1 else table.warnings
    return [Mistake(table.name, cause, fix, "warning") for cause, fix in found]


def basis_of(design: Design, table: Table) -> str:
    """Says whether `table` is held out. It is judged by its rows, since a copy under another name is not."""
    return TRAINING if design.was_fitted_to(table) else HELD_OUT


def evaluate(design: Design, data: object = None, group: str | None = None) -> Evaluation | Audit:
    """Judges the design on `data`, which is a path or a data frame, or else on the spec's own by cross-validation.

    A table with no labels gets an audit of its wake rates and cost.
    """
    system = design.system
    if data is None and system.training:
        return _cross_validated(design)
    if data is None and design.saved:
        cause = "a saved policy holds no rows to evaluate on"
        raise fault(str(design.saved.path), cause, "name a table: gpgraph evaluate NAME.json TABLE")
    if data is None and (data := system.table.source if system.table else system.data or None) is None:
        raise fault(system.span, "there is no table to evaluate on", "name one: gpgraph evaluate SPEC TABLE")
    table = load_table(system, data, group)
    if not table.labelled:
        return audit(design, table)
    return Evaluation(design, basis_of(design, table), design.replay(table), draws_of(table))


def _cross_validated(design: Design) -> Evaluation:
    if not design.held_out:
        CrossValidation.like(design.system, design.model)  # raises the error that says why the table cannot be split
    assert design.held_out
    validation = design.held_out.validation
    return Evaluation(design, CROSS_VALIDATED, design.held_out.replay, validation.draws, len(validation.folds))


def _observed(design: Design, seen: Replay, draws: Ints | None) -> dict[Key, Estimate | None]:
    """Counts every measure at the replay's prior. A rate with nothing to count is None."""
    system, present, absent = design.system, seen.labels.any(), not seen.labels.all()
    countable = {COST: True, MISSES: present, ALARMS: absent}
    countable[FALSE_DISCOVERIES] = present and absent and seen.positive.any()
    prices = Prices(design.price, system.miss_cost, system.false_alarm_cost)
    risk = seen.weighting.mean(losses(prices, seen, seen.problem.duration), draws)
    if present and absent:  # so that the risk is exactly what the three figures beside it add up to
        risk = replace(risk, value=prices.risk(seen.problem, figures_seen(seen)))
    return {
        **{
            name: own.count(seen, draws).estimate() if countable.get(name, True) else None
            for name, own in METRICS.items()
        },
        RISK: risk.estimate(),
        **{node: wake_rate(seen, node, draws) for node in range(len(system.nodes))},
    }
