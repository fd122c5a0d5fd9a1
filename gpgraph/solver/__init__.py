"""A System to a Solution: value functions, the backward pass, budgets and caps."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import Any

from threadpoolctl import ThreadpoolController

from gpgraph.evidence import build_model
from gpgraph.evidence.model import Model
from gpgraph.language.system import System
from gpgraph.solver.constraints import Plan, Planner
from gpgraph.solver.independent import solve_independent
from gpgraph.solver.risk import Figures, Prices
from gpgraph.solver.rules import RuleSet
from gpgraph.solver.sampled import solve_sampled
from gpgraph.solver.solution import Outcome, Solution, blend

_LIBRARIES = ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """The last bit of a sum depends on how many threads share it."""
    return _LIBRARIES.limit(limits=1, user_api="blas")


def prepare(system: System) -> Model:
    """The model that `solve` would make."""
    with one_thread():
        return build_model(system)


def solver_for(system: System, model: Model) -> Callable[[Prices], Outcome]:
    """Gives the best rules at any prices, whatever the system's budget and caps."""
    return partial(solve_sampled if model.sample else solve_independent, system, model)


def solve(system: System, model: Model | None = None) -> Solution:
    """Budgets and caps bind the design figures.

    `model` may come from a system that differs only in its prior, prices, limits and early positives.
    """
    model = model or prepare(system)
    with one_thread():
        return solution_of(system, model, Planner(system, solver_for(system, model)).plan())


def solution_of(system: System, model: Model, plan: Plan) -> Solution:
    shares: dict[RuleSet, float] = defaultdict(float)
    for share, outcome in plan.parts:
        shares[outcome.rules] += share
    solution = Solution(
        system=system,
        model=model,
        mix=tuple((shares[rules], rules) for rules in sorted(shares, key=lambda rules: -shares[rules])),
        prices=plan.prices,
        lower_bound=None,
        design_traffic=blend((share, outcome.design_traffic) for share, outcome in plan.parts),
        nominal_traffic=blend((share, outcome.nominal_traffic) for share, outcome in plan.parts),
        design=Figures.blend((share, outcome.design) for share, outcome in plan.parts),
        nominal=Figures.blend((share, outcome.nominal) for share, outcome in plan.parts),
    )
    return solution if plan.lower_bound is None else replace(solution, lower_bound=min(plan.lower_bound, solution.risk))
