"""What becomes of a fitted system whose caps cannot be kept: an error that says what is lacking, or a warning.

Every value that an error suggests keeps the caps on the same model. It is the bound of one of the keeper's extremes,
which do not depend on their own cap, and which it would take if nothing better kept the caps. Where no one cap is the
trouble, the values are tried before they are suggested.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gpgraph.base.errors import Mistake, Span, SpecError, fault
from gpgraph.base.formatting import counted, lifetime, listed, percent, rounded_up
from gpgraph.base.progress import step
from gpgraph.design.conflicts import demand, over_budget
from gpgraph.design.estimates import estimated
from gpgraph.design.finishing.table_cautions import about_table
from gpgraph.design.promise import Attempt, Keeper, earns_budget
from gpgraph.design.result import Design
from gpgraph.evidence.model import Model
from gpgraph.measure.draws import distinct_rows, neighbours_are_alike
from gpgraph.measure.intervals import Trials, binomial_bound, trials_needed
from gpgraph.measure.metrics import ALARMS, COST, FALSE_DISCOVERIES, METRICS, MISSES, Caps
from gpgraph.measure.risk import Prices
from gpgraph.measure.weighting import weighting_of
from gpgraph.solvers import solve
from gpgraph.spec.system import System

_ROOM = 1.02  # on a nearest value, for the way in which a bound depends a little on its cap
_WIDER = (1.1, 1.4, 2.0)  # on every cap that an attempt broke, tried in turn where no one cap is the trouble
_USELESS = 0.9  # a cap on misses this high would let a detector sleep through nearly everything
_GROWTHS = [1.1**power for power in range(1, 50)]  # of the table, up to a hundredfold


def unkept(system: System, keeper: Keeper, failed: Attempt) -> Design:
    """Raises the error for caps that cannot be kept. With no confidence, any that the model meets get a warning."""
    table = keeper.validation.table
    if system.budget is not None and not system.is_fitted_stream:  # there, no search shows the lowest possible
        least = keeper.validation.planner.plan(Prices(1.0, 0.0, 0.0), {}).figures.cost
        if least > system.budget * (1 + 1e-9):
            raise over_budget(system, least)
    with step("finding the nearest demands that can be met"):
        mistakes = list(_shortfalls(system, keeper, failed))
    if not system.confidence:
        with suppress(SpecError):
            note = "the policy meets it only by its own model"
            warnings = (replace(each, cause=f"{each.cause}; {note}", level="warning") for each in mistakes)
            solution, found = keeper.by_own_figures()
            return replace(estimated(Design.of(system, solution), keeper.validation, found), warnings=tuple(warnings))
        if table.gates and MISSES in system.caps:
            with suppress(SpecError):
                return _within_the_log(system, keeper)
    place = system.spans.get("data", system.span)
    raise SpecError(*mistakes, *(Mistake(place, *warning, level="warning") for warning in about_table(table, system)))


def check_budget_is_earned(system: System, keeper: Keeper, found: Attempt) -> None:
    """Raises the error for a budget that is kept only by a policy worse than none."""
    if not earns_budget(system, found.plan.figures):
        least = keeper.extreme(COST, system.caps).bounds[COST]
        setting, value = demand(system, COST, _rounded(system, COST, _ROOM * least))
        cause = f"the {setting} cannot be met: the only policy found that keeps it does worse than never waking"
        raise fault(
            _place(system, COST),
            cause,
            f"set {setting} = {value}, or set memory = true so that it may sleep"
            if not system.memory
            else f"set {setting} = {value}",
        )


def unvalidated(system: System, model: Model, why: SpecError) -> Design:
    """Returns the policy for a table that cannot be cross-validated, or raises the error if a promise is wanted."""
    if system.confidence:
        cause = f"nothing can be promised: {why.mistakes[0].cause}"
        raise fault(system.spans["confidence"], cause, "add data, or remove this")
    return Design.of(system, solve(system, model))


def without_quiet_time(system: System) -> tuple[Mistake, ...]:
    """Warns of a table that cannot show what a day at the spec's prior is like, or raises the error for a promise."""
    if not (table := system.training) or not system.is_stream or not weighting_of(system, table).lacks_quiet:
        return ()
    cause = (
        f"the table has too little quiet time for a prior {table.prior / system.prior:,.3g} times rarer than its own: "
        "nearly every absent frame is just before an event, or in the holdoff or the wake of one"
    )
    fix, place = "add recordings in which nothing happens", system.spans.get("prior", system.span)
    if system.confidence:
        raise fault(place, f"nothing can be promised, since {cause}", fix)
    return (
        Mistake(place, f"{cause}, so the cost and the false alarms of a real day may be far higher", fix, "warning"),
    )


def _shortfalls(system: System, keeper: Keeper, failed: Attempt) -> Iterator[Mistake]:
    """Yields a mistake for each cap that it is enough to relax, or else one for all of them."""
    thin = keeper.unprovable(system.caps)
    caps, named = system.caps | {name: _rounded(system, name, least * _ROOM) for name, least in thin.items()}, False
    for name in sorted(caps, key=lambda name: (name not in thin, name == COST)):
        best = keeper.extreme(name, caps)
        least = max(best.bounds[name], system.caps[name])
        eased = caps | {name: _rounded(system, name, max(keeper.bound(best, name, least), least) * _ROOM)}
        useless = (
            eased.get(MISSES, 0.0) > max(_USELESS, system.caps.get(MISSES, 0.0)) or eased.get(FALSE_DISCOVERIES, 0) >= 1
        )
        if not useless and not keeper.extreme(name, eased).excess(eased):
            yield _one_cap(system, keeper, name, best, eased)
            named = True
            if thin:  # relaxing another cap would not make the table any larger
                break
    if not named:
        yield _all_caps(system, keeper, failed)


def _one_cap(system: System, keeper: Keeper, name: str, best: Attempt, eased: Caps) -> Mistake:
    cap, (setting, value), fix = system.caps[name], demand(system, name, eased[name]), _settings(system, eased)
    others = [demand(system, other, own)[0] for other, own in system.caps.items() if other != name]
    growth, rivals = _growth(keeper, best, name, cap), listed(others or ["this graph"])
    if name in keeper.unprovable(system.caps):
        sure = f"{percent(system.confidence or 0)} confidence" + (", shared among the caps" if others else "")
        data = _data(system, keeper, name, 1.0)
        cause = (
            f"too little data to promise {setting}: at {sure}, the nearest promise that {data} can support is {value}"
        )
    else:
        cause = f"{setting} is out of reach: with {rivals}, the nearest that can {_basis(system)} is {value}"
        fix += f", or relax {rivals}" if others else ""
    expected = METRICS[name].value(system, best.expected)
    counted_at = demand(system, name, _rounded(system, name, expected))[1]
    if growth:
        cause += ". The scores are good enough, and more data is needed"
        fix += f", or gather {_data(system, keeper, name, growth - 1, ' more')}"
    elif expected >= cap and name in keeper.unprovable(system.caps):
        cause += f". Held-out rows also come to {counted_at} at best, so both more data and better scores are needed"
    elif expected >= cap:
        need = "cheaper or better scores" if name == COST else "better scores"
        cause += f". Held-out rows come to {counted_at} at best, so {need} are needed, and not more data"
    else:
        cause += f". Held-out rows come to {counted_at}, so more data is needed to be sure, or else better scores"
    return Mistake(_place(system, name), cause, fix)


def _all_caps(system: System, keeper: Keeper, failed: Attempt) -> Mistake:
    caps = system.caps
    names = listed([demand(system, name, cap)[0] for name, cap in caps.items()])
    cause = f"{names} cannot {_basis(system)}" + (
        ", and relaxing any one of them is not enough" if len(caps) > 1 else ""
    )
    sure_only = all(METRICS[name].value(system, failed.expected) <= cap for name, cap in caps.items())
    need = "more data" if sure_only or keeper.unprovable(caps) else "better scores"
    fix = "remove one, to see what the others allow" if len(caps) > 1 else "relax it"
    for wider in _WIDER:
        eased = {
            n: _rounded(system, n, failed.bounds[n] * wider) if failed.bounds[n] > cap else cap
            for n, cap in caps.items()
        }
        if eased.get(MISSES, 0.0) > _USELESS or eased.get(FALSE_DISCOVERIES, 0.0) >= 1:
            break
        if keeper.can_keep(eased):
            fix = _settings(system, eased)
            break
    return Mistake(_place(system, next(iter(caps))), f"{cause}: that takes {need}", fix)


def _within_the_log(system: System, keeper: Keeper) -> Design:
    """The policy may not go where a gated log is blank, so the targets that the log's gate stopped are lost."""
    lost = keeper.validation.planner.plan(Prices(0.0, 1.0, 0.0), {}).figures.miss_rate
    eased = replace(system, max_miss_rate=lost + (1 - lost) * system.caps[MISSES])
    cause = (
        f"max_miss_rate cannot be met from this log, whose own gate stopped about {percent(lost, 2)} of the targets; "
        "the policy keeps the cap on the rest"
    )
    warning = Mistake(_place(system, MISSES), cause, "log every score on every frame", "warning")
    found = Design.of(system, solve(eased, keeper.validation.model))
    return estimated(replace(found, bound=None, targets=eased.caps, warnings=(warning,)), keeper.validation)


def _growth(keeper: Keeper, best: Attempt, name: str, cap: float) -> float | None:
    """By what factor the table must grow for the rate counted on it to be promised, if any would do."""
    trials, level = best.counts[name], keeper.level
    if not level or not isinstance(trials, Trials) or cap <= 0:
        return None
    worth = min(trials.independent(cap, level), keeper.trials[name])
    if not (rate := METRICS[name].value(keeper.problem, best.expected)):
        return max(trials_needed(cap, level) / worth, _GROWTHS[0])
    return next((factor for factor in _GROWTHS if binomial_bound(rate, worth * factor, level) <= cap), None)


def _data(system: System, keeper: Keeper, name: str, share: float, more: str = "") -> str:
    """A share of the table's evidence on one kind of error, in the user's terms."""
    table = distinct_rows(keeper.validation.table)
    rows = table.labels if name == MISSES else ~table.labels

    def some(count: int, noun: str) -> str:
        return counted(max(math.ceil(count * share - 1e-9), 1), noun).replace(" ", f"{more} ", 1)

    if name == ALARMS and system.period:
        size, unit = lifetime(rows.sum() * share * system.period, hours=True).split()
        text = f"{size}{more} {unit} of negatives"
    elif name == MISSES and system.events:
        text = some(int(table.onsets.sum()), "event")
    else:
        text = some(int(rows.sum()), "positive" if name == MISSES else "negative")
    if table.groups is not None:
        return f"{text} in {some(len(np.unique(table.groups[rows])), 'group')}"
    if name == MISSES and not system.events and neighbours_are_alike(table):
        return f"{text} in {some(int(table.onsets.sum()), 'run')}"
    return text


def _settings(system: System, eased: Caps) -> str:
    changed = (demand(system, name, cap) for name, cap in eased.items() if cap != system.caps[name])
    return "set " + " and ".join(f"{setting} = {value}" for setting, value in changed)


def _basis(system: System) -> str:
    return f"be promised at {percent(system.confidence)} confidence" if system.confidence else "be met on held-out rows"


def _place(system: System, name: str) -> Span:
    return system.spans.get(METRICS[name].setting, system.span)


def _rounded(system: System, name: str, cap: float) -> float:
    """Up, to three figures in the unit that the spec would write it in."""
    scale = (1 - system.prior) * 3600 / system.period if name == ALARMS and system.period else 1.0
    rounded = float(rounded_up(cap * scale, 3)) / scale
    return rounded if name == COST else min(rounded, 1.0)
