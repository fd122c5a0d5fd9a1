"""The best policy on a given Model, under a problem's own demands."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import astuple, replace

from gpgraph.evidence.model import Model
from gpgraph.measure.metrics import meets
from gpgraph.measure.risk import Figures, Prices
from gpgraph.solvers.chords import plan_by_chords, suits_chords
from gpgraph.solvers.infeasible import diagnosed
from gpgraph.solvers.plans import Plan
from gpgraph.solvers.rules import RuleSet
from gpgraph.solvers.solution import Solution, blend
from gpgraph.solvers.table import chosen_solver, planner_for, solver_for
from gpgraph.spec.problem import Problem


def at_prices(problem: Problem, prices: Prices) -> Problem:
    """Returns the problem with these prices in place of its budget and caps."""
    free = replace(problem.with_caps({}), lifetime=None, confidence=None)
    return replace(free, price=prices.cost, miss_cost=prices.miss, false_alarm_cost=prices.false_alarm)


def best_plan(problem: Problem, model: Model) -> Plan:
    """Returns the best plan that meets the problem's caps, or where there is none, one that breaks them."""
    asked = Prices.asked(problem)
    if not problem.caps:
        return Plan.of(solver_for(problem, model)(asked), asked)
    if suits_chords(problem) and not chosen_solver(problem).under_caps:
        return plan_by_chords(problem, solver_for(problem, model))
    plan = planner_for(problem, model)(asked, problem.caps)
    return in_asked_terms(problem, plan)


def in_asked_terms(problem: Problem, plan: Plan) -> Plan:
    """Where cost is minimised only the prices' ratios matter, so this scales them to the spec's own costs of errors."""
    if not problem.minimises_cost:
        return plan
    scale = max(plan.prices.miss / problem.miss_cost, plan.prices.false_alarm / problem.false_alarm_cost)
    return replace(plan, prices=Prices(*(price / (scale or 1.0) for price in astuple(plan.prices))))


def feasible_solution(problem: Problem, model: Model) -> Solution | None:
    """Returns the best policy that meets the problem's caps, or None if there is none."""
    plan = best_plan(problem, model)
    return solution_of(problem, model, plan) if meets(problem, plan.figures, problem.caps) else None


def planned(problem: Problem, model: Model) -> Solution:
    """Returns the best policy that meets the problem's caps, or raises Infeasible."""
    solution = feasible_solution(problem, model)
    if solution is None:
        raise diagnosed(problem, planner_for(problem, model))
    return solution


def solution_of(problem: Problem, model: Model, plan: Plan) -> Solution:
    """Gathers a plan's outcomes into one policy, with its traffic and its figures."""
    solver = chosen_solver(problem)
    model = solver.augmented(problem, model, plan.parts[0][1].rules)
    shares: dict[RuleSet, float] = defaultdict(float)
    for share, outcome in plan.parts:
        shares[outcome.rules] += share
    bound, given_up = plan.bound if solver.gives_bound(problem) else None, None
    if model.origin:  # a shrunken model bounds only the policies with its own bins
        bound = model.origin.lower_bound if model.origin.problem is problem else None
        given_up = model.origin.given_up if model.origin.problem is problem else None
        if given_up is None and model.origin.problem is problem and model.origin.objective:
            given_up = max(Prices.asked(problem).risk(problem, plan.figures) / model.origin.objective - 1, 0.0)
    return Solution(
        problem=problem,
        model=model,
        mix=tuple((shares[rules], rules) for rules in sorted(shares, key=lambda rules: -shares[rules])),
        parts=plan.parts,
        prices=plan.prices,
        bound=bound,
        given_up=given_up,
        worst_case_traffic=blend((share, outcome.worst_case_traffic) for share, outcome in plan.parts),
        nominal_traffic=blend((share, outcome.nominal_traffic) for share, outcome in plan.parts),
        worst_case=Figures.blend((share, outcome.worst_case) for share, outcome in plan.parts),
        nominal=Figures.blend((share, outcome.nominal) for share, outcome in plan.parts),
    )
