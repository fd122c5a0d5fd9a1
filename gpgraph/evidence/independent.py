"""Independent features: each score adds its own log likelihood ratio.

belief += log(q1(bin) / q0(bin)), with q the least-favourable pair
"""

from __future__ import annotations

from collections.abc import Sequence

from gpgraph.evidence.marginal import bin_column, declared_evidence, fitted_evidence
from gpgraph.evidence.model import Evidence, Model, Step, log_ratios, to_units, with_missing
from gpgraph.evidence.states import State
from gpgraph.spec.problem import Node, Problem


def independent_model(problem: Problem, states: Sequence[State], entries: tuple[int, ...]) -> Model:
    """Returns the model of a problem whose scores are independent given the target, declared or fitted."""
    evidence = tuple(_evidence(problem, node) for node in problem.nodes)
    return Model(evidence, independent_steps(evidence, states), entries, None)


def independent_steps(
    evidence: Sequence[Evidence], states: Sequence[State | Step], quantum: int = 1
) -> tuple[Step, ...]:
    """Returns a step for each state, which adds its node's worst-case log ratio to the belief."""
    # A missing score is no evidence, so the worst-case model gives both classes the targets' share of them.
    masses = [with_missing(own.worst_case, own.missing[1]) for own in evidence]
    tables = [to_units(log_ratios(own), quantum) for own in masses]
    bounds = [(int(table.min()), int(table.max())) for table in tables]
    return tuple(
        Step(node, (node,), (tables[node],), None, *bounds[node], state.onward, tables[node], masses[node])
        for state in states
        for node in [state.node]
    )


def _evidence(problem: Problem, node: Node) -> Evidence:
    if node.declared:
        return declared_evidence(problem, node)
    assert problem.table
    return fitted_evidence(node, bin_column(node, problem.table), problem.table)
