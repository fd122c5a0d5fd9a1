"""What a policy achieves, in words: its figures, what they rest on, and those of its other profiles."""

from __future__ import annotations

from collections.abc import Iterator

from gpgraph.base.formatting import amount, columns, listed, number, percent
from gpgraph.design.result import Design
from gpgraph.explain.devices import startup_cost
from gpgraph.spec.problem import ALWAYS_ON
from gpgraph.views import phrases
from gpgraph.views.headline import WORST_CASE, headline

_LEAST_GAP = 1e-6  # between a policy and its bound, below which rounding leaves nothing to claim


def result_lines(design: Design) -> Iterator[str]:
    """Yields the main figures under a title that names their basis, and the notes on them."""
    yield headline(design).title
    yield from _figure_lines(design)
    yield from (f"  {note}" for note in _notes(design) if note)


def profile_lines(design: Design) -> Iterator[str]:
    """Yields each further profile's figures, on the same basis as the main ones."""
    for name, own in design.profiles.items():
        yield f"Profile {name}: {phrases.aim(own)} (--profile {name} shows its rules)"
        yield from _figure_lines(own)
        yield from (f"  {note}" for note in (*_promise(own), _plain_note(own)) if note)


def _figure_lines(design: Design) -> list[str]:
    rows = headline(design).rows
    if not design.estimates:
        return columns([[row.name, row.value, row.demand and f"demand: {row.verdict}"] for row in rows])
    titles = ["", "", "95% interval", "demand" if design.system.caps else ""]
    return columns([titles, *([row.name, row.value, row.interval, row.verdict] for row in rows)])


def _notes(design: Design) -> Iterator[str]:
    system, found = design.system, headline(design)
    yield phrases.truth_note(system)
    yield from phrases.counting_notes(system)
    if system.full_cost:
        full, share = amount(system.full_cost, system.unit), percent(found.figures.cost / system.full_cost)
        yield f"The cost is {share} of the {full} that running everything takes."
    yield _cost_breakdown(design)
    if found.basis == WORST_CASE:
        yield _nominal_note(design)
    if design.bound is not None and not system.fitted:
        gap = 1 - design.bound / design.objective if design.objective else 0.0
        what = "that meets the caps has a cost" if system.minimises_cost else "has a risk"
        yield f"No policy {what} more than {percent(max(gap, _LEAST_GAP))} lower."
    yield _plain_note(design)
    yield from _promise(design)
    if design.estimates and design.training:
        yield phrases.intervals_note(design.training.draw_kind, design.training.draws)
    elif system.fitted:
        yield "The table is too small to cross-validate, so these figures flatter. Give `gpgraph evaluate` a new table."
    yield _auto_note(design)


def _cost_breakdown(design: Design) -> str:
    """The parts of the cost that are not the running of nodes."""
    system, cost = design.system, headline(design).figures.cost
    parts = {
        "sleep": system.sleep,
        "start-ups": startup_cost(design, design.worst_case_traffic, design.worst_case),
        "positives": system.positive_cost * design.positive_share,
    }
    said = [f"{percent(min(part / cost, 1), 2)} goes on {name}" for name, part in parts.items() if part and cost]
    return f"Of that cost, {listed(said)}." if said else ""


def _nominal_note(design: Design) -> str:
    system, nominal = design.system, design.nominal
    figures = [
        f"{phrases.miss_name(system)} {percent(nominal.miss_rate)}",
        f"{phrases.false_alarm_name(system)} {phrases.false_alarms(system, nominal.false_alarm_rate)}",
        f"mean cost per frame {amount(nominal.cost, system.unit)}",
    ]
    return f"With the distributions as given: {listed(figures)}."


def _plain_note(design: Design) -> str:
    if not design.plain:
        return ""
    thresholds = "a threshold on each score, with timers" if design.system.is_stream else "a threshold on each score"
    policy = "running every node on every frame" if design.plain == ALWAYS_ON else thresholds
    return f"A plain policy won: {policy}. Nothing cleverer did better on held-out rows."


def _promise(design: Design) -> Iterator[str]:
    system, estimates = design.system, design.estimates
    if not estimates:
        return
    if design.promised:
        which = "the demand holds" if len(system.caps) == 1 else "all the demands hold"
        yield f"Promised: with {percent(system.confidence or 0)} confidence, {which} on new data like this table's."
    elif not system.confidence and not headline(design).broken:
        unsure = [metric for metric, cap in system.caps.items() if estimates[metric].high > cap]
        names = list(map(phrases.rate_name, unsure))
        if names:
            yield f"The true {listed(names)} may break the demand. Set `confidence` to make that unlikely."
    if estimates.blind_rows:
        yield phrases.blind_note(estimates.blind_rows)


def _auto_note(design: Design) -> str:
    if not (choice := design.doubt):
        return ""
    autos = [node for node in design.system.nodes if node.auto]
    chosen = [
        f"{node.name}.{name} = {' / '.join(dict.fromkeys(map(number, pair)))}"
        for node in autos
        for name in node.auto
        if any(pair := getattr(node.uncertainty, name))
    ]
    if chosen and choice.risk is not None and choice.risk_without is not None:
        gain = f"lowers the held-out risk from {number(choice.risk_without)} to {number(choice.risk)}"
        return f"auto chose {listed(chosen)} (absent / present), which {gain}."
    names = dict.fromkeys(f"{name} = 0" for node in autos for name in node.auto)
    return f"auto chose {listed(list(names) or ['nothing'])}: {choice.reason}."
