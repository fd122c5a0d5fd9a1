"""The curves that the paper's figures show, for any system."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gpgraph.base.arrays import Floats, totals
from gpgraph.base.errors import SpecError
from gpgraph.design.result import Design
from gpgraph.evidence.model import log_ratios
from gpgraph.explain.ranges import step_weights
from gpgraph.program.rule import NEGATIVE
from gpgraph.solvers import solve
from gpgraph.solvers.exact.backward import Resolution, value_functions
from gpgraph.solvers.exact.independent import first_coarseness
from gpgraph.solvers.fitted.frames import row_risks
from gpgraph.solvers.solution import Solution
from gpgraph.studies.compare import Comparison
from gpgraph.studies.variants import as_chosen, resolved, without

_POOLED_CELLS = 32  # few enough for each pool's mean to be smooth


def roc(masses: Floats) -> Floats:
    """Returns the false-alarm rate and the detection rate of each threshold on the likelihood ratio."""
    order = np.argsort(-log_ratios(masses), kind="stable")
    return np.c_[np.zeros(2), masses[:, order].cumsum(axis=1)]


def busiest_step(design: Design, node: int) -> int:
    """Returns the one of a node's steps that most frames take."""
    weights = step_weights(design, node)
    return max(weights, key=weights.__getitem__)


def values(solution: Solution, beliefs: dict[int, Floats]) -> dict[int, tuple[Floats, Floats]]:
    """Returns, for each step given, beliefs after its score, and the risk still to come at each.

    A correlated fit has no value function, so its rows' risks are averaged over pools of like belief.
    """
    problem, model = solution.problem, solution.model
    prices = solution.prices
    if not model.sample:
        functions = value_functions(problem, model, prices, Resolution.coarser_by(max(first_coarseness(problem), 3)))
        return {n: (beliefs[n], value.value(1 - beliefs[n], beliefs[n])) for n, value, _ in functions if n in beliefs}
    found: dict[int, tuple[Floats, Floats]] = {}
    weights = problem.class_shares @ model.sample.masses
    for number in beliefs:
        cuts, cells = model.sample.cuts[number], model.sample.cells[number].astype(np.int64)
        pool = cells * _POOLED_CELLS // (len(cuts) + 1)
        posterior = solution.posterior(cuts[np.minimum(cells, len(cuts) - 1)] if len(cuts) else 0 * cells)
        mass, belief, risk = (
            totals(pool, each) for each in (weights, weights * posterior, row_risks(problem, model, prices, number, {}))
        )
        found[number] = belief[mass > 0] / mass[mass > 0], risk[mass > 0] / mass[mass > 0]
    return found


def risk_parts(solution: Solution) -> dict[str, float]:
    """Returns the terms that add up to the worst-case risk, by name."""
    problem, parts = solution.problem, {"early misses": 0.0, "final misses": 0.0, "false alarms": 0.0}
    for (step, action), (absent, present) in solution.worst_case_traffic.items():
        if step is not None and action == NEGATIVE:
            stage = "final" if problem.is_terminal(solution.model.target(step)) else "early"
            parts[f"{stage} misses"] += problem.miss_cost * problem.prior * float(present)
        elif action < 0:
            parts["false alarms"] += problem.false_alarm_cost * (1 - problem.prior) * float(absent)
    return {"priced cost": solution.price * solution.worst_case.cost, **parts}


def shortened(comparison: Comparison) -> Comparison:
    """Returns the comparison as the paper's figures have it, with a rival that has no nodes in the middle."""
    plain, problem = replace(comparison, with_thresholds=False), comparison.guided.problem
    middle = [node for node in problem.inner if node not in problem.entries] or problem.inner
    if comparison.dropped or not middle:
        return plain
    with suppress(SpecError):  # it may be unable to meet the demands
        names = tuple(problem.nodes[node].name for node in middle)
        return replace(plain, dropped=names, reduced=solve(without(as_chosen(problem), middle)))
    return plain


def over_priors(comparison: Comparison, priors: Floats) -> Sequence[Comparison]:
    """Solves every contender anew at each prior, leaving out those at which a demand is impossible."""
    found = []
    for prior in priors.tolist():

        def moved(solution: Solution, prior: float = prior) -> Solution:
            return resolved(solution, replace(solution.problem, prior=prior))

        with suppress(SpecError):
            guided, terminal, reduced = comparison.guided, comparison.terminal, comparison.reduced
            found.append(Comparison(moved(guided), moved(terminal), comparison.dropped, reduced and moved(reduced)))
    return found
