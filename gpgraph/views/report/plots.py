"""The report's plots. Each function draws on the axes that it is given."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gpgraph.base.arrays import Floats, logit, sigmoid
from gpgraph.design.result import Design
from gpgraph.explain.ranges import Admissible, Range, activation
from gpgraph.measure.risk import Figures
from gpgraph.program.rule import NEGATIVE, POSITIVE
from gpgraph.spec.system import System
from gpgraph.studies import curves
from gpgraph.studies.compare import Comparison
from gpgraph.studies.sweep import is_wide
from gpgraph.views import phrases
from gpgraph.views.charts import (
    BAYES_RISK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    figure_ticks,
    line_style,
    plot_contenders,
    ticks,
)
from gpgraph.views.comparison import contender_names

_RARE = 0.005  # a prior under which beliefs are drawn on a logarithmic axis


def frontier(axes: Axes, system: System, comparison: Comparison, found: Collection[Figures]) -> None:
    """Draws the cost of errors against cost, for the best policies and for duty cycles."""
    figures = comparison.worst_case.figures

    def plot(points: Collection[Figures], label: str, **style: Any) -> None:
        axes.plot([p.cost for p in points], [p.bayes_risk(system) for p in points], label=label, **style)

    plot(found, "the best at each cost", color=BLUE, linewidth=2.2)
    plot([figures["ideal_off"], figures["always_on"]], "duty cycle, off to always on", color=VERMILION, linestyle="--")
    plot([figures["guided"]], "this policy", color="black", marker="o", linestyle="")
    plot([figures["duty_cycle"]], "its duty cycle", color=VERMILION, marker="s", linestyle="")
    axes.set_ylim(bottom=0)
    figure_ticks(axes.xaxis, system, "cost")
    ticks(axes.yaxis, BAYES_RISK)


def breakdown(axes: Axes, found: Sequence[Comparison], prior: float) -> None:
    """Draws the parts of the risk, stacked, against the prior."""
    parts = [curves.risk_parts(comparison.guided) for comparison in found]
    layers = [[part[name] for part in parts] for name in parts[0]]
    priors = [comparison.guided.problem.prior for comparison in found]
    areas = axes.stackplot(
        priors, *layers, labels=list(parts[0]), colors=[SKY, ORANGE, GREEN, PURPLE], edgecolor="white"
    )
    for area, hatch in zip(areas, ("", "///", "...", "xxx")):
        area.set_hatch(hatch)
    ticks(axes.yaxis, "risk per frame")
    _prior_axis(axes, priors, prior)


def against_prior(axes: Axes, system: System, measure: str, found: Sequence[Comparison]) -> None:
    """Draws one figure of each contender against the prior."""
    priors = [comparison.guided.problem.prior for comparison in found]
    plot_contenders(axes, system, measure, priors, [each.worst_case for each in found], contender_names(found[0]))
    _prior_axis(axes, priors, system.prior)


def operating(axes: Axes, design: Design, nodes: Sequence[int], precision: bool) -> None:
    """Draws the ROC, or precision against recall, of each node alone, and the point that the policy reaches."""
    prior = design.system.prior

    def placed(alarms: Floats, hits: Floats) -> tuple[Floats, Floats]:
        with np.errstate(invalid="ignore"):
            return (hits, prior * hits / (prior * hits + (1 - prior) * alarms)) if precision else (alarms, hits)

    for index, node in enumerate(nodes):
        alarms, hits = curves.roc(design.model.evidence[node].nominal)
        fine = np.linspace(0, len(hits) - 1, 4 * len(hits) + 200)  # precision is not linear between thresholds
        points = (np.interp(fine, np.arange(len(hits)), rates) for rates in (alarms, hits))
        axes.plot(*placed(*points), label=f" {design.system.nodes[node].name[:24]}", **line_style(index))
    reached = np.array([[design.nominal.false_alarm_rate], [1 - design.nominal.miss_rate]])
    if not design.system.events:  # the curves count frames
        axes.plot(*placed(*reached), "o", color="black", label=" the policy")
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    ticks(axes.xaxis, "recall" if precision else "false-alarm rate", percent=True)
    ticks(axes.yaxis, "precision" if precision else "detection rate", percent=True)


def densities(axes: Axes, design: Design, node: int) -> None:
    """Draws a node's score in each class, as it was declared or fitted and in the worst case."""
    evidence, declared = design.model.evidence[node], design.system.nodes[node].declared
    edges, masses = evidence.bin_edges, np.array([evidence.nominal, evidence.worst_case])
    discrete, below = bool(declared and declared[0].discrete), masses.cumsum(axis=2)[..., :-1]
    shown = np.flatnonzero(np.abs(2 * below[0] - 1).min(axis=0) < 0.998)  # the edges outside the far tails
    if len(shown) < 12 or discrete:
        whole = discrete and len(edges) and np.all(np.diff(edges) == 1)
        places = np.arange(len(edges) + 2) + (edges[0] - 1 if whole else -0.5)
        heights, titles = masses, ("score" if whole else "bin of the score", "probability")
    else:
        shown = np.arange(shown[0], shown[-1] + 1, 1 if declared else max(len(shown) // 24, 1))  # fitted bins are noisy
        places, decades = edges[shown], edges[shown[0]] > 0 and edges[shown[-1]] > 200 * edges[shown[0]]
        heights = np.diff(below[..., shown]) / np.diff(np.log10(places) if decades else places)
        titles = "score", f"probability density (per {'decade' if decades else 'unit of score'})"
        axes.set_xscale("log" if decades else "linear")
    for row, (name, colour) in enumerate((("absent", BLUE), ("present", VERMILION))):
        axes.stairs(heights[0, row], places, fill=True, color=colour, alpha=0.3, label=f"{name}, nominal")
        style: dict[str, Any] = {"color": colour, "linewidth": 1.4, "linestyle": "--" if row else "-"}
        axes.stairs(heights[1, row], places, label=f"{name}, worst case", **style)
    ticks(axes.xaxis, titles[0])
    ticks(axes.yaxis, titles[1])


def beliefs_over(design: Design, span: Range) -> Floats:
    """Returns beliefs that cover a range, close together where it is near certainty."""
    prior = design.system.prior
    low, high = max(span[0], min(prior / 300, span[1] / 10)), min(span[1], 1 - 1e-6)
    if not low < 0.999 * high:
        low, high = sigmoid(logit(max(high, 1e-300)) + np.log([0.25, 4])).tolist()
    return np.union1d(np.linspace(low, high, 150), sigmoid(np.linspace(logit(low), logit(min(high, 1 - 1e-9)), 150)))


def value(axes: Axes, design: Design, step: int, admissible: Admissible, curve: tuple[Floats, Floats]) -> None:
    """Draws a step's value function over the beliefs at which it takes each action."""
    grid, named = beliefs_over(design, admissible.posterior_range), set()
    for start, end, action in design.mix[0][1].rules[step].intervals():
        low, high = np.clip(design.posterior([start, end]), grid[0], grid[-1])
        if low < high:
            target = design.model.target(action)
            label = None if target in named else phrases.action(design.system, target)[:28]
            colour, hatch = _action_look(design, step, target)
            axes.axvspan(low, high, facecolor=(colour, 0.25), edgecolor="white", hatch=hatch, label=label)
            named.add(target)
    axes.plot(*curve, color="black", label="value")
    axes.grid(False)
    _belief_axis(axes, design, grid, "belief after the score")
    inside = curve[1][(curve[0] >= grid[0]) & (curve[0] <= grid[-1])]
    axes.set_ylim(0, 1.1 * inside.max(initial=0) or None)
    ticks(axes.yaxis, "risk still to come")


def activations(axes: Axes, design: Design, step: int, admissible: Admissible) -> None:
    """Draws the chance of each of a step's actions, against the belief that comes to it."""
    grid = beliefs_over(design, admissible.prior_range)
    found = sorted(activation(design, design.model.target(step), grid).items())
    for index, (target, shares) in enumerate((target, shares) for target, shares in found if shares.any()):
        style = {**line_style(index), "color": _action_look(design, step, target)[0]}
        axes.plot(grid, shares, label=phrases.action(design.system, target)[:28], **style)
    axes.set_ylim(-0.02, 1.02)
    _belief_axis(axes, design, grid, "incoming prior")
    ticks(axes.yaxis, "probability of the action", percent=True)


def _action_look(design: Design, step: int, target: int) -> tuple[str, str]:
    if target < 0:
        return {NEGATIVE: (GREY, ""), POSITIVE: (VERMILION, "xx")}[target]
    looks = ((BLUE, "//"), (GREEN, ".."), (ORANGE, "\\\\"), (PURPLE, "--"), (SKY, "||"))
    return looks[list(design.model.steps[step].onward).index(target) % len(looks)]


def _belief_axis(axes: Axes, design: Design, grid: Floats, title: str) -> None:
    if design.system.prior < _RARE and grid[-1] > 30 * grid[0]:
        axes.set_xscale("log")
    axes.set_xlim(grid[0], grid[-1])
    ticks(axes.xaxis, title, percent=True)


def _prior_axis(axes: Axes, priors: Sequence[float], prior: float) -> None:
    if is_wide(priors[0], priors[-1]):
        axes.set_xscale("log")
    axes.axvline(prior, color="black", linewidth=0.7, zorder=1.5)
    ticks(axes.xaxis, "prior", percent=True)
