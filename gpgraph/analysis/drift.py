"""The adaptive form (Le and Jones, Proposition 1), on a ladder of thresholds for each node.

Each threshold η is a bin edge, with the rate q at which trained scores exceed it among the frames that
reach the node. On every score y it takes the paper's update, η += μ (1[y >= η] - q). The errors of
all the thresholds are also pooled into a shift and a stretch of the whole ladder, so that the
rarely crossed ones follow a change of gain or offset as fast as the others. Steps are in units of the
ladder's present width, so μ has no scale. A score's place on the ladder gives its trained value.

A constant μ that follows a drift quickly would jitter a sharp threshold for ever after. So μ is the
step times a gear, which goes to 1 while the running mean of the shift or the stretch is further from 0
than chance allows, and otherwise falls as 1 / t. While it is that far, each threshold drops its own
update and returns to its trained place on the ladder, or a large drift would strand the outer ones.
"""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from gpgraph.analysis.replay import replay
from gpgraph.base.arrays import Floats, totals
from gpgraph.language.system import Node
from gpgraph.program.drift import REACH, Tracker
from gpgraph.program.interpreter import bin_scores
from gpgraph.solver.solution import Solution, node_traffic

_TARGETS = [NormalDist().cdf(z) for z in np.linspace(2.2, -2.8, 16)]
_FEWEST = 3
_SURE_ROWS = 10  # on each side of a threshold whose rate is counted from a table
_FINE_LEVELS = 24  # a discrete score with this many common values is as good as continuous
_OWN = 0.35  # a threshold's own step, beside the pooled one; it grows where scores are sparse, up to a cap
_OWN_CAP = 3.0


def trackers(solution: Solution) -> dict[int, Tracker]:
    """For the nodes that can adapt. The others are discrete, or too rarely reached to have trained rates."""
    found = {}
    for number, (masses, rows) in _arrivals(solution).items():
        edges, node = solution.model.evidence[number].unrounded_edges, solution.system.nodes[number]
        rates = np.cumsum(masses[::-1])[::-1][1:]
        sure = np.flatnonzero(np.minimum(rates, 1 - rates) >= max(_SURE_ROWS / rows, 5e-4))
        if len(sure) and not (_is_discrete(solution, node, len(masses)) and (masses > 1e-3).sum() < _FINE_LEVELS):
            chosen = np.unique(sure[np.abs(np.subtract.outer(_TARGETS, rates[sure])).argmin(axis=1)])
            if tracker := _tracker(edges[chosen], rates[chosen]):
                found[number] = tracker
    return dict(sorted(found.items()))


def _arrivals(solution: Solution) -> dict[int, tuple[Floats, float]]:
    """For each node that runs, the bins of the frames that reach it, and how many rows that rests on."""
    system, evidence = solution.system, solution.model.evidence
    weights = system.class_shares
    found: dict[int, tuple[Floats, float]] = {}
    if system.table and len(system.fitted) == len(system.nodes):
        labels = system.table.labels
        by_row = (weights / np.bincount(labels))[labels.astype(int)]
        for number, (node, ran) in enumerate(zip(system.nodes, replay(solution, system.table).ran)):
            scores, edges = system.table.scores[node.column], evidence[number].bin_edges
            if (scored := ran & np.isfinite(scores)).any():
                masses = totals(bin_scores(scores[scored], edges), by_row[scored], len(edges) + 1)
                found[number] = masses / masses.sum(), float(scored.sum())
        return found
    arriving = np.zeros((len(system.nodes), 2))
    for (_, number), flow in node_traffic(solution.model, solution.nominal_traffic).items():
        if number >= 0:
            arriving[number] += weights * flow
    for number in np.flatnonzero(arriving.sum(axis=1) > 0).tolist():
        share = arriving[number].sum()
        rows = share * len(system.table.labels) if system.table and not system.nodes[number].declared else np.inf
        found[number] = arriving[number] @ evidence[number].nominal / share, float(rows)
    return found


def _is_discrete(solution: Solution, node: Node, bins: int) -> bool:
    if node.declared:
        return node.declared[0].discrete
    assert solution.system.table
    scores = solution.system.table.scores[node.column]
    return len(np.unique(scores[~np.isnan(scores)])) <= 2 * bins


def _tracker(edges: Floats, rates: Floats) -> Tracker | None:
    if len(edges) < _FEWEST:
        return None
    lower = min(int(np.abs(rates - 0.75).argmin()), len(rates) - 2)
    upper = lower + 1 + int(np.abs(rates[lower + 1 :] - 0.25).argmin())
    with np.errstate(all="ignore"):
        origin, scale = edges[upper] / 2 + edges[lower] / 2, edges[upper] - edges[lower]
        trained = (edges - origin) / scale
        usable = (np.diff(trained, prepend=-np.inf) > 1 / REACH) & (np.abs(trained) < REACH)
    if not usable.all():  # the score spans more orders of magnitude than a ladder can
        return _tracker(edges[usable], rates[usable])
    weights = -np.gradient(rates)
    density = weights / np.gradient(trained)
    errors = np.tri(len(rates) + 1, len(rates), -1) - rates  # of each threshold, for a score in each cell
    shifts = errors @ weights / (weights @ density)
    stretches = errors @ (weights * np.sign(trained)) / (weights @ (density * np.abs(trained)))
    gains = _OWN * np.minimum(1 / density, _OWN_CAP * np.maximum(np.abs(trained), 1))
    shift_sd, stretch_sd = _rounded(np.sqrt(np.square([shifts, stretches]) @ -np.diff(np.r_[1, rates, 0])))
    each_gain = tuple(float(f"{gain:.7g}") for gain in gains)  # they may differ by orders of magnitude
    tables = _rounded(rates), each_gain, _rounded(shifts), _rounded(stretches)
    return Tracker(float(origin), float(scale), lower, upper, shift_sd, stretch_sd, tuple(trained.tolist()), *tables)


def _rounded(values: Floats) -> tuple[float, ...]:
    """To seven figures of the largest. The last bits of a sum differ between processors, and code must not."""
    places = 6 - math.floor(math.log10(np.abs(values).max()))
    return tuple(round(value, places) + 0.0 for value in values.tolist())  # adding 0.0 turns -0.0 into 0.0
