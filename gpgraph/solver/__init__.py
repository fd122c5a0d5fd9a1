"""A System to a Solution: value functions, the backward pass, budgets and caps."""

from collections import defaultdict
from dataclasses import replace

from threadpoolctl import ThreadpoolController

from gpgraph.evidence import build_model
from gpgraph.model import Model
from gpgraph.solution import RuleSet, Solution, blend
from gpgraph.solver.constraints import Planner
from gpgraph.solver.independent import solve_independent
from gpgraph.solver.sampled import solve_sampled
from gpgraph.system import System

_LIBRARIES = ThreadpoolController()


def solve(system: System, model: Model | None = None) -> Solution:
    """`model` may come from a system that differs only in its prior, prices, limits and early positives."""
    with _LIBRARIES.limit(limits=1, user_api="blas"):  # the last bit of a sum depends on how many threads share it
        model = model or build_model(system)
        plan = Planner(system, model, solve_sampled if model.sample else solve_independent).plan()
    shares: dict[RuleSet, float] = defaultdict(float)
    for share, outcome in plan.parts:
        shares[outcome.rules] += share
    solution = Solution(
        system=system,
        model=model,
        mix=tuple((shares[rules], rules) for rules in sorted(shares, key=lambda rules: -shares[rules])),
        price=plan.prices.cost,
        effective_miss_cost=plan.prices.miss,
        lower_bound=None,
        design_traffic=blend((share, outcome.design) for share, outcome in plan.parts),
        nominal_traffic=blend((share, outcome.nominal) for share, outcome in plan.parts),
    )
    return solution if plan.lower_bound is None else replace(solution, lower_bound=min(plan.lower_bound, solution.risk))
