"""An evaluation as text and as JSON."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

from gpgraph.analysis.evaluate import CROSS_VALIDATED, TRAINING, Evaluation, Measure
from gpgraph.base.errors import printable
from gpgraph.base.formatting import amount, columns, counted, listed, number, percent
from gpgraph.tables import Table
from gpgraph.views.document import heading
from gpgraph.views.phrases import training_mark

_NAMES = {"miss_rate": "miss rate", "false_alarm_rate": "false-alarm rate", "cost": "mean cost per frame"}
_DISAGREES = "<- disagrees"


def describe_rows(table: Table, basis: str) -> str:
    kind = "TRAINING row" if basis == TRAINING else f"{basis} row"
    caveat = "; the policy was fitted to some or all of them, so the figures flatter it" * (basis == TRAINING)
    return f"{counted(len(table.labels), kind)} of {table.name} ({table.positives:,} positive){caveat}"


def evaluation_text(evaluation: Evaluation) -> str:
    system, counts = evaluation.solution.system, evaluation.confusion
    confusion = [
        ["", "said positive", "said negative"],
        ["target present", f"{counts['true_positives']:,}", f"{counts['false_negatives']:,}"],
        ["target absent", f"{counts['false_positives']:,}", f"{counts['true_negatives']:,}"],
    ]
    lines = [f"{system.name} on {describe_rows(evaluation.table, evaluation.basis)}", "", *columns(confusion), ""]
    return "\n".join(
        map(printable, [*lines, *columns(measure_rows(evaluation)), "", *evaluation_notes(evaluation)])
    ).strip()


def measure_rows(evaluation: Evaluation) -> list[list[str]]:
    """With a header."""
    system = evaluation.solution.system
    styles: dict[str, Callable[[float], str]] = {"cost": lambda cost: amount(cost, system.unit), "risk": number}
    rows = [["", "observed", "95% interval", "predicted" + training_mark(system), ""]]
    rows += [
        _row(_NAMES.get(key, key), measure, styles.get(key, percent)) for key, measure in evaluation.measures.items()
    ]
    return rows + [_row(f"{name} runs on", measure, percent) for name, measure in evaluation.runs.items()]


def evaluation_notes(evaluation: Evaluation) -> Iterator[str]:
    system, table, at_prior = evaluation.solution.system, evaluation.table, evaluation.at_prior
    if evaluation.basis == CROSS_VALIDATED:
        yield f"Each of {evaluation.folds} folds was decided by a policy fitted to the others."
    if table.groups is not None:
        yield f"The intervals treat each of the {counted(int(table.groups.max()) + 1, 'group')} as one draw."
    else:
        yield "The intervals take rows as independent. If they come in clips or days, pass --group COLUMN."
    if names := [name for name, *_, remark in measure_rows(evaluation) if remark]:
        what = listed([name.replace(" runs on", " traffic") for name in names])
        yield f"The model and the table disagree on {what}: the prediction is outside the interval."
    share = float(table.labels.mean())
    if not 0.9 < share / system.prior < 1.1:
        risk = number(at_prior.risk(system, evaluation.solution.price))
        yield (
            f"The table is {percent(share)} positive. Weighted to the prior of {percent(system.prior)}, "
            f"mean cost is {amount(at_prior.cost, system.unit)} and risk {risk}."
        )


def evaluation_document(evaluation: Evaluation) -> dict[str, Any]:
    solution, table = evaluation.solution, evaluation.table
    return heading(solution.system) | {
        "table": table.name,
        "basis": evaluation.basis,
        "folds": evaluation.folds,
        "rows": len(table.labels),
        "positives": table.positives,
        "missing": table.missing(),
        "lambda": solution.price,
        "confusion": evaluation.confusion,
        **{key: _entry(measure) for key, measure in evaluation.measures.items()},
        "runs": {name: _entry(measure) for name, measure in evaluation.runs.items()},
        "at_prior": {**asdict(evaluation.at_prior), "risk": evaluation.at_prior.risk(solution.system, solution.price)},
    }


def _row(name: str, measure: Measure, show: Callable[[float], str]) -> list[str]:
    seen = measure.observed
    observed = [show(seen.value), f"{show(seen.low)} to {show(seen.high)}"] if seen else ["none", ""]
    return [
        name,
        *observed,
        "none" if measure.predicted is None else show(measure.predicted),
        _DISAGREES * measure.disagrees,
    ]


def _entry(measure: Measure) -> dict[str, Any]:
    seen = measure.observed
    observed = {"observed": seen and seen.value, "interval": seen and [seen.low, seen.high]}
    return {**observed, "predicted": measure.predicted, "disagrees": measure.disagrees}
