"""Correlated features: for each set of nodes that a frame can have run, a fit of the label on their scores.

belief after a set = intercept - logit(share of positives) + Σ over its nodes of table_n(bin of score n)

Each row is also given a soft label, which is its fitted posterior given every score but the truth's.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpgraph.base.arrays import Floats, Ints, logit, sigmoid
from gpgraph.evidence.logistic import Cells, Fit, count_cells, fit_additive
from gpgraph.evidence.marginal import bin_column, fitted_evidence
from gpgraph.evidence.model import Model, Step, log_ratios, to_units
from gpgraph.evidence.sample import sampled
from gpgraph.evidence.states import State
from gpgraph.evidence.truth import truth_step
from gpgraph.evidence.weights import fit_weights, shares_of_classes
from gpgraph.spec.problem import Problem
from gpgraph.tables import Table

Path = tuple[int, ...]


def correlated_model(problem: Problem, states: Sequence[State], entries: tuple[int, ...]) -> Model:
    """Returns the model of a problem whose nodes are all fitted, with its training rows ready for choosing rules."""
    assert problem.table
    fitter = _Fitter(problem, problem.table)
    bins = tuple(score.bins for score in fitter.scores)
    observed = shares_of_classes(fitter.labels, fitter.weights)
    # A stream is judged by replaying its rows, where a soft label would make the truth's own answers look wrong.
    masses = observed if problem.truth and problem.is_stream else fitter.soft_labels()
    steps, sample = sampled(list(map(fitter.step, states)), fitter.labels, bins, masses, observed)
    useful = {step.node for step in steps if step.low < step.high and fitter.adds_evidence(step.sources)}
    evidence = tuple(replace(marginal, informative=node in useful) for node, marginal in enumerate(fitter.evidence))
    return Model(evidence, steps, entries, sample)


class _Fitter:
    """Makes each fit once, however many steps share it."""

    def __init__(self, problem: Problem, table: Table) -> None:
        self.labels, self.weights = table.labels, fit_weights(table)
        self.truth = problem.nodes.index(problem.truth) if problem.truth else None
        self.scores = [bin_column(node, table) for node in problem.nodes]
        self.evidence = [fitted_evidence(node, score, table) for node, score in zip(problem.nodes, self.scores)]
        self.limits = {  # Huber's bounds on the log ratio, for the nodes that have any uncertainty
            index: (min(float(ratios.min()), 0.0), max(float(ratios.max()), 0.0))
            for index, node in enumerate(problem.nodes)
            if node.uncertainty
            for ratios in [log_ratios(self.evidence[index].worst_case)]
        }
        self._free_fits: dict[Path, Fit] = {}
        self._tables: dict[Path, tuple[int, dict[int, Ints]]] = {}

    def free_fit(self, nodes: Path) -> Fit:
        """Returns the fit that trusts every score. `nodes` is sorted, since order makes no difference to it."""
        if nodes not in self._free_fits:
            self._free_fits[nodes] = fit_additive([self.scores[node].basis for node in nodes], self._cells(nodes))
        return self._free_fits[nodes]

    def soft_labels(self) -> Floats:
        """Returns each row's share of each class, by its fitted posterior."""
        nodes = tuple(node for node in range(len(self.scores)) if node != self.truth)
        log_odds = self.free_fit(nodes).log_odds([self.scores[node].bins for node in nodes])
        masses = np.array([sigmoid(sign * log_odds) * self.weights for sign in (-1, 1)])
        shares: Floats = masses / masses.sum(axis=1, keepdims=True)
        return shares

    def adds_evidence(self, path: Path) -> bool:
        """Says whether the path's last score makes the labels likelier than those before it do."""
        if path[-1] == self.truth:
            return True
        return self.free_fit(tuple(sorted(path))).evidence > self.free_fit(tuple(sorted(path[:-1]))).evidence

    def step(self, state: State) -> Step:
        """Returns the state's step, whose moves are still to be counted."""
        if state.node == self.truth:
            return truth_step(state.node)
        nodes = tuple(sorted(state.path))
        if nodes not in self._tables:
            self._tables[nodes] = self._robust_fit(nodes)
        base, by_node = self._tables[nodes]
        low, high = to_units(self.limits.get(state.node, (-np.inf, np.inf))).tolist()
        tables = tuple(by_node[node] for node in state.path)
        return Step(state.node, state.path, tables, base, low, high, state.onward, np.zeros(0, int), np.zeros((2, 0)))

    def _cells(self, nodes: Path) -> Cells:
        return count_cells([self.scores[node].bins for node in nodes], self.labels, self.weights)

    def _robust_fit(self, nodes: Path) -> tuple[int, dict[int, Ints]]:
        """Uncertain scores' tables are clipped at every later step too, and the rest refitted around them."""
        fit = self.free_fit(nodes)
        tables = dict(zip(nodes, fit.tables))
        clipped = {node: np.clip(tables[node], *self.limits[node]) for node in nodes if node in self.limits}
        if clipped:
            cells = self._cells(nodes)
            bins = dict(zip(nodes, cells.bins))
            offset = np.sum([table[bins[node]] for node, table in clipped.items()], axis=0)
            free = [node for node in nodes if node not in clipped]
            cells = replace(cells, bins=[bins[node] for node in free])
            fit = fit_additive([self.scores[node].basis for node in free], cells, offset)
            tables = clipped | dict(zip(free, fit.tables))
        base = int(to_units(fit.intercept - logit(np.average(self.labels, weights=self.weights))))
        return base, {node: to_units(table) for node, table in tables.items()}
