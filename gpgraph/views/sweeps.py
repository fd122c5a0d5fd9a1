"""A sweep as a table, CSV or JSON."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from gpgraph.analysis.sweep import Axis, Point
from gpgraph.base.errors import printable
from gpgraph.base.formatting import amount, columns, number, percent
from gpgraph.base.writing import CSV_MARKER, csv_text
from gpgraph.language.system import System
from gpgraph.views import phrases
from gpgraph.views.document import heading

_FIGURES = ("cost", "miss_rate", "false_alarm_rate")


def axis_title(axis: Axis) -> str:
    return f"{axis.setting} ({'1' * axis.unit.startswith('/')}{axis.unit})" if axis.unit else axis.setting


def sweep_title(system: System) -> str:
    return "; ".join(filter(None, [f"{system.name} under the design model", phrases.basis_note(system)]))


def sweep_text(system: System, axis: Axis, points: Sequence[Point]) -> str:
    names = ["risk", "Bayes risk", "mean cost", "miss rate", "false-alarm rate", "duty cycle's miss rate"]
    rows = [[axis_title(axis), *names]]
    for point in points:
        cells = ["-"] * len(names)
        if point.comparison:
            designs = point.comparison.design
            ours, theirs = designs.figures["guided"], designs.figures["duty_cycle"]
            cells = [number(designs.risk("guided")), number(designs.bayes_risk("guided"))]
            cells += [amount(ours.cost, system.unit)]
            cells += map(percent, (ours.miss_rate, ours.false_alarm_rate, theirs.miss_rate))
        rows.append([number(point.value), *cells])
    refusals = [f"  At {number(point.value)}, {point.refusal}." for point in points if point.refusal]
    return "\n".join(map(printable, [sweep_title(system), "", *columns(rows), *refusals]))


def sweep_document(system: System, axis: Axis, points: Sequence[Point]) -> dict[str, Any]:
    described = {"setting": axis.setting, "setting_unit": axis.unit or None, "training": bool(system.fitted)}
    return heading(system) | described | {"points": [_entry(point) for point in points]}


def sweep_csv(system: System, axis: Axis, points: Sequence[Point]) -> str:
    """Costs are in the system's unit."""
    groups = {"design": _FIGURES, "nominal": _FIGURES, "duty_cycle": (*_FIGURES, "duty")}
    keys = [(group, name) for group, names in groups.items() for name in names]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        [csv_text(axis_title(axis)), "effective_lambda", "risk", "bayes_risk", *map("_".join, keys), "unit", CSV_MARKER]
    )
    for point in points:
        entry = _entry(point)
        figures = [entry[group] and entry[group][name] for group, name in keys]
        note = point.refusal or phrases.basis_note(system)
        writer.writerow(
            [
                point.value,
                entry["lambda"],
                entry["risk"],
                entry["bayes_risk"],
                *figures,
                csv_text(system.unit.symbol or ""),
                note,
            ]
        )
    return text.getvalue()


def _entry(point: Point) -> dict[str, Any]:
    entry = {"value": point.value, **dict.fromkeys(["lambda", "risk", "bayes_risk", "design", "nominal", "duty_cycle"])}
    if not point.comparison:
        return entry | {"refusal": point.refusal}
    guided, designs = point.comparison.guided, point.comparison.design
    duty_cycle = {**asdict(designs.figures["duty_cycle"]), "duty": designs.duty}
    figures = {"design": asdict(guided.design), "nominal": asdict(guided.nominal), "duty_cycle": duty_cycle}
    return entry | {
        "lambda": guided.price,
        "risk": guided.risk,
        "bayes_risk": designs.bayes_risk("guided"),
        **figures,
        "refusal": None,
    }
