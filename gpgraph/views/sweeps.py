"""A sweep as a table, CSV or JSON."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from gpgraph.base.errors import printable
from gpgraph.base.formatting import amount, columns, number, percent
from gpgraph.base.writing import CSV_MARKER, csv_text
from gpgraph.design.result import Design
from gpgraph.measure.metrics import ALARMS, COST, FALSE_DISCOVERIES, METRICS, MISSES
from gpgraph.spec.system import System
from gpgraph.studies.compare import DUTY_CYCLE, GUIDED
from gpgraph.studies.sweep import Axis, Point
from gpgraph.views import phrases
from gpgraph.views.document import heading
from gpgraph.views.evaluation import context_entry, context_notes
from gpgraph.views.measures import styles

_FIGURES = (COST, MISSES, ALARMS)


def axis_title(axis: Axis) -> str:
    """Returns the setting's name, with its unit."""
    unit = f"1{axis.unit}" if axis.unit.startswith("/") else axis.unit
    return f"{axis.setting} ({unit})" if unit else axis.setting


def sweep_title(system: System, points: Sequence[Point]) -> str:
    """Says where the figures come from."""
    if all(point.design.estimates for point in points if point.design):
        return f"{system.name} on held-out rows, by cross-validation"
    return "; ".join(filter(None, [f"{system.name} under the worst-case model", phrases.basis_note(system)]))


def sweep_text(design: Design, axis: Axis, points: Sequence[Point]) -> str:
    """Returns a row for each value, and then why any has no policy."""
    system, show = design.system, partial(percent, digits=4) if axis.percent else number
    metrics, shown = _metrics(points), styles(system)
    names = ["risk", "Bayes risk", "mean cost", *(shown[name].name for name in metrics[1:])]
    if system.is_stream:
        names.append(f"best duty cycle's {'cost' if system.minimises_cost else 'risk'}")
    else:
        names.append("duty cycle's miss rate")
    rows = [[axis_title(axis), *names]]
    rows += [[show(point.value), *(_cells(point, metrics) or ["-"] * len(names))] for point in points]
    notes = [f"  At {show(point.value)}, {note}." for point in points for note in _notes(point)]
    return "\n".join(map(printable, [sweep_title(system, points), *context_notes(design), "", *columns(rows), *notes]))


def sweep_document(design: Design, axis: Axis, points: Sequence[Point]) -> dict[str, Any]:
    """Returns what `sweep --json` prints."""
    system = design.system
    described = {"setting": axis.setting, "setting_unit": axis.unit or None, "training": bool(system.fitted)}
    return heading(system) | context_entry(design) | described | {"points": [_entry(point) for point in points]}


def sweep_csv(system: System, axis: Axis, points: Sequence[Point]) -> str:
    """Returns the sweep as CSV, with costs in the system's unit. Precision has a column where it has a floor."""
    groups = {"design": _FIGURES, "nominal": _FIGURES, "duty_cycle": (*_FIGURES, "duty")}
    groups |= {"cross_validated": _FIGURES} if system.fitted else {}
    keys = [(group, name) for group, names in groups.items() for name in names]
    further = ["precision"] if FALSE_DISCOVERIES in _metrics(points) else []
    remarks = ["the design_*, nominal_* and duty_cycle_* columns are from training rows"] if system.fitted else []
    remarks += filter(None, [phrases.truth_note(system)])
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    header = ["effective_lambda", "risk", "bayes_risk", *map("_".join, keys), *further]
    writer.writerow([csv_text(axis_title(axis)), *header, "unit", CSV_MARKER])
    for point in points:
        entry = _entry(point)
        figures = [entry[key] for key in ("value", "lambda", "risk", "bayes_risk")]
        figures += [entry[group] and entry[group][name] for group, name in keys] + [entry[key] for key in further]
        note = point.refusal or "; ".join([*_notes(point), *remarks])
        writer.writerow([*figures, csv_text(system.unit.symbol or ""), csv_text(note)])
    return text.getvalue()


def _metrics(points: Sequence[Point]) -> list[str]:
    """The three figures, and any other metric that is capped."""
    capped = (name for point in points if point.design for name in point.design.system.caps)
    return list(dict.fromkeys([*_FIGURES, *capped]))


def _foreseen(design: Design, metric: str) -> float:
    return (
        design.estimates[metric].value if design.estimates else METRICS[metric].value(design.system, design.worst_case)
    )


def _cells(point: Point, metrics: Sequence[str]) -> list[str] | None:
    if not (point.design and point.comparison):
        return None
    system, standings, shown = point.design.system, point.comparison.foreseen, styles(point.design.system)
    theirs = standings.figures[DUTY_CYCLE]
    if DUTY_CYCLE in standings.blind:
        rival = "cannot be known"
    elif system.is_stream:
        rival = amount(theirs.cost, system.unit) if system.minimises_cost else number(standings.risk(DUTY_CYCLE))
        rival += " (breaks a cap)" if standings.broken(DUTY_CYCLE) else ""
    else:
        rival = percent(theirs.miss_rate)
    figures = [shown[name].show(_foreseen(point.design, name)) for name in metrics]
    return [number(standings.risk(GUIDED)), number(standings.bayes_risk(GUIDED)), *figures, rival]


def _notes(point: Point) -> list[str]:
    """Why there is no policy, or what is wrong with its figures."""
    if not point.design:
        return [point.refusal]
    notes = list(point.warnings)
    if point.design.estimates and point.design.estimates.blind_rows:
        notes.append("the policy wants scores that were never logged, so its figures cannot be known")
    return notes


def _entry(point: Point) -> dict[str, Any]:
    design, comparison = point.design, point.comparison
    if not (design and comparison):
        keys = ["lambda", "risk", "bayes_risk", "design", "nominal", "duty_cycle", "cross_validated", "precision"]
        return {"value": point.value, **dict.fromkeys(keys), "refusal": point.refusal, "warnings": []}
    standings = comparison.worst_case
    return {
        "value": point.value,
        "lambda": design.price,
        "risk": design.risk,
        "bayes_risk": standings.bayes_risk(GUIDED),
        "design": asdict(design.worst_case),
        "nominal": asdict(design.nominal),
        "duty_cycle": {**asdict(standings.figures[DUTY_CYCLE]), "duty": standings.duty},
        "cross_validated": design.estimates and asdict(design.estimates.figures),
        "precision": 1 - _foreseen(design, FALSE_DISCOVERIES) if _foreseen(design, MISSES) < 1 else None,
        "refusal": None,
        "warnings": _notes(point),
    }
