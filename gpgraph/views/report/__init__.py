"""The whole case for a design, as one HTML page that needs nothing else. It answers a reviewer's four questions.

The policy is replayed on a table once, and every figure and picture of it comes from that replay. A saved policy is
never solved, so the parts that need a solve or the training rows are left out, and the page says why.
"""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gpgraph.base.errors import printable
from gpgraph.base.formatting import amount, percent
from gpgraph.base.progress import step
from gpgraph.base.rendering import render
from gpgraph.design.finishing import all_warnings
from gpgraph.design.result import Design
from gpgraph.evaluation import CROSS_VALIDATED, Evaluation, table_warnings
from gpgraph.evaluation.audit import Audit
from gpgraph.explain.regions import Visits, visits
from gpgraph.explain.simulation import simulated
from gpgraph.measure.replay import Replay
from gpgraph.studies.compare import Comparison
from gpgraph.studies.frontier import frontier, is_slow
from gpgraph.views import phrases
from gpgraph.views.audit import audit_sheet
from gpgraph.views.charts import styled
from gpgraph.views.comparison import bases
from gpgraph.views.evaluation import context_notes, describe_rows, evaluation_sheet
from gpgraph.views.groups import group_section
from gpgraph.views.report import appendix, demands
from gpgraph.views.report.demands import Findings
from gpgraph.views.report.images import Image, diagram, plotted, small_figure
from gpgraph.views.report.rivals import contest
from gpgraph.views.report.scores import in_scores
from gpgraph.views.report.slider import slider
from gpgraph.views.report.timeline import overview, scenes, timeline
from gpgraph.views.structure import order_lines, structure_notes
from gpgraph.views.summary import summary

_MOST_NODES = 9  # that get pictures of their own, which is three rows of three
_MOST_GROUPS = 200  # in the page's table, which scrolls
_NEARLY_ALL = 0.995  # of a node's rows, which rounds to 100%


def report_html(
    design: Design, dropped: Sequence[int], given: Evaluation | Audit | None, own: Evaluation | None
) -> str:
    """Returns the page. `given` is the evaluation of the user's table, and `own` that of the spec's if there is none.

    Figures are counted on a labelled table that was given, or else cross-validated, or else worked out from the model.
    """
    system, runs = design.system, design.runs(design.worst_case_traffic)
    judged = given if isinstance(given, Evaluation) else None
    evaluation = judged or own
    nodes = design.busiest([node for node in system.order if runs[node]], _MOST_NODES)
    warnings = [warning.cause for warning in all_warnings(design)]
    if given:
        warnings += [f"{given.table.name}: {each.cause}" for each in table_warnings(system, given.table)]
    script = Path(__file__).with_name("slider.js").read_text(encoding="utf-8")
    with styled():
        studies = {"slider": None, "contest": None, "priors": []} if design.saved else _studies(design, dropped, judged)
        with step("drawing"):
            pictures = _behaviour(design, evaluation, nodes) | {
                "diagram": diagram(design),
                "alone": appendix.each_alone(design, nodes) if nodes else [],
                "by_node": appendix.by_node(design, nodes),
            }
    return render(
        "report.html.j2",
        system=system,
        design=design,
        phrases=phrases,
        percent=percent,
        amount=amount,
        printable=printable,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        warnings=list(dict.fromkeys(warnings)),
        audit=audit_sheet(given) if isinstance(given, Audit) else None,
        groups=evaluation and group_section(system, evaluation.replay, _MOST_GROUPS),
        groups_basis=evaluation and describe_rows(evaluation.table, evaluation.basis),
        runs=runs,
        order="\n".join(order_lines(design)),
        structure=list(structure_notes(design)),
        summary=summary(design),
        evaluation=evaluation and evaluation_sheet(evaluation, groups=False).text(),
        **_demands(design, judged),
        **pictures,
        **studies,
    )


def _demands(design: Design, judged: Evaluation | None) -> dict[str, Any]:
    findings = _findings(design, judged)
    gauges = demands.gauges(findings)
    profiles = [findings, *(_findings(each, judged and judged.of_another(each)) for each in design.profiles.values())]
    return {
        "gauges": gauges,
        "answer": " ".join([demands.answer(findings, gauges), *demands.profile_answers(profiles[1:])]),
        "caveats": context_notes(design),
        "basis": _basis(design, judged),
        "profiles": demands.profile_rows(profiles) if design.profiles else [],
    }


def _findings(design: Design, judged: Evaluation | None) -> Findings:
    return Findings.on_rows(judged) if judged else Findings.foreseen(design)


def _basis(design: Design, judged: Evaluation | None) -> str:
    """Says where the gauges' figures come from."""
    system = design.system
    weighted = f"weighted to the spec's prior of {percent(system.prior)}"
    key = "The dot is the figure, and the pale band its 95% interval. Both hold only for data like these rows."
    if judged:
        rows = describe_rows(judged.table, judged.basis)
        return " ".join(
            [f"Counted on {rows}, {weighted if judged.reaches_prior else 'as they stand'}.", key, *judged.table.notes]
        )
    if design.estimates and (training := design.training):
        rows = f"{training.rows:,} training rows ({training.positives:,} positive)"
        return " ".join([f"Cross-validated on the {rows}, {weighted}.", key, *design.table_notes])
    if system.fitted:
        return "Counted on the training rows. The table is too small to split, so these figures flatter the policy."
    worst = ", at the worst that ε and ν allow" if any(node.uncertainty for node in system.nodes) else ""
    return f"The figures are worked out from the declared distributions{worst}, and are as sure as those are."


def _studies(design: Design, dropped: Sequence[int], judged: Evaluation | None) -> dict[str, Any]:
    """The parts that solve again. They need a table with both classes, and otherwise go as if there were none."""
    system, seen = design.system, judged.replay if judged and 0 < judged.table.prior < 1 else None
    with step("tuning the rivals"):
        comparison = Comparison.of(design, dropped)
        found = bases(design, comparison, seen)
    with step("solving along the curve"):
        curve = frontier(design)
    with step("drawing"):
        by_priors = not (system.is_stream or is_slow(design))
        return {
            "contest": contest(system, comparison, found),
            "slider": slider(design, comparison, next(iter(found.values())), curve, judged if seen else None),
            "priors": appendix.against_priors(system, comparison, curve.points) if by_priors else [],
        }


def _behaviour(design: Design, evaluation: Evaluation | None, nodes: Sequence[int]) -> dict[str, Any]:
    """What the policy does on the rows at hand. Held-out rows show its trouble, which training rows would hide."""
    found: dict[str, Any] = {"in_scores": [], "in_time": [], "events": {}}
    if evaluation and evaluation.basis != CROSS_VALIDATED:
        seen, source = evaluation.replay, evaluation.table.name
    elif evaluation:
        seen, source = design.replay(evaluation.table), f"{evaluation.table.name} (the training rows)"
    elif design.saved and design.system.fitted:
        return found | {"source": None}
    else:
        seen = design.replay(simulated(design))
        source = "a simulation of the model, in which rare targets are made commoner"
    visited = visits(design, seen, nodes)
    found |= {
        "source": source,
        "in_scores": [_in_scores(each) for each in visited],
        "several_rules": any(each.share < _NEARLY_ALL for each in visited),
    }
    if not design.system.is_stream:
        return found
    if evaluation and evaluation.basis == CROSS_VALIDATED:
        seen, source = evaluation.replay, f"{evaluation.table.name}, each row decided by a policy fitted without it"
    return found | {
        "in_time": _in_time(design, seen),
        "time_source": source,
        "events": demands.event_facts(design.system, seen),
    }


def _in_time(design: Design, seen: Replay) -> list[Image]:
    close = [plotted(timeline(design, seen, scene), scene.caption) for scene in scenes(seen)]
    return [plotted(overview(design, seen), "Every event and false alarm"), *close]


def _in_scores(seen: Visits) -> Image:
    name = seen.design.system.nodes[seen.node].name
    caption = f"{name} ({percent(seen.share, 2)} of its rows)" if seen.share < _NEARLY_ALL else name
    return plotted(small_figure(in_scores, seen), caption)
