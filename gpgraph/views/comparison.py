"""A comparison with duty-cycling, as text and as JSON."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from textwrap import fill
from typing import Any

from gpgraph.analysis.compare import Comparison, Designs
from gpgraph.analysis.evaluate import basis_of
from gpgraph.analysis.propositions import DutyVerdict, EarlyVerdict, duty_verdict, early_verdicts
from gpgraph.base.errors import printable
from gpgraph.base.formatting import amount, columns, listed, number, percent
from gpgraph.tables import Table
from gpgraph.views import phrases
from gpgraph.views.document import heading
from gpgraph.views.evaluation import describe_rows


def design_names(comparison: Comparison) -> dict[str, str]:
    names = {"guided": "guided", "duty_cycle": "real duty cycle", "always_on": "always on"}
    names |= {"ideal_off": "ideal duty cycle, off", "ideal_on": "ideal duty cycle, on"}
    return names | ({"without": f"without {listed(list(comparison.dropped), 3)}"} if comparison.dropped else {})


def comparison_text(comparison: Comparison, table: Table | None) -> str:
    solution, system = comparison.guided, comparison.guided.system
    training = phrases.training_mark(system)
    if table:
        bases = {f"On {describe_rows(table, basis_of(system, table))}": comparison.on(table)}
    elif design_rows(comparison, comparison.design) == design_rows(comparison, comparison.nominal):
        bases = {f"Under the model{training}": comparison.design}
    else:
        bases = {
            f"Under the design model{training}": comparison.design,
            f"Under the nominal model{training}": comparison.nominal,
        }
    lines = [f"{system.name}: {phrases.demands(solution)}", "In brackets: each figure over that of guided processing."]
    for title, designs in bases.items():
        lines += ["", title, *columns(design_rows(comparison, designs)), *_wrapped([headline(comparison, designs)])]
    lines += ["", f"Does it beat every duty cycle? (Proposition 3, design model){training}"]
    lines += _wrapped(list(duty_sentences(duty_verdict(comparison.design))))
    if verdicts := early_verdicts(solution):
        lines += ["", f"Would early positives help? (Proposition 2, design model){training}"]
        lines += _wrapped(early_sentences(comparison, verdicts))
    return "\n".join(map(printable, lines))


def design_rows(comparison: Comparison, designs: Designs) -> list[list[str]]:
    """With a header."""
    rows = [["", "risk", "mean cost", "miss rate", "false-alarm rate"]]
    for key, name in design_names(comparison).items():
        figures = designs.figures[key]
        cells = [number(designs.risk(key)), amount(figures.cost, designs.system.unit)]
        cells += [percent(figures.miss_rate), percent(figures.false_alarm_rate)]
        ratios = [
            "" if key == "guided" or ratio is None else f" ({number(ratio, 3)}x)"
            for ratio in _ratios(designs, key).values()
        ]
        rows.append([name, *(cell + ratio for cell, ratio in zip(cells, ratios))])
    return rows


def headline(comparison: Comparison, designs: Designs) -> str:
    ours, theirs, system = designs.figures["guided"], designs.figures["duty_cycle"], designs.system
    terminal = comparison.terminal.system.nodes[0].name
    equal = f"At equal {phrases.cost_word(system)}, a duty cycle runs {terminal} on {percent(designs.duty)} of frames."
    if abs(ours.cost - theirs.cost) > 1e-9 * ours.cost:
        equal = f"No duty cycle costs just the same: the nearest runs {terminal} on {percent(designs.duty)} of frames."
    misses = _versus(ours.miss_rate, theirs.miss_rate, "misses")
    alarms = _versus(ours.false_alarm_rate, theirs.false_alarm_rate, "false alarms")
    return f"{equal} Guided processing has {misses} and {alarms}."


def duty_sentences(verdict: DutyVerdict) -> Iterator[str]:
    def condition(name: str, margin: float, rival: str) -> str:
        outcome, side = ("holds", "below") if margin >= 0 else ("fails", "above")
        return f"The {name} condition {outcome}: guided risk is {number(abs(margin))} {side} that of {rival}."

    yield condition("first", verdict.off_margin, "a detector that is always off")
    yield condition("second", verdict.on_margin, "an ideal detector that is always on")
    if verdict.holds:
        yield "So no duty cycle, ideal or real, has a lower risk."
    elif verdict.real_margin >= 0:
        yield f"That is no proof, but the best real duty cycle has {number(verdict.real_margin)} more risk."
    else:
        best = "running the terminal on every frame" if verdict.real_duty else "never waking, and missing everything,"
        yield f"At this lambda, {best} has {number(-verdict.real_margin)} less risk."


def early_sentences(comparison: Comparison, verdicts: list[EarlyVerdict]) -> list[str]:
    skipped = len(comparison.guided.system.inner) - len(verdicts)
    return [*map(_early_sentence, verdicts), *[f"The {skipped:,} least used nodes were not examined."] * bool(skipped)]


def comparison_document(comparison: Comparison, table: Table | None) -> dict[str, Any]:
    solution, verdict = comparison.guided, duty_verdict(comparison.design)
    return heading(solution.system) | {
        "prior": solution.system.prior,
        "lambda": solution.price,
        "training": bool(solution.system.fitted),
        "terminal": comparison.terminal.system.nodes[0].name,
        "without": list(comparison.dropped),
        "design": _entry(comparison.design),
        "nominal": _entry(comparison.nominal),
        "table": table
        and {"name": table.name, "basis": basis_of(solution.system, table), **_entry(comparison.on(table))},
        "beats_duty_cycling": {"holds": verdict.holds, **asdict(verdict)},
        "early_positives": [{**asdict(early), "helps": early.helps} for early in early_verdicts(solution)],
    }


def _early_sentence(verdict: EarlyVerdict) -> str:
    if verdict.highest_belief is None:
        return f"At {verdict.node}, no: it would not run even then."
    reach = f"the belief reaches {percent(verdict.highest_belief)} at most"
    if verdict.threshold is None:
        return f"At {verdict.node}, no: saying positive never pays there, and {reach}."
    margin = number(100 * abs(verdict.highest_belief - verdict.threshold), 3)
    facts = f"saying positive pays from a belief of {percent(verdict.threshold)}, and {reach}"
    if verdict.helps:
        saves = "They are on, and save" if verdict.allowed else "They would save"
        return f"At {verdict.node}, yes: {facts} ({margin} points over). {saves} {percent(verdict.saving)} of the risk."
    if verdict.highest_belief < verdict.threshold:
        return f"At {verdict.node}, no: {facts} ({margin} points short)."
    return f"At {verdict.node}, no: {facts}, but on too few frames to change the risk."


def _versus(ours: float, theirs: float, noun: str) -> str:
    if ours == theirs or (min(ours, theirs) > 0 and 0.995 < ours / theirs < 1.005):
        return f"as many {noun}"
    if min(ours, theirs) == 0:
        return f"{noun} at a rate of {percent(ours)} against {percent(theirs)}"
    return f"{number(max(ours / theirs, theirs / ours), 3)} times {'fewer' if ours < theirs else 'more'} {noun}"


def _ratios(designs: Designs, key: str) -> dict[str, float | None]:
    ours, theirs = ({"risk": designs.risk(name), **asdict(designs.figures[name])} for name in ("guided", key))
    return {name: theirs[name] / value if value > 1e-200 else None for name, value in ours.items()}


def _entry(designs: Designs) -> dict[str, Any]:
    entry: dict[str, Any] = {key: asdict(figures) for key, figures in designs.figures.items()}
    entry["duty_cycle"]["duty"] = designs.duty
    risks, ratios = (
        {key: of(key) for key in designs.figures} for of in (designs.risk, lambda key: _ratios(designs, key))
    )
    return entry | {"risks": risks, "ratios": ratios}


def _wrapped(sentences: list[str]) -> list[str]:
    return [
        line
        for text in sentences
        for line in fill(text, 110, initial_indent="  ", subsequent_indent="    ").splitlines()
    ]
