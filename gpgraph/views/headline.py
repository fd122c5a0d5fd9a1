"""The one set of figures that a policy is known by. For a fitted system they are held-out, and have intervals."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from gpgraph.base.formatting import amount, number, percent
from gpgraph.design.result import Design, Estimates
from gpgraph.evaluation import CROSS_VALIDATED, TRAINING
from gpgraph.measure.intervals import Estimate
from gpgraph.measure.metrics import ALARMS, COST, FALSE_DISCOVERIES, METRICS, MISSES
from gpgraph.measure.risk import Figures
from gpgraph.views import phrases

DECLARED, WORST_CASE = "declared", "worst case"
NOT_MET = "NOT MET"

_ROUNDING = 1e-6  # the share of a cap by which a solver's arithmetic may pass it
_TITLES = {
    CROSS_VALIDATED: "Expected on new data (cross-validated)",
    TRAINING: "By the fitted model (training rows, not held out)",
    DECLARED: "Results",
    WORST_CASE: "Results (the worst case that epsilon and nu allow)",
}
_BASES = {
    CROSS_VALIDATED: "cross-validated, with 95% intervals",
    TRAINING: "figures from the training rows, not held out",
    DECLARED: "",
    WORST_CASE: "the worst case that epsilon and nu allow",
}


@dataclass(frozen=True)
class Row:
    """One figure, as text. `interval` and `demand` may be empty."""

    key: str  # the name of a metric, or drain, life or risk
    name: str
    value: str
    interval: str
    demand: str
    broken: bool = False  # whether the figure is on the wrong side of its demand

    @property
    def verdict(self) -> str:
        """The demand, marked if it is broken."""
        return f"{self.demand}: {NOT_MET}" if self.broken else self.demand

    @property
    def remarks(self) -> str:
        """What follows the value on a line of its own: any interval, and a demand that is broken."""
        interval = f" ({self.interval})" if self.interval else ""
        return f"{interval}; demand {self.verdict}" if self.broken else interval


@dataclass(frozen=True, eq=False)
class Headline:
    """A design's main figures, with their basis."""

    design: Design

    @property
    def held_out(self) -> Estimates | None:
        """The cross-validated figures, where there are any."""
        return self.design.estimates

    @property
    def basis(self) -> str:
        """Where the figures come from."""
        system = self.design.system
        if system.fitted:
            return CROSS_VALIDATED if self.held_out else TRAINING
        return WORST_CASE if any(node.uncertainty for node in system.nodes) else DECLARED

    @property
    def title(self) -> str:
        """A heading that names the basis."""
        return _TITLES[self.basis]

    @property
    def figures(self) -> Figures:
        """The cost and the two error rates."""
        return self.held_out.figures if self.held_out else self.design.worst_case

    def value(self, metric: str) -> float:
        """Returns one metric's figure."""
        return self.held_out[metric].value if self.held_out else METRICS[metric].value(self.design.system, self.figures)

    @property
    def broken(self) -> list[str]:
        """The metrics whose figures are over their caps."""
        caps = self.design.system.caps
        return [metric for metric, cap in caps.items() if self.value(metric) > cap * (1 + _ROUNDING) + 1e-12]

    @property
    def rows(self) -> list[Row]:
        """Every figure that the spec gives a meaning to."""
        return list(self._rows())

    def lines(self) -> list[str]:
        """Returns a caption: a line for each metric, then where the figures come from."""
        lines = [f"{row.name} {row.value}{row.remarks}" for row in self.rows if row.key in METRICS or row.broken]
        return [*lines, *filter(None, [_BASES[self.basis]])]

    def _rows(self) -> Iterator[Row]:
        system, figures = self.design.system, self.figures
        usual = system.max_false_alarm_rate or figures.false_alarm_rate
        usual = usual or (self.held_out.false_alarm_rate.high if self.held_out else 0.0)
        yield self._row(MISSES, phrases.miss_name(system), percent)
        yield self._row(
            ALARMS, phrases.false_alarm_name(system), lambda rate: phrases.false_alarms(system, rate, usual)
        )
        for metric in system.caps:
            if metric not in (MISSES, ALARMS, COST):
                yield self._capped_row(metric)
        yield self._row(COST, "mean cost per frame", lambda cost: amount(cost, system.unit))
        if drain := phrases.drain(system, figures.cost):
            yield self._row("drain", drain[0], lambda cost: (phrases.drain(system, cost) or drain)[1])
        if system.battery is not None:
            yield self._row("life", "battery life", lambda cost: phrases.battery_life(system, cost) or "")
        if not system.minimises_cost:
            spread = self.held_out and self.held_out.risk
            interval = phrases.between(number(spread.low), number(spread.high)) if spread else ""
            yield Row("risk", "risk", number(figures.risk(system, self.design.price)), interval, "")

    def _capped_row(self, metric: str) -> Row:
        system = self.design.system
        name, _ = phrases.capped(system, metric, 0.0)
        return self._row(metric, name, lambda value: phrases.capped(system, metric, value)[1])

    def _row(self, key: str, name: str, show: Callable[[float], str]) -> Row:
        system, metric, interval = self.design.system, key if key in METRICS else COST, ""
        if self.held_out:
            ends = [show(self.held_out[metric].low), show(self.held_out[metric].high)]
            interval = phrases.between(*(ends[::-1] if key in ("life", FALSE_DISCOVERIES) else ends))
        capped = metric in system.caps and key == ("life" if metric == COST and system.lifetime else metric)
        demand = phrases.cap(system, metric) if capped else ""
        return Row(key, name, show(self.value(metric)), interval, demand, capped and metric in self.broken)


def headline(design: Design) -> Headline:
    """Returns the figures that the policy is known by."""
    return Headline(design)


def heading_notes(design: Design) -> list[str]:
    """Returns the lines on each profile's figures that a generated runtime starts with."""
    system, lines = design.system, []
    for own in (design, *design.profiles.values()):
        found = headline(own)
        title = "Expected, if scores are as declared" if found.basis == DECLARED else found.title
        lines.append(f"{title}, in the profile '{own.profile}':" if phrases.has_profiles(design) else f"{title}:")
        lines += [f"  {row.name}: {row.value}{row.remarks}" for row in found.rows]
        if own.estimates and own.estimates.blind_rows:
            lines.append(f"  {phrases.blind_note(own.estimates.blind_rows)}")
    if headline(design).basis == TRAINING:
        lines.append("New data usually does worse. For held-out figures, give gpgraph evaluate a new table.")
    return [*lines, *phrases.counting_notes(system), *filter(None, [phrases.truth_note(system)])]


def expected_document(design: Design) -> dict[str, Any] | None:
    """Returns the cross-validated figures as JSON data, or None where there are none."""
    if not (found := design.estimates) or not design.training:
        return None
    figures = {name: estimate_entry(found[name]) for name in (COST, MISSES, ALARMS, "risk")}
    hourly = phrases.alarms_per_second(design.system, 3600.0)
    return {
        "basis": CROSS_VALIDATED,
        **figures,
        "precision": estimate_entry(found[FALSE_DISCOVERIES].complement()),
        "false_alarms_per_hour": None if hourly is None else estimate_entry(found.false_alarm_rate.times(hourly)),
        "folds": design.training.folds,
        "draws": design.training.draw_kind,
        "blind_rows": found.blind_rows,
    }


def estimate_entry(found: Estimate) -> dict[str, Any]:
    """Returns an estimate as JSON data."""
    return {"value": found.value, "interval": [found.low, found.high]}
