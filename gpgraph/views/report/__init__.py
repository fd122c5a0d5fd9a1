"""The whole case for a design, as one HTML page that needs nothing else."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from gpgraph.analysis import curves
from gpgraph.analysis.cautions import cautions
from gpgraph.analysis.compare import Comparison
from gpgraph.analysis.evaluate import HELD_OUT, Evaluation
from gpgraph.analysis.propositions import duty_verdict, early_verdicts
from gpgraph.analysis.ranges import admissible_ranges
from gpgraph.base.errors import SpecError, printable
from gpgraph.base.formatting import amount, percent
from gpgraph.base.rendering import render
from gpgraph.solver.solution import Solution
from gpgraph.views import comparison as compared
from gpgraph.views import evaluation as evaluated
from gpgraph.views import phrases
from gpgraph.views.charts import encoded, styled
from gpgraph.views.dot import dot_source
from gpgraph.views.picture import draw
from gpgraph.views.report import plots
from gpgraph.views.summary import result_notes, result_rows

_MOST_NODES = 12
_POINTS = 13


@dataclass(frozen=True)
class _Picture:
    caption: str
    address: str


def report_html(solution: Solution, dropped: Sequence[int], evaluation: Evaluation | None) -> str:
    """With nothing `dropped`, the shorter design leaves out all that lies between the entries and the terminals."""
    system, comparison = solution.system, _comparison(solution, dropped)
    nodes = solution.busiest(system.order, _MOST_NODES)
    diagram = draw(dot_source(solution), "svg")
    width = re.search(rb'<svg width="(\d+)pt"', diagram)
    seen = comparison.on(evaluation.table) if evaluation and evaluation.basis == HELD_OUT else None
    verdict = duty_verdict(comparison.design)
    with styled():
        pictures = _system_pictures(comparison, nodes)
        by_node = _node_pictures(solution, nodes)
    return render(
        "report.html.j2",
        system=system,
        solution=solution,
        phrases=phrases,
        percent=percent,
        amount=amount,
        printable=printable,
        runs=solution.runs(solution.design_traffic),
        headline=compared.headline(comparison, seen or comparison.design),
        held_out=seen and compared.design_rows(comparison, seen),
        duty=list(compared.duty_sentences(verdict)),
        wins=verdict.real_margin >= 0,
        early=compared.early_sentences(comparison, early_verdicts(solution)),
        results=[["", "design", "nominal"], *result_rows(solution)],
        notes=[note.replace("`", "") for note in result_notes(solution)],
        warnings=[caution.cause for caution in cautions(solution)],
        designs={
            basis: compared.design_rows(comparison, getattr(comparison, basis)) for basis in ("design", "nominal")
        },
        evaluation=evaluation
        and {
            "title": evaluated.describe_rows(evaluation.table, evaluation.basis),
            "rows": evaluated.measure_rows(evaluation),
            "notes": list(evaluated.evaluation_notes(evaluation)),
            "measures": {key: measure.observed for key, measure in evaluation.measures.items()},
        },
        diagram=_address(diagram),
        diagram_width=int(width[1]) * 4 // 3 if width else 800,
        pictures=pictures,
        by_node=by_node,
    )


def _comparison(solution: Solution, dropped: Sequence[int]) -> Comparison:
    system = solution.system
    if not dropped:
        inner = system.inner
        with suppress(SpecError):  # the shorter design may be unable to meet the budget
            return Comparison.of(solution, [node for node in inner if node not in system.entries] or inner)
    return Comparison.of(solution, dropped)


def _system_pictures(comparison: Comparison, nodes: Sequence[int]) -> dict[str, list[_Picture]]:
    solution, prior = comparison.guided, comparison.guided.system.prior
    word, swept = phrases.cost_word(solution.system), curves.over_priors(comparison, _POINTS)
    measures = {"risk": "Risk", "cost": word.capitalize(), "false_alarm_rate": "False alarms", "miss_rate": "Misses"}
    return {
        "trade": [
            _picture(f"Error against {word}", plots.frontier, comparison, curves.frontier(solution, _POINTS)),
            _picture("Risk breakdown against the prior", plots.breakdown, swept, prior),
        ],
        "priors": [
            _picture(f"{name} against the prior", plots.against_prior, key, swept, prior)
            for key, name in measures.items()
        ],
        "marginal": [
            _picture("ROC of each node alone", plots.operating, solution, nodes, False),
            _picture("Precision-recall of each node alone", plots.operating, solution, nodes, True),
        ],
    }


def _node_pictures(solution: Solution, nodes: Sequence[int]) -> dict[int, list[_Picture]]:
    ranges, steps = admissible_ranges(solution), {node: curves.busiest_step(solution, node) for node in nodes}
    grids = {step: plots.beliefs_over(solution, ranges[node].posterior_range) for node, step in steps.items()}
    values = curves.values(solution, grids)
    return {
        node: [
            _picture("Nominal and least-favourable densities", plots.densities, solution, node),
            _picture("Value function and decision regions", plots.value, solution, step, ranges[node], values[step]),
            _picture("Activation probabilities", plots.activations, solution, step, ranges[node]),
        ]
        for node, step in steps.items()
    }


def _picture(caption: str, plot: Callable[..., None], *arguments: Any) -> _Picture:
    figure = Figure(figsize=(4.1, 3.4), layout="constrained")
    plot(figure.add_subplot(), *arguments)
    figure.legend(loc="outside lower center", ncols=2, handlelength=2.6, columnspacing=1.2)
    return _Picture(caption, _address(encoded(figure, "svg")))


def _address(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
