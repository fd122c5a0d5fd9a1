"""The best mixture of policies under any caps, by column generation (Dantzig and Wolfe's decomposition).

    minimise Σ x_k objective_k   subject to   Σ x_k usage_jk <= cap_j,   Σ x_k = 1,   x >= 0

Each policy found so far is a column k, and each cap a row j, which its metric states as a linear limit on the figures.
The program's dual values μ_j are prices, and the solver at those prices gives the column that helps most. No mixture
does better than the least of objective + Σ μ_j (usage_j - cap_j), which is the Lagrangian bound.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple, replace

import numpy as np

from gpgraph.base.arrays import Floats
from gpgraph.measure.metrics import METRICS, meets
from gpgraph.measure.risk import Figures, Prices, units_of
from gpgraph.solvers.plans import AtPrices, Plan, Variants, overshoot
from gpgraph.solvers.solution import Outcome
from gpgraph.spec.problem import Problem

# Declared specs keep their fingerprints only while these five stay as they are.
_CONVERGED = 2e-5  # of the objective: far under the solvers' own gaps, so that the mixture adds nothing to them
_MOST_ROUNDS = 150  # a guard against cycling; three caps take a few dozen
_PENALTY = 1e5  # for being a whole cap over it, in units of the objective, so that meeting the caps comes first
_MARGIN = 1e-8  # of each cap, for the linear program's own rounding
_TIE_BREAK = 1e-9  # a price that is 0 is raised to this share of the rest, so that ties go to the better policy

_CONVERGED_UNMIXED = 5e-4  # where the mixture only leads to a single set of rules, which gives up more than this
# The policies that a mixture blends may each break a different cap. Under caps that are lower by these shares, tried in
# turn, one of them soon keeps all the real ones. Each is about twice the last, so little is given up by overshooting.
_TIGHTENINGS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4)


def may_mix(problem: Problem) -> bool:
    """Says whether a policy may take turns among sets of rules.

    Firmware that wakes only on a comparator cannot follow the turns, and each turn would change which nodes are warm.
    With memory the turns must be slow, so a table's streams may be too short to show what a mix does.
    """
    if problem.memory and problem.fitted:
        return False
    return not any(node.comparator or node.startup for node in problem.nodes)


class ColumnGeneration:
    """Meets caps around a solver that answers prices. It keeps its columns, so later questions take few solves."""

    def __init__(self, problem: Problem, solver: AtPrices, variants: Variants | None = None) -> None:
        self.problem, self.solver, self.variants = problem, solver, variants
        self.units = units_of(problem)
        self.ranges = np.array([problem.cost_ceiling or 1.0, 1.0, 1.0])  # the most that each figure can be
        self.columns: list[Outcome] = []

    def best(self, asked: Prices, caps: Mapping[str, float]) -> Plan:
        """Returns the plan of least risk at the `asked` prices that meets the caps, or else the one nearest to them."""
        mixture = self.mixture(asked, caps)
        return mixture if may_mix(self.problem) else self.unmixed(asked, caps, mixture)

    def mixture(self, asked: Prices, caps: Mapping[str, float]) -> Plan:
        """Returns the best plan with any number of sets of rules."""
        constraints = [METRICS[name].constraint(self.problem, cap) for name, cap in caps.items()]
        rows = np.array([astuple(row) for row, _ in constraints]).reshape(-1, len(self.ranges))
        limits, spans = np.array([limit for _, limit in constraints]), rows @ self.ranges
        sizes = np.maximum(limits, 1e-10 * spans)  # each row is scaled by its limit, which may be 0
        weights = np.array(astuple(asked)) * self.units
        duals = 0.1 * (weights @ self.ranges) / np.maximum(limits, 1e-4 * spans)  # a guess: a cap is worth a tenth
        value, size, bound = np.inf, 0.0, None
        converged = _CONVERGED if may_mix(self.problem) else _CONVERGED_UNMIXED
        for _ in range(_MOST_ROUNDS):
            added, credit = duals @ rows, float(duals @ limits)
            both = weights + added
            both = np.maximum(both, _TIE_BREAK * (both * self.ranges)[both > 0].min() / self.ranges)
            found = self.solver(Prices(*(both / self.units).tolist()))
            if found.lower_bound is not None:
                bound = max(bound or 0.0, found.lower_bound - credit - float((both - weights - added) @ self.ranges))
            if value - ((weights + added) @ astuple(found.worst_case) - credit) <= converged * value < np.inf:
                break
            if all(found.worst_case != column.worst_case for column in self.columns):
                self.columns.append(found)
            elif value < np.inf:  # the program would be the same again
                break
            figures = np.array([astuple(column.worst_case) for column in self.columns])
            objectives = figures @ weights
            size = size or max(float(objectives[-1]), 1e-12 * float(weights @ self.ranges))
            usage = rows @ figures.T / sizes[:, None]
            shares, value, scaled = _master_program(objectives / size, usage, limits / sizes * (1 - _MARGIN))
            value, duals = value * size, scaled * size / sizes
            size = max(size, float(shares @ objectives))
        parts = tuple((float(share), column) for share, column in zip(shares / shares.sum(), self.columns) if share)
        prices = Prices(*((weights + duals @ rows) / self.units).tolist())
        return Plan(parts, Figures.blend((share, column.worst_case) for share, column in parts), prices, bound)

    def unmixed(self, asked: Prices, caps: Mapping[str, float], mixture: Plan) -> Plan:
        """Returns the best plan with one set of rules. It keeps the best `mixture`'s prices and bound."""
        problem, candidates, tightened = self.problem, [], mixture

        def standing(outcome: Outcome) -> tuple[float, float]:
            return overshoot(problem, outcome.worst_case, caps), asked.risk(problem, outcome.worst_case)

        for share in (0.0, *_TIGHTENINGS):
            if share:
                tightened = self.mixture(asked, {name: cap * (1 - share) for name, cap in caps.items()})
            near = [part for _, part in tightened.parts]
            if self.variants and len(near) > 1:
                near += [variant for _, part in tightened.parts for variant in self.variants(part, caps)]
            candidates += near
            if not meets(problem, tightened.figures, caps) or any(meets(problem, own.worst_case, caps) for own in near):
                break
        best = min([*self.columns, *candidates], key=standing)
        return replace(mixture, parts=((1.0, best),), figures=best.worst_case)


def _master_program(objectives: Floats, usage: Floats, caps: Floats) -> tuple[Floats, float, Floats]:
    """Returns the shares, their objective and the caps' dual values. Going over a cap is allowed, at a penalty."""
    from scipy.optimize import linprog

    count, columns = usage.shape
    # A column that is far over a cap can have only a tiny share, so it is measured in smaller units.
    units = 1 / np.sqrt(np.maximum(usage.max(axis=0, initial=1.0), objectives))
    found = linprog(
        np.r_[objectives * units, np.full(count, _PENALTY)],
        np.c_[usage * units, -np.eye(count)],
        caps,
        np.r_[units, np.zeros(count)][None],
        [1.0],
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-9, "presolve": False},
    )
    return np.maximum(found.x[:columns], 0) * units, float(found.fun), np.maximum(-found.ineqlin.marginals, 0)
