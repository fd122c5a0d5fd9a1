"""Distributions and tables to a Model: bins, weights and Huber's clipping."""

from gpgraph.evidence.correlated import correlated_model
from gpgraph.evidence.marginal import bin_column, declared_evidence, fitted_evidence
from gpgraph.evidence.model import Evidence, Model, Step, log_ratios, to_units, with_missing
from gpgraph.language.system import Node, System


def build_model(system: System) -> Model:
    if system.correlated:
        assert system.table
        return correlated_model(system, system.table)
    evidence = tuple(_evidence(system, node) for node in system.nodes)
    number = {node: step for step, node in enumerate(system.order)}
    steps = []
    for node in system.order:
        # A missing score is no evidence, so the design gives both classes the targets' share of them.
        design = with_missing(evidence[node].design, evidence[node].missing[1])
        table = to_units(log_ratios(design))
        onward = {child: number[child] for child in system.graph.succ[node]}
        steps.append(Step(node, (node,), (table,), None, int(table.min()), int(table.max()), onward, table, design))
    return Model(evidence, tuple(steps), tuple(number[entry] for entry in system.entries), None)


def _evidence(system: System, node: Node) -> Evidence:
    if node.declared:
        return declared_evidence(system, node)
    assert system.table
    return fitted_evidence(node, bin_column(node, system.table), system.table)
