"""Makes a Model with fewer bins and coarser integers.

Independent scores add up the masses of merged bins, and take the ratio of those. A correlated fit's tables take the
weighted mean of their entries.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gpgraph.base.arrays import Floats, Ints, totals
from gpgraph.evidence.huber import least_favourable
from gpgraph.evidence.independent import independent_steps
from gpgraph.evidence.model import CERTAIN, SCALE, Evidence, Model, Step, to_units
from gpgraph.evidence.sample import sampled, sampled_alone
from gpgraph.evidence.truth import with_truth_decisive
from gpgraph.program.form import Gate
from gpgraph.spec.problem import Node, Problem

Weights = Mapping[tuple[frozenset[int], int], Floats]  # by bin, for each node's table in the fit of a set of nodes


def merged(problem: Problem, model: Model, kept: Mapping[int, Ints], quantum: int, weights: Weights) -> Model:
    """Returns the model with some bins merged, and with every belief a multiple of `quantum`.

    `kept` has the places of the bin edges that stay, for the nodes that lose any. A gate's own must stay, and the
    truth's always does.
    """
    kept = {node: places for node, places in kept.items() if problem.nodes[node].truth is None}
    groups = []  # each old bin's new one
    for node, own in enumerate(model.evidence):
        staying = kept.get(node, np.arange(len(own.bin_edges)))
        groups.append(np.r_[np.searchsorted(staying, np.arange(len(own.bin_edges) + 1)), len(staying) + 1])
    evidence = tuple(map(_evidence, problem.nodes, model.evidence, groups))
    gates = [step.gate and _gate(step.gate, groups[step.node]) for step in model.steps]
    if not model.sample:
        steps = independent_steps(evidence, model.steps, quantum)
        steps = with_truth_decisive(problem, [replace(step, gate=gate) for step, gate in zip(steps, gates)])
        return replace(model, evidence=evidence, steps=steps, quantum=quantum)
    tables: dict[tuple[frozenset[int], int], Ints] = {}

    def table(nodes: frozenset[int], node: int, old: Ints) -> Ints:
        if (nodes, node) not in tables:
            usual = np.r_[problem.class_shares @ model.evidence[node].nominal, 1.0] + 1e-12
            weight = weights.get((nodes, node), usual)
            tables[nodes, node] = to_units(
                totals(groups[node], weight * old) / totals(groups[node], weight) / SCALE, quantum
            )
        return tables[nodes, node]

    def coarse(step: Step, gate: Gate | None) -> Step:
        if problem.nodes[step.node].truth is not None:
            return step
        own = tuple(table(frozenset(step.sources), node, old) for node, old in zip(step.sources, step.tables))
        bounds = (
            np.divide((step.low, step.high), SCALE) if problem.nodes[step.node].uncertainty else (-CERTAIN, CERTAIN)
        )
        base, low, high = to_units([(step.base or 0) / SCALE, *bounds], quantum).tolist()
        return replace(step, tables=own, base=base, low=low, high=high, gate=gate)

    bins = tuple(group[own].astype(np.int16) for group, own in zip(groups, model.sample.bins))
    rows, resample = model.sample, sampled_alone if model.monotone else sampled
    steps, sample = resample(list(map(coarse, model.steps, gates)), rows.labels, bins, rows.masses, rows.observed)
    return replace(model, evidence=evidence, steps=with_truth_decisive(problem, steps), sample=sample, quantum=quantum)


def _evidence(node: Node, own: Evidence, group: Ints) -> Evidence:
    if group[-1] == len(group) - 1:
        return own
    nominal = np.array([totals(group[:-1], masses) for masses in own.nominal])
    edges, design = own.bin_edges[np.diff(group[:-1]) > 0], least_favourable(nominal, node.uncertainty)
    return replace(own, bin_edges=edges, unrounded_edges=edges, nominal=nominal, worst_case=design)


def _gate(gate: Gate, group: Ints) -> Gate:
    return replace(gate, first=int(group[gate.first]), last=int(group[gate.last]))
