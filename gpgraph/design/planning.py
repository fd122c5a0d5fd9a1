"""Solving one model again and again, under nearly the same caps, for far less than a solve each time."""

from __future__ import annotations

import math
from dataclasses import astuple, replace
from functools import cache
from typing import Protocol

from gpgraph.evidence.model import Model
from gpgraph.measure.metrics import Caps, meets
from gpgraph.measure.risk import Prices
from gpgraph.solvers import chosen_solver, one_thread, planner_for, solution_of, solver_for
from gpgraph.solvers.mixtures import ColumnGeneration
from gpgraph.solvers.plans import Plan
from gpgraph.solvers.solution import Outcome, Solution
from gpgraph.spec.problem import Problem

_REACHES = (0.5, 3.0)  # in doublings of a price: how far from the given prices a plan looks first, and then
# Of the grid of prices, in doublings, for all the rows and for a fold. A step of 0.25 costs under 1% of the risk.
_STEPS, _SLOW_STEPS = (0.0625, 0.25), (0.25, 0.5)
_MANY_ROWS = 20_000  # with more, one solve takes a tenth of a second, and a calibration has hundreds
_NOT_WORTH_MIXING = 0.01  # of the objective: a second set of rules nearly doubles the runtime


class Planner(Protocol):
    """Gives the best plan on one model, at any prices and under any caps."""

    def plan(self, asked: Prices, caps: Caps, near: Prices | None = None) -> Plan:
        """Returns the plan that comes nearest to the caps. `near` has prices that met them on a like model."""

    def solution(self, plan: Plan, asked: Prices, caps: Caps) -> Solution:
        """Returns one of its plans as the policy to ship."""

    def restart(self) -> None:
        """Makes the plans from here on independent of earlier ones."""


def replanner(problem: Problem, model: Model, rough: bool = False) -> Planner:
    """Returns the planner that suits the problem's solver. A `rough` one is enough for a fold."""
    if chosen_solver(problem).under_caps:
        return DirectPlanner(problem, model)
    steps = _SLOW_STEPS if is_slow_to_solve(problem) else _STEPS
    return GridPlanner(problem, model, steps[rough])


def is_slow_to_solve(problem: Problem) -> bool:
    """Says whether a solve takes long enough to be worth saving."""
    return problem.is_stream or bool(problem.menus) or bool(problem.table and len(problem.table.labels) > _MANY_ROWS)


class DirectPlanner:
    """The planner for a solver that meets caps itself."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self.problem, self.model, self._within = problem, model, planner_for(problem, model)

    def plan(self, asked: Prices, caps: Caps, near: Prices | None = None) -> Plan:
        return self._within(asked, caps)

    def solution(self, plan: Plan, asked: Prices, caps: Caps) -> Solution:
        return solution_of(self.problem, self.model, plan)

    def restart(self) -> None:
        """Such a solver's plans never depend on earlier ones."""


class GridPlanner:
    """The planner for solvers that answer prices. These are rounded to a grid, so most answers are already known.

    `step` is the grid's, in doublings. The risk that it costs grows with its square.
    """

    def __init__(self, problem: Problem, model: Model, step: float) -> None:
        self.problem, self.model, self._step = problem, model, step
        self._solver = cache(solver_for(problem, model))
        self._mixer = ColumnGeneration(problem, self._solver)

    def restart(self) -> None:
        self._mixer.columns.clear()

    def plan(self, asked: Prices, caps: Caps, near: Prices | None = None) -> Plan:
        with one_thread():
            if not caps:
                outcome = self._solver(asked)
                return Plan(((1.0, outcome),), outcome.worst_case, asked, None)
            for reach in _REACHES if near else ():
                if meets(self.problem, (plan := self._within(asked, caps, near, reach)).figures, caps):
                    return plan
            return self._within(asked, caps, None, math.inf)

    def solution(self, plan: Plan, asked: Prices, caps: Caps) -> Solution:
        """One set of rules takes the place of a mix, if it meets the caps and costs little."""
        problem = self.problem
        most = asked.risk(problem, plan.figures) * (1 + _NOT_WORTH_MIXING)
        singles = [outcome for outcome in self._mixer.columns if meets(problem, outcome.worst_case, caps)]
        single = min(singles, key=lambda outcome: asked.risk(problem, outcome.worst_case), default=None)
        if single and len(plan.parts) > 1 and asked.risk(problem, single.worst_case) <= most:
            plan = replace(plan, parts=((1.0, single),), figures=single.worst_case)
        return solution_of(problem, self.model, plan)

    def _within(self, asked: Prices, caps: Caps, near: Prices | None, reach: float) -> Plan:
        bases = astuple(asked)
        centres = astuple(near) if near else (0.0, 0.0, 0.0)
        if near and near.cost and not asked.miss:  # the cheapest policy's prices are in units of cost
            centres = tuple(price / near.cost for price in centres)
        waiting = [centres] * bool(near)

        def rounded(price: float, base: float, centre: float) -> float:
            """The grid passes through the price that was asked for, where a cap that does not bind leaves it."""
            if centre and price != base:
                price = min(max(price, centre / 2**reach), centre * 2**reach)
            base = base or 1.0
            return price and base * 2 ** (round(math.log2(price / base) / self._step) * self._step)

        def solver(prices: Prices) -> Outcome:
            return self._solver(Prices(*map(rounded, waiting.pop() if waiting else astuple(prices), bases, centres)))

        self._mixer.solver = solver
        return replace(self._mixer.best(asked, caps), bound=None)  # it would be for other prices than those solved
