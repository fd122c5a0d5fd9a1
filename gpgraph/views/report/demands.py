"""The report's first question: whether the policy meets its demands, and how sure that is."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from gpgraph.base.formatting import listed, number, percent, scaled
from gpgraph.design.finishing.latency import longest_time
from gpgraph.design.result import Design
from gpgraph.evaluation import BROKEN, HOLDS, MET, UNKNOWN, UNSURE, Evaluation, verdict
from gpgraph.evaluation.expectations import Key
from gpgraph.measure.intervals import Estimate
from gpgraph.measure.metrics import ALARMS, COST, METRICS, MISSES
from gpgraph.measure.replay import Replay
from gpgraph.spec.system import System
from gpgraph.views import phrases
from gpgraph.views.evaluation import limits_of, shown_measures
from gpgraph.views.measures import LACKS_QUIET, Rows, Style, styles

_ALWAYS_SHOWN = (MISSES, ALARMS, COST)  # any other metric has a gauge where it has a cap
_STATUS = {HOLDS: "met", MET: "probably met", UNSURE: "in doubt", BROKEN: "not met", UNKNOWN: "unknown"}


@dataclass(frozen=True)
class Findings:
    """A design's metrics on the basis that the report goes by, and what they say of its caps."""

    design: Design
    figures: Mapping[str, Estimate]  # it lacks those that the rows cannot show
    styles: Mapping[Key, Style]
    verdicts: Mapping[str, str]
    promised: Mapping[str, float] = field(default_factory=dict)
    limits: Sequence[str] = ()  # why some verdicts are UNKNOWN

    @classmethod
    def on_rows(cls, evaluation: Evaluation) -> Findings:
        """Takes the findings from a table that the user gave."""
        measures, shown = shown_measures(evaluation)
        figures = {name: found for name in METRICS if (found := measures[name].observed)}
        return cls(evaluation.design, figures, shown, evaluation.verdicts, {}, list(limits_of(evaluation)))

    @classmethod
    def foreseen(cls, design: Design, held_out: bool = True) -> Findings:
        """Takes the cross-validated figures, or without them or `held_out` the worst-case model's, as exact."""
        system, estimates = design.system, design.estimates if held_out else None
        figures = {
            name: estimates[name] if estimates else _exact(metric.value(system, design.worst_case))
            for name, metric in METRICS.items()
        }
        promised = (design.promised or {}) if estimates else {}
        verdicts = {
            name: HOLDS if name in promised else verdict(figures[name], cap) for name, cap in system.caps.items()
        }
        limits = []
        if estimates and estimates.blind_rows:
            verdicts, limits = dict.fromkeys(verdicts, UNKNOWN), [phrases.blind_note(estimates.blind_rows)]
        elif estimates and estimates.lacks_quiet:
            verdicts, limits = (
                {name: own if name == MISSES else UNKNOWN for name, own in verdicts.items()},
                [LACKS_QUIET],
            )
        shown = styles(system, figures[ALARMS].value or figures[ALARMS].high)
        return cls(design, figures, shown, verdicts, promised, limits)


@dataclass(frozen=True)
class Gauge:
    """One figure beside its limit. `places` are percentages of the gauge's width."""

    name: str
    value: str
    notes: tuple[str, ...]
    status: str  # empty where there is no limit
    places: dict[str, float]
    end: str  # what the full width stands for


def shown_metrics(*systems: System) -> list[str]:
    """Returns the three figures, and then any other metric that one of the systems caps."""
    return list(dict.fromkeys([*_ALWAYS_SHOWN, *(name for system in systems for name in system.caps)]))


def gauges(findings: Findings) -> list[Gauge]:
    """Returns a gauge for each metric that is shown, and one for a deadline."""
    design, system, found = findings.design, findings.design.system, []
    for name in filter(findings.figures.__contains__, shown_metrics(system)):
        own, style, cap = findings.figures[name], findings.styles[name], system.caps.get(name)
        notes = [f"95% interval: {style.interval(own)}"] if own.low < own.high else []
        if name in findings.promised:
            side = "at least" if style.complemented else "at most"
            notes.append(f"promised: {side} {style.show(findings.promised[name])}")
        if name == COST:
            notes += _cost_notes(system, own.value)
            end = system.full_cost if cap is None else _past(own, cap)
        else:
            end = min(_past(own, cap), 1.0)
        found.append(_gauge(style, own, cap, findings.verdicts.get(name), end, notes))
    if (deadline := system.deadline) is not None:
        time = _exact(longest_time(design))
        style = Style("time per frame", partial(scaled, symbol="s") if system.timed_in_seconds else number)
        found.append(
            _gauge(style, time, deadline, verdict(time, deadline), _past(time, deadline), ["on the longest path"])
        )
    return found


def answer(findings: Findings, found: Sequence[Gauge]) -> str:
    """Says in a sentence or two whether the demands are met."""
    system = findings.design.system

    def having(status: str) -> str:
        names = [gauge.name.lower() for gauge in found if gauge.status == _STATUS[status]]
        return listed(names) if names else ""

    if broken := having(BROKEN):
        return f"No. It breaks the limit on {broken}."
    if findings.limits and (UNKNOWN in findings.verdicts.values() or not system.caps):
        return " ".join(["These rows cannot tell.", *findings.limits])
    if doubtful := having(UNSURE):
        return f"Perhaps not. It breaks the limit on {doubtful}, though by no more than chance could explain."
    if likely := having(MET):
        said = f"Probably. Every figure is within its limit, but these rows leave room for doubt on {likely}."
        unpromised = system.fitted and not system.confidence
        return f"{said} Setting confidence in the spec would add a margin." if unpromised else said
    if not (met := having(HOLDS)):
        return "The spec sets no limits. At the price that it puts on cost, this is what the policy achieves."
    if system.confidence and findings.promised:
        return f"Yes, with {percent(system.confidence)} confidence. On new data it is within the limit on {met}."
    return f"Yes. It is within the limit on {met}."


def profile_answers(profiles: Sequence[Findings]) -> Iterator[str]:
    """Yields a sentence for each profile that breaks a limit of its own, so that a "yes" for the default hides none."""
    for each in profiles:
        if over := [each.styles[name].name for name, found in each.verdicts.items() if found in (UNSURE, BROKEN)]:
            yield f"The profile {each.design.profile} breaks its limit on {listed(over)}."


def profile_rows(profiles: Sequence[Findings]) -> Rows:
    """Returns a column for each profile, with its figures, its limits and whether it keeps them."""
    systems, shown = [each.design.system for each in profiles], profiles[0].styles
    rows = [["", *(each.design.profile for each in profiles)]]
    for name in filter(profiles[0].figures.__contains__, shown_metrics(*systems)):
        cells = []
        for each, system in zip(profiles, systems):
            cell = shown[name].show(each.figures[name].value) if name in each.figures else "none"
            if name in system.caps:
                cell += f" (limit {shown[name].show(system.caps[name])}: {_STATUS[each.verdicts[name]]})"
            cells.append(cell)
        rows.append([shown[name].name, *cells])
    if systems[0].battery is not None:
        lives = (phrases.battery_life(each.design.system, each.figures[COST].value) or "" for each in profiles)
        rows.append(["battery life", *lives])
    return rows


def event_facts(system: System, seen: Replay) -> dict[str, str]:
    """Returns how soon a replay's events were caught, and how often again, by their titles."""
    events = seen.events
    median, slow = events.delay(), events.delay(0.9)
    if median is None or slow is None:
        return {}
    half, most = (phrases.duration(system, delay) if delay else "no delay" for delay in (median, slow))
    repeats = number(events.repeats / int(events.caught.sum()), 2)
    return {"Median delay": half, "Nine in ten within": most, "Repeats for each catch": repeats}


def _exact(value: float) -> Estimate:
    return Estimate(value, value, value)


def _past(seen: Estimate, cap: float | None) -> float:
    """A round number for the end of a gauge, with room beyond both the interval and the cap."""
    return float(f"{1.5 * max(seen.high, cap or 0.0):.2g}")


def _cost_notes(system: System, cost: float) -> Iterator[str]:
    if system.full_cost:
        yield f"{percent(cost / system.full_cost)} of running everything"
    if drain := phrases.drain(system, cost):
        yield " ".join(drain)
    if life := phrases.battery_life(system, cost):
        yield f"battery life {life}" + (f" (demand: {phrases.cap(system, COST)})" if system.lifetime else "")


def _gauge(style: Style, seen: Estimate, cap: float | None, status: str | None, end: float, notes: list[str]) -> Gauge:
    """A figure that is shown as its complement, such as precision, runs from 0 to 100%."""
    limit = [] if cap is None else [f"limit: {'at least ' if style.complemented else ''}{style.show(cap)}"]
    if style.complemented:
        seen, cap, end = seen.complement(), None if cap is None else 1 - cap, 1.0
    end = max(end, seen.high)
    marks = {"value": seen.value, "low": seen.low, "high": seen.high} | ({} if cap is None else {"limit": cap})
    places = {mark: round(100 * value / end, 1) if end else 0.0 for mark, value in marks.items()}
    said = _STATUS[status] if status else ""
    return Gauge(style.name.capitalize(), style.write(seen.value), (*limit, *notes), said, places, style.write(end))
