"""The report's first question: whether the policy meets its demands, and how sure that is."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from gpgraph.analysis.draws import draws_of
from gpgraph.analysis.expected import Designed, expected
from gpgraph.analysis.intervals import Estimate
from gpgraph.analysis.replay import Replay, replay
from gpgraph.analysis.routes import longest_time
from gpgraph.analysis.tallies import ALARMS, COST, MISSES, tally
from gpgraph.base.formatting import amount, listed, number, percent, scaled
from gpgraph.language.system import System
from gpgraph.solver.solution import Solution
from gpgraph.tables import Table
from gpgraph.views import phrases
from gpgraph.views.captions import frames

MET, UNSURE, BROKEN = "met", "not certain", "not met"


@dataclass(frozen=True)
class Gauge:
    """One figure beside its limit. `places` are shares of the gauge's width."""

    name: str
    value: str
    notes: tuple[str, ...]
    status: str  # empty where there is no limit
    places: dict[str, float]
    end: str  # what the full width stands for


def estimates(solution: Solution, table: Table | None) -> dict[str, Estimate]:
    """On the table, or else cross-validated, or else under the design model, where the interval is only the value."""
    if table:
        counts = tally(solution.system, replay(solution, table), draws_of(table))
        return {figure: counts[figure].estimate() for figure in (COST, MISSES, ALARMS)}
    if found := expected(solution):
        return {figure: getattr(found, figure) for figure in (COST, MISSES, ALARMS)}
    return {figure: Estimate(value, value, value) for figure, value in vars(solution.design).items()}


def styles(system: System) -> dict[str, tuple[str, Callable[[float], str]]]:
    """Each figure's name, and how to write it."""
    return {
        COST: (f"{phrases.cost_word(system).capitalize()} per frame", partial(amount, unit=system.unit)),
        MISSES: ("Events missed" if system.events else "Targets missed", percent),
        ALARMS: ("False alarms", partial(phrases.false_alarms, system)),
    }


def gauges(solution: Solution, table: Table | None) -> list[Gauge]:
    system, found = solution.system, []
    bounds = {} if table else Designed.of(solution).bounds or {}
    for figure, seen in estimates(solution, table).items():
        (name, show), cap = styles(system)[figure], system.caps.get(figure)
        notes = [f"95% interval: {show(seen.low)} to {show(seen.high)}"] * (seen.low < seen.high)
        if figure in bounds and system.confidence:
            notes.append(f"at most {show(bounds[figure])}, with {percent(system.confidence)} confidence")
        notes += list(_cost_notes(system, seen.value)) * (figure == COST)
        end = system.full_cost if figure == COST and cap is None else 1.0 if figure == MISSES and cap is None else 0.0
        found.append(_gauge(name, seen, cap, bounds.get(figure, seen.high), end, show, notes))
    if system.deadline is not None:
        time, show = longest_time(solution), partial(scaled, symbol="s") if system.timed_in_seconds else number
        found.append(_gauge("Longest path", Estimate(time, time, time), system.deadline, time, 0.0, show, []))
    return found


def answer(found: list[Gauge]) -> str:
    broken, unsure, met = ([g.name.lower() for g in found if g.status == status] for status in (BROKEN, UNSURE, MET))
    if broken:
        return f"No. It is over the limit on {listed(broken)}."
    if unsure:
        return f"Probably. Every figure is within its limit, but these rows leave room for doubt on {listed(unsure)}."
    if met:
        return f"Yes. It is within the limit on {listed(met)}."
    return "The spec sets no limits. At the price that it puts on cost, this is what the policy achieves."


def event_facts(system: System, seen: Replay) -> dict[str, str]:
    events = seen.events
    caught, median, slow = int(events.caught.sum()), events.delay(), events.delay(0.9)
    facts = {"Events caught": f"{caught:,} of {len(events.starts):,} ({percent(events.recall or 0.0)})"}
    if median is not None and slow is not None:
        facts["Delay to the first alarm"] = (
            f"{frames(system, round(median))} for half, {frames(system, round(slow))} for 9 in 10"
        )
        facts["Repeats"] = f"{number(events.repeats / caught, 2)} more alarms for each event caught"
    return facts


def _cost_notes(system: System, cost: float) -> Iterator[str]:
    if system.full_cost:
        yield f"{percent(cost / system.full_cost)} of running everything"
    if drain := phrases.drain(system, cost):
        yield " ".join(drain)
    if life := phrases.battery_life(system, cost):
        yield f"battery life {life}"


def _gauge(
    name: str,
    seen: Estimate,
    cap: float | None,
    worst: float,
    end: float,
    show: Callable[[float], str],
    notes: list[str],
) -> Gauge:
    end = max(end, seen.high) if end else float(f"{1.5 * max(seen.high, cap or 0.0):.2g}")
    marks = {"value": seen.value, "low": seen.low, "high": seen.high} | ({} if cap is None else {"limit": cap})
    status = ""
    if cap is not None:
        limit = cap * (1 + 1e-6) + 1e-15
        status, notes = (
            BROKEN if seen.value > limit else UNSURE if worst > limit else MET,
            [f"limit: {show(cap)}", *notes],
        )
    places = {mark: round(100 * value / end, 1) if end else 0.0 for mark, value in marks.items()}
    return Gauge(name, show(seen.value), tuple(notes), status, places, show(end))
