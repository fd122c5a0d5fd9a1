"""`tolerance`: what the bins left of it is spent on dropping a mix, and on closing the rules' least used intervals.

The method is greedy backward elimination: each simplification is kept if the exact figures still allow it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from gpgraph.measure.metrics import meets
from gpgraph.measure.risk import Figures
from gpgraph.solvers.exact.independent import independent_outcome
from gpgraph.solvers.fitted.frames import sampled_outcome
from gpgraph.solvers.planning import solution_of
from gpgraph.solvers.plans import Plan
from gpgraph.solvers.rules import RuleSet
from gpgraph.solvers.shrinking import FOR_BINS
from gpgraph.solvers.solution import Outcome, Solution

_TRIES = 40  # each is a forward pass, and only a menu's rules have more intervals than this to spare

Parts = tuple[tuple[float, Outcome], ...]


def pruned(solution: Solution) -> Solution:
    """Returns the solution with the simplest rules found that keep its caps and its tolerance."""
    problem, model = solution.problem, solution.model
    ceiling = solution.objective * (1 + (1 - FOR_BINS) * problem.tolerance / (1 + problem.tolerance))
    if model.origin and model.origin.problem is problem:
        ceiling = model.origin.objective * (1 + problem.tolerance)

    def attempt(parts: Parts) -> Solution | None:
        figures = Figures.blend((share, outcome.worst_case) for share, outcome in parts)
        found = solution_of(problem, model, Plan(parts, figures, solution.prices, solution.bound))
        return found if found.objective <= ceiling and meets(problem, figures, problem.caps) else None

    if len(solution.mix) > 1:
        singles = filter(None, (attempt(((1.0, outcome),)) for _, outcome in solution.parts))
        solution = min(singles, key=lambda found: found.objective, default=solution)
    if problem.is_stream:
        return solution
    refused: set[tuple[int, int, tuple[int, ...], int]] = set()
    outcome_of = sampled_outcome if model.sample else independent_outcome
    for _ in range(_TRIES):
        trials = ((key, rules) for key, rules in _closings(solution) if key not in refused)
        for key, rules in islice(trials, 1):
            parts = list(solution.parts)
            parts[key[0]] = parts[key[0]][0], outcome_of(problem, model, rules)
            solution = attempt(tuple(parts)) or solution
            refused.add(key)
    return solution


def _closings(solution: Solution) -> Iterator[tuple[tuple[int, int, tuple[int, ...], int], RuleSet]]:
    """Yields each way to drop one interval from a rule that has more than two, the least used first."""
    found = []
    for index, (share, outcome) in enumerate(solution.parts):
        for step, rule in outcome.rules.pruned(solution.model).items():
            for place, action in enumerate(rule.actions if len(rule.actions) > 2 else ()):
                flow = outcome.worst_case_traffic.get((step, action), [0.0, 0.0])
                used = share * float(sum(flow)) / rule.actions.count(action) ** 2
                found.append((used, (index, step, rule.cuts, place), rule))
    for _, key, rule in sorted(found, key=lambda each: each[:2]):
        rule_set = solution.parts[key[0]][1].rules
        rules = list(rule_set.rules)
        rules[key[1]] = rule.keeping([place != key[3] for place in range(len(rule.actions))])
        yield key, replace(rule_set, rules=tuple(rules))
