"""Why a fitted system's caps cannot be kept: too little data, or demands that conflict. Each names a value that can."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpgraph.analysis.calibration import Attempt, Calibration
from gpgraph.analysis.draws import neighbours_are_alike
from gpgraph.analysis.intervals import Trials, binomial_bound, trials_needed
from gpgraph.analysis.planning import SETTINGS, Caps
from gpgraph.analysis.pricing import PricedCalibration
from gpgraph.analysis.tallies import ALARMS, COST, MISSES, Tally
from gpgraph.base.errors import Mistake
from gpgraph.base.formatting import counted, lifetime, listed, percent, rounded_up
from gpgraph.language.system import System
from gpgraph.solver.conflicts import demand
from gpgraph.solver.risk import Prices

_ROOM = (1.02, 1.1, 1.3)  # on a nearest value, until a search under it succeeds


def evidence(calibration: Calibration, counts: Tally, figure: str, cap: float) -> float:
    """How many independent trials stand behind an error rate. The frames of one event are never more than one."""
    trials, table = counts[figure], calibration.validation.table
    assert isinstance(trials, Trials) and calibration.level
    worth = trials.independent(cap, calibration.level)
    if figure == MISSES and trials.draws is not None and neighbours_are_alike(table):
        return min(worth, max(int(table.onsets.sum()), len(np.unique(trials.draws))))
    return worth


def too_thin(calibration: Calibration, counts: Tally) -> Caps:
    """The caps that not even a faultless policy could promise on so few rows, each with the least that it could."""
    found = {}
    for figure, cap in calibration.system.caps.items():
        if calibration.level and figure != COST:
            least = cap
            for _ in range(8):  # how errors bunch depends on how many there are
                floor = binomial_bound(0.0, evidence(calibration, counts, figure, least), calibration.level)
                if floor <= least:
                    break
                least = found[figure] = _round(calibration.system, figure, floor)
    return found


def shortfalls(calibration: Calibration, failed: Attempt) -> list[Mistake]:
    system, level = calibration.system, calibration.level
    thin = too_thin(calibration, failed.counts)
    caps, mistakes = system.caps | thin, []
    eased = next(filter(None, (_if_kept(calibration, caps, list(thin), room) for room in (1.0, *_ROOM) if thin)), None)
    for figure in thin:
        assert level
        cap = system.caps[figure]
        setting, value = demand(system, figure, (eased or caps)[figure])
        factor = trials_needed(cap, level) / evidence(calibration, failed.counts, figure, cap)
        sure = f"{percent(system.confidence or 0)} confidence" + ", shared among the caps" * (len(caps) > 1)
        cause = (
            f"too little data to promise {setting}: at {sure}, the nearest promise "
            f"that {_data(calibration, figure, 1.0)} can support is {value}"
        )
        more = f", or gather {_data(calibration, figure, factor - 1, ' more')}" if math.isfinite(factor) else ""
        mistakes.append(Mistake(system.spans[SETTINGS[figure]], cause, f"set {setting} = {value}{more}"))
    return mistakes if eased else mistakes + list(_conflicts(calibration, caps))


def _conflicts(calibration: Calibration, caps: Caps) -> Iterator[Mistake]:
    system, named = calibration.system, False
    basis = (
        f"be promised at {percent(system.confidence)} confidence" if system.confidence else "be met on held-out rows"
    )
    for figure in sorted(caps, key=lambda figure: figure == COST):
        others = {other: cap for other, cap in caps.items() if other != figure}
        best = calibration.search(Prices(*(float(name == figure) for name in SETTINGS)), others)
        if best.excess(others) > 0:
            continue
        least = caps | {figure: max(calibration.assure(best.counts, figure, caps[figure]), caps[figure])}
        rooms = _ROOM if figure == COST else (*_ROOM, 2.0)
        if not (eased := next(filter(None, (_if_kept(calibration, least, [figure], room) for room in rooms)), None)):
            continue
        setting, value = demand(system, figure, eased[figure])
        rivals = listed([demand(system, other, cap)[0] for other, cap in others.items()] or ["this graph"])
        cause = f"{setting} is out of reach: with {rivals}, the nearest that can {basis} is {value}"
        fix = f"set {setting} = {value}" + f", or relax {rivals}" * bool(others)
        if factor := _growth(calibration, best.counts, figure, caps[figure]):
            fix += f", or gather {_data(calibration, figure, factor - 1, ' more')}"
        named = True
        yield Mistake(system.spans[SETTINGS[figure]], cause, fix)
    if not named:
        names = listed([demand(system, figure, cap)[0] for figure, cap in caps.items()])
        cause = f"{names} cannot {basis}" + ", and relaxing any one of them is not enough" * (len(caps) > 1)
        fix = "remove one, to see what the others allow" if len(caps) > 1 else "relax it, or add data"
        yield Mistake(system.spans[SETTINGS[next(iter(caps))]], cause, fix)


def _if_kept(calibration: Calibration, caps: Caps, figures: list[str], room: float) -> Caps | None:
    """The caps with more room for `figures`, if the spec would build with them."""
    caps = caps | {figure: _round(calibration.system, figure, caps[figure] * room) for figure in figures}
    if isinstance(calibration, PricedCalibration):  # a search would take too long, and the next may go another way
        return caps if room >= _ROOM[1] else None
    return caps if calibration.search(Prices.asked(calibration.system), caps).excess(caps) <= 0 else None


def _growth(calibration: Calibration, counts: Tally, figure: str, cap: float) -> float | None:
    """By what factor the table must grow for the rate counted on it to be promised, if any would do."""
    trials, level = counts[figure], calibration.level
    if not level or not isinstance(trials, Trials) or trials.bound(level, cap) <= cap:
        return None
    worth = trials.independent(cap, level)
    factors = (1.1**step for step in range(1, 50))
    return next((factor for factor in factors if binomial_bound(trials.value, worth * factor, level) <= cap), None)


def _data(calibration: Calibration, figure: str, share: float, more: str = "") -> str:
    """A share of the table's evidence on one kind of error, in the user's terms."""
    system, table = calibration.system, calibration.validation.table
    rows = table.labels if figure == MISSES else ~table.labels

    def some(count: int, noun: str) -> str:
        return counted(max(math.ceil(count * share - 1e-9), 1), noun).replace(" ", f"{more} ", 1)

    if figure == ALARMS and system.period:
        size, unit = lifetime(rows.sum() * share * system.period, hours=True).split()
        text = f"{size}{more} {unit} of negatives"
    elif figure == MISSES and system.events:
        text = some(int(table.onsets.sum()), "event")
    else:
        text = some(int(rows.sum()), "positive" if figure == MISSES else "negative")
    if table.groups is not None:
        return f"{text} in {some(len(np.unique(table.groups[rows])), 'group')}"
    if figure == MISSES and not system.events and calibration.validation.draws is not None:
        return f"{text} in {some(int(table.onsets.sum()), 'run')}"
    return text


def _round(system: System, figure: str, cap: float) -> float:
    """Up, to three figures in the unit that the spec would write it in."""
    scale = (1 - system.prior) * 3600 / system.period if figure == ALARMS and system.period else 1.0
    rounded = float(rounded_up(cap * scale, 3)) / scale
    return rounded if figure == COST else min(rounded, 1.0)


def as_warnings(mistakes: list[Mistake], note: str) -> tuple[Mistake, ...]:
    return tuple(replace(mistake, cause=f"{mistake.cause}; {note}", level="warning") for mistake in mistakes)
