"""The solver for independent features: a backward pass for the rules, a forward pass to check them."""

from dataclasses import replace

from gpgraph.evidence.model import Model
from gpgraph.language.system import System
from gpgraph.solver.backward import Resolution, best_rules
from gpgraph.solver.forward import follow
from gpgraph.solver.risk import Prices
from gpgraph.solver.solution import Outcome

_EXACT_NODES = 12
_COARSEST = 30.0
_GAP = 5e-4


def first_coarseness(system: System) -> float:
    return min(max(len(system.nodes) / _EXACT_NODES, 1.0), _COARSEST)


def solve_independent(system: System, model: Model, prices: Prices) -> Outcome:
    """A large graph starts coarse, and is refined until the gap to its lower bound is small."""
    coarseness = first_coarseness(system)
    while True:
        resolution = Resolution.coarser_by(coarseness)
        rules, bound = best_rules(system, model, prices, resolution)
        outcome = Outcome.of(system, model, rules, *follow(model, rules, resolution))
        risk = prices.risk(system, outcome.design)
        if risk - bound <= _GAP * risk or coarseness == 1:
            return replace(outcome, lower_bound=min(bound, risk))
        coarseness = max(coarseness / 2, 1.0)
