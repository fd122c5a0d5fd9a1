"""The solver for independent features: a backward pass for the rules, a forward pass to check them."""

from gpgraph.model import Model
from gpgraph.solution import figures_of
from gpgraph.solver.backward import Effort, best_rules
from gpgraph.solver.forward import follow
from gpgraph.solver.outcome import Outcome, Prices
from gpgraph.system import System

_FULL_EFFORT_NODES = 12
_COARSEST = 30.0
_GAP = 5e-4


def first_coarseness(system: System) -> float:
    return min(max(len(system.nodes) / _FULL_EFFORT_NODES, 1.0), _COARSEST)


def solve_independent(system: System, model: Model, prices: Prices) -> Outcome:
    """A large graph starts coarse, and is refined until the gap to its lower bound is small."""
    coarseness = first_coarseness(system)
    while True:
        effort = Effort.coarser_by(coarseness)
        rules, bound = best_rules(system, model, prices, effort)
        design, nominal = follow(model, rules, effort)
        risk = prices.risk(system.prior, figures_of(system, model, design))
        if risk - bound <= _GAP * risk or coarseness == 1:
            return Outcome(rules, design, nominal, min(bound, risk))
        coarseness = max(coarseness / 2, 1.0)
