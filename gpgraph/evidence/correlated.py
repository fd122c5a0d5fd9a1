"""Correlated features: for each path, a fit of the label on every score along it.

belief after a path = intercept - logit(share of positives) + Σ over its nodes of table_n(bin of score n)
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gpgraph.base.arrays import Floats, Ints, logit, sigmoid, totals
from gpgraph.evidence.binning import fitted_edges
from gpgraph.evidence.logistic import Fit, count_cells, fit_additive
from gpgraph.evidence.marginal import bin_column, fitted_evidence
from gpgraph.evidence.model import Model, Sample, Step, log_ratios, to_units
from gpgraph.language.system import System
from gpgraph.program.interpreter import bin_scores
from gpgraph.tables import Table

Path = tuple[int, ...]

_RULE_CELLS = 1024
_MOVE_CELLS = 128


def correlated_model(system: System, table: Table) -> Model:
    fitter = _Fitter(system, table)
    paths = _paths(system)
    number = {path: index for index, path in enumerate(paths)}
    everything = tuple(range(len(system.nodes)))
    log_odds = fitter.free_fit(everything).log_odds([score.bins for score in fitter.scores])
    masses = np.array([sigmoid(-log_odds), sigmoid(log_odds)])
    masses /= masses.sum(axis=1, keepdims=True)

    made: dict[Path, tuple[Step, Ints, Ints]] = {}
    useful = set()
    pending: list[tuple[Path, Ints]] = [((entry,), np.zeros(len(table.labels), np.int64)) for entry in system.entries]
    while pending:  # depth first, so that few paths' beliefs are held at once
        path, incoming = pending.pop()
        onward = {child: number[*path, child] for child in system.graph.succ[path[-1]]}
        step, belief = fitter.step(path, incoming, onward, masses)
        cuts = fitted_edges(belief.astype(float), table.labels, _RULE_CELLS)
        made[path] = step, np.ceil(cuts).astype(np.int64), bin_scores(belief.astype(float), cuts)
        pending += [((*path, child), belief) for child in onward]
        if step.low < step.high and fitter.adds_evidence(path):
            useful.add(step.node)

    steps, all_cuts, cells = zip(*(made[path] for path in paths))
    evidence = tuple(replace(marginal, informative=node in useful) for node, marginal in enumerate(fitter.evidence))
    entries = tuple(number[entry,] for entry in system.entries)
    return Model(
        evidence,
        steps,
        entries,
        Sample(table.labels, tuple(score.bins for score in fitter.scores), masses, all_cuts, cells),
    )


def _paths(system: System) -> list[Path]:
    ending_at: dict[int, list[Path]] = {}
    for node in system.order:
        before = [path for parent in sorted(system.graph.pred[node]) for path in ending_at[parent]]
        ending_at[node] = [(*path, node) for path in [()] * (node in system.entries) + before]
    return [path for paths in ending_at.values() for path in paths]


class _Fitter:
    def __init__(self, system: System, table: Table) -> None:
        self.labels = table.labels
        self.scores = [bin_column(node, table) for node in system.nodes]
        self.evidence = [fitted_evidence(node, score, table) for node, score in zip(system.nodes, self.scores)]
        self.limits = {  # Huber's bounds on the log ratio, for the nodes that have any uncertainty
            index: (min(float(ratios.min()), 0.0), max(float(ratios.max()), 0.0))
            for index, node in enumerate(system.nodes)
            if node.uncertainty
            for ratios in [log_ratios(self.evidence[index].design)]
        }
        self._free_fits: dict[Path, Fit] = {}

    def free_fit(self, nodes: Path) -> Fit:
        """The fit that trusts every score. `nodes` is sorted, since order makes no difference to it."""
        if nodes not in self._free_fits:
            cells = count_cells([self.scores[node].bins for node in nodes], self.labels)
            self._free_fits[nodes] = fit_additive([self.scores[node].basis for node in nodes], cells)
        return self._free_fits[nodes]

    def adds_evidence(self, path: Path) -> bool:
        return self.free_fit(tuple(sorted(path))).evidence > self.free_fit(tuple(sorted(path[:-1]))).evidence

    def step(self, path: Path, incoming: Ints, onward: dict[int, int], masses: Floats) -> tuple[Step, Ints]:
        """The step at the end of `path`, and each row's belief after it."""
        intercept, tables = self._robust_fit(path)
        low, high = to_units(self.limits.get(path[-1], (-np.inf, np.inf))).tolist()
        base = int(to_units(intercept - logit(self.labels.mean())))
        step = Step(path[-1], path, tuple(map(to_units, tables)), base, low, high, onward, incoming[:0], masses[:, :0])
        belief = step.advance(incoming, [self.scores[node].bins for node in path])
        move = belief - incoming
        low, high = min(int(move.min()), 0), max(int(move.max()), 0)  # nor further than any training row went
        cell = (move - low) * _MOVE_CELLS // (high - low + 1)
        rows = np.bincount(cell)
        moves = np.rint(totals(cell, move)[rows > 0] / rows[rows > 0]).astype(np.int64)
        move_masses = np.array([totals(cell, mass)[rows > 0] for mass in masses])
        return replace(step, low=low, high=high, moves=moves, move_masses=move_masses), belief

    def _robust_fit(self, path: Path) -> tuple[float, list[Floats]]:
        """Uncertain scores' tables are clipped at every later step too, and the rest refitted around them."""
        nodes = tuple(sorted(path))
        fit = self.free_fit(nodes)
        tables = dict(zip(nodes, fit.tables))
        clipped = {node: np.clip(tables[node], *self.limits[node]) for node in nodes if node in self.limits}
        if clipped:
            cells = count_cells([self.scores[node].bins for node in nodes], self.labels)
            bins = dict(zip(nodes, cells.bins))
            offset = np.sum([table[bins[node]] for node, table in clipped.items()], axis=0)
            free = [node for node in nodes if node not in clipped]
            cells = replace(cells, bins=[bins[node] for node in free])
            fit = fit_additive([self.scores[node].basis for node in free], cells, offset)
            tables = clipped | dict(zip(free, fit.tables))
        return fit.intercept, [tables[node] for node in path]
