"""The solver for independent features: a backward pass for the rules, a forward pass for their figures.

It is the backward induction of Le and Jones (Algorithm 1), with exact value functions in place of their grid.
"""

from dataclasses import replace

from gpgraph.evidence.model import Model
from gpgraph.measure.risk import Prices
from gpgraph.solvers.exact.backward import Resolution, best_rules
from gpgraph.solvers.exact.forward import follow
from gpgraph.solvers.rules import RuleSet
from gpgraph.solvers.solution import Outcome
from gpgraph.spec.problem import Problem

# The first four only say where to start: a graph that is solved too coarsely for the gap is solved again.
_EXACT_NODES = 12  # past this the work on each node falls, so that a long chain's time stays in bounds
_EXACT_MENU_STEPS = 32  # those of a menu of four
_COARSEST = 30.0  # value functions are then cut down to a handful of kinks
_COARSEST_GRID = 12.0  # a grid's points are then 5% apart in odds
_GAP = 5e-4  # of the risk, which is then right to the three figures that are shown


def first_coarseness(problem: Problem) -> float:
    """Returns how much coarser than exact a graph of this size is first solved."""
    menu_steps = sum(len(menu) * 2 ** (len(menu) - 1) for menu in problem.menus)
    for_menus = min((menu_steps / _EXACT_MENU_STEPS) ** 0.5, _COARSEST_GRID)
    return min(max(len(problem.nodes) / _EXACT_NODES, for_menus, 1.0), _COARSEST)


def solve_independent(problem: Problem, model: Model, prices: Prices) -> Outcome:
    """Returns the best rules at these prices.

    A large graph starts coarse, and is refined until the gap to its lower bound is small.
    """
    coarseness = first_coarseness(problem)
    while True:
        resolution = Resolution.coarser_by(coarseness, bool(problem.menus))
        rules, bound = best_rules(problem, model, prices, resolution)
        outcome = Outcome.of(problem, model, rules, *follow(model, rules, resolution))
        risk = prices.risk(problem, outcome.worst_case)
        if risk - bound <= _GAP * risk or coarseness == 1 or model.quantum > 1:
            if problem.menus:
                outcome = replace(outcome, rules=rules.taking(outcome.worst_case_traffic.keys()))
            return replace(outcome, lower_bound=min(bound, risk))
        coarseness = max(coarseness / 2, 1.0)


def independent_outcome(problem: Problem, model: Model, rules: RuleSet) -> Outcome:
    """Returns what the given rules achieve, with no bound."""
    resolution = Resolution.coarser_by(first_coarseness(problem), bool(problem.menus))
    return Outcome.of(problem, model, rules, *follow(model, rules, resolution))
