"""The solvers, and which of them takes a problem. To add one, write its module in this folder and give it a row."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from gpgraph.evidence.model import Model
from gpgraph.solvers.exact.independent import solve_independent
from gpgraph.solvers.fitted.frames import solve_sampled
from gpgraph.solvers.frontier import Explorer
from gpgraph.solvers.mixtures import ColumnGeneration
from gpgraph.solvers.plans import AtPrices, UnderCaps, Variants
from gpgraph.solvers.rules import RuleSet
from gpgraph.solvers.streams.startup import with_warmth
from gpgraph.spec.problem import Problem

if TYPE_CHECKING:
    from gpgraph.solvers.search import StreamSearch


@dataclass(frozen=True)
class Solver:
    """One method of choosing rules. It has `at_prices`, `under_caps` or both, and the one serves for the other."""

    name: str  # as --verbose prints it
    solves: Callable[[Problem], bool]
    gives_bound: Callable[[Problem], bool]  # on the objective of every policy
    at_prices: Callable[[Problem, Model], AtPrices] | None = None
    under_caps: Callable[[Problem, Model], UnderCaps] | None = None
    explorer: Callable[[Problem, Model], Explorer] | None = None  # if it can find the policies for all caps at once
    variants: Callable[[Problem, Model], Variants] | None = None  # for meeting caps with one set of rules
    suited: Callable[[Problem, Model], Model] | None = None  # its own way to place thresholds and spend `tolerance`
    # The model whose steps some of its rules are for.
    augmented: Callable[[Problem, Model, RuleSet], Model] = lambda _, model, __: model

    def __post_init__(self) -> None:
        assert self.at_prices or self.under_caps, f"{self.name} can answer no question"


# The solvers of streams are imported late, since most commands need none of them.
def _replay_search(problem: Problem, model: Model) -> StreamSearch:
    from gpgraph.solvers.search import StreamSearch

    return StreamSearch(problem, model)


def _with_confirming_steps(_: Problem, model: Model, rules: RuleSet) -> Model:
    from gpgraph.solvers.search.debouncing import model_for

    return model_for(model, rules)


def _suited_by_replays(problem: Problem, model: Model) -> Model:
    from gpgraph.solvers.search.suiting import suited

    return suited(problem, model)


def _policy_iteration(problem: Problem, model: Model) -> AtPrices:
    from gpgraph.solvers.streams.with_memory import MemorySolver

    return MemorySolver(problem, model).best


def _longer_sleeps(problem: Problem, model: Model) -> Variants:
    from gpgraph.solvers.streams.stretching import stretched_to_caps

    return partial(stretched_to_caps, problem, model)


def _fixed_point(problem: Problem, model: Model) -> AtPrices:
    from gpgraph.solvers.streams.memoryless import MemorylessSolver

    return MemorylessSolver(problem, model).best


def _with_warmth(problem: Problem, model: Model, _: RuleSet) -> Model:
    return with_warmth(problem, model).model


# The first that solves a problem takes it.
SOLVERS = (
    Solver(
        "search on replays of the training streams",
        solves=lambda problem: problem.is_fitted_stream,
        gives_bound=lambda _: False,
        at_prices=lambda problem, model: _replay_search(problem, model).at_prices,
        under_caps=lambda problem, model: _replay_search(problem, model).within,
        explorer=_replay_search,
        augmented=_with_confirming_steps,
        suited=_suited_by_replays,
    ),
    Solver(
        "policy iteration on a grid of beliefs",
        solves=lambda problem: problem.memory,
        gives_bound=lambda problem: not problem.events,
        at_prices=_policy_iteration,
        variants=_longer_sleeps,
        augmented=_with_warmth,
    ),
    Solver(
        "policy iteration without memory",
        solves=lambda problem: problem.is_stream,
        gives_bound=lambda _: False,
        at_prices=_fixed_point,
        augmented=_with_warmth,
    ),
    Solver(
        "backward induction on the training rows",
        solves=lambda problem: problem.correlated,
        gives_bound=lambda _: False,
        at_prices=lambda problem, model: partial(solve_sampled, problem, model),
    ),
    Solver(
        "exact backward induction",
        solves=lambda _: True,
        gives_bound=lambda _: True,
        at_prices=lambda problem, model: partial(solve_independent, problem, model),
    ),
)


def chosen_solver(problem: Problem) -> Solver:
    """Returns the row that takes the problem."""
    return next(solver for solver in SOLVERS if solver.solves(problem))


def solver_for(problem: Problem, model: Model) -> AtPrices:
    """Returns the function that gives the best rules at any prices, whatever the problem's own demands."""
    solver = chosen_solver(problem)
    if solver.at_prices:
        return solver.at_prices(problem, model)
    plan = planner_for(problem, model)
    return lambda prices: plan(prices, {}).parts[0][1]


def planner_for(problem: Problem, model: Model) -> UnderCaps:
    """Returns the function that gives the best plan at any prices and under any caps."""
    solver = chosen_solver(problem)
    return solver.under_caps(problem, model) if solver.under_caps else column_generation_for(problem, model).best


def column_generation_for(problem: Problem, model: Model) -> ColumnGeneration:
    """Returns the column generation around a solver that answers prices."""
    variants = chosen_solver(problem).variants
    return ColumnGeneration(problem, solver_for(problem, model), variants(problem, model) if variants else None)
