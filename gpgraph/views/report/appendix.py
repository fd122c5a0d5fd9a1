"""The paper's kinds of figure, for the folds at the end of the report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpgraph.design.result import Design
from gpgraph.explain.ranges import admissible_ranges
from gpgraph.spec.system import System
from gpgraph.studies import curves
from gpgraph.studies.compare import Comparison
from gpgraph.studies.sweep import prior_values
from gpgraph.views import phrases
from gpgraph.views.report import plots
from gpgraph.views.report.images import Image, plotted, small_figure

_PRIORS = 9  # enough for a smooth line; each takes three solves


def against_priors(system: System, comparison: Comparison, points: Sequence[Design]) -> list[Image]:
    """Draws the policy beside duty cycles, by cost and by prior. `points` are those of the report's slider."""
    comparison = curves.shortened(comparison)
    swept = curves.over_priors(comparison, np.union1d(prior_values(system, _PRIORS), system.prior))
    word = phrases.cost_word(system)
    found = [
        _image(f"Error against {word}", plots.frontier, system, comparison, [point.worst_case for point in points])
    ]
    if not swept:
        return found
    found.append(_image("Risk breakdown against the prior", plots.breakdown, swept, system.prior))
    measures = {"risk": "Risk", "cost": word.capitalize(), "false_alarm_rate": "False alarms", "miss_rate": "Misses"}
    return found + [
        _image(f"{name} against the prior", plots.against_prior, system, key, swept) for key, name in measures.items()
    ]


def each_alone(design: Design, nodes: Sequence[int]) -> list[Image]:
    """Draws how well each node would detect by itself."""
    return [
        _image("ROC of each node alone", plots.operating, design, nodes, False),
        _image("Precision-recall of each node alone", plots.operating, design, nodes, True),
    ]


def by_node(design: Design, nodes: Sequence[int]) -> dict[int, list[Image]]:
    """Draws each node's densities, and its value function and activations where it has them.

    On a stream the value depends on later frames, and in a menu on earlier nodes. A saved policy would need a solve.
    """
    found = {node: [_image("Nominal and worst-case densities", plots.densities, design, node)] for node in nodes}
    if design.system.is_stream or design.system.menus or design.saved:
        return found
    ranges = admissible_ranges(design)
    steps = {node: curves.busiest_step(design, node) for node in nodes if design.model.steps_of[node]}
    values = curves.values(
        design, {step: plots.beliefs_over(design, ranges[node].posterior_range) for node, step in steps.items()}
    )
    for node, step in steps.items():
        found[node] += [
            _image("Value function and decision regions", plots.value, design, step, ranges[node], values[step]),
            _image("Activation probabilities", plots.activations, design, step, ranges[node]),
        ]
    return found


def _image(caption: str, plot: Callable[..., None], *arguments: Any) -> Image:
    return plotted(small_figure(plot, *arguments), caption)
