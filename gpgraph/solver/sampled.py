"""The solver for correlated features: a backward pass over the training rows.

    R_i(row) = the risk of the action that step i's rule takes at the row's belief, with R_n for a child n

The rule is the one of least Σ R_i(row). Each row counts toward both classes by its soft label, the fitted
posterior given every score. Thirty positives then shape a threshold through all the rows that resemble them.
"""

from __future__ import annotations

import numpy as np

from gpgraph.base.arrays import Floats, Ints, totals
from gpgraph.evidence.model import Model
from gpgraph.language.system import System
from gpgraph.program.rule import NEGATIVE, POSITIVE, Rule
from gpgraph.solver.risk import Prices
from gpgraph.solver.rules import RuleSet
from gpgraph.solver.solution import Outcome
from gpgraph.solver.traffic import class_shares, count_traffic

_TIE = 1e-9


def solve_sampled(system: System, model: Model, prices: Prices) -> Outcome:
    sample = model.sample
    assert sample
    rules: dict[int, Rule] = {}
    starts = []
    for entry in model.entries:
        extra = system.extra_cost(None, model.steps[entry].node)
        risk = row_risks(system, model, prices, entry, rules).sum() + prices.cost * extra
        starts.append((risk, extra, entry))
    rule_set = RuleSet(min(starts)[2], tuple(rules[number] for number in range(len(model.steps))))
    weights = sample.masses, class_shares(sample.labels)
    return Outcome.of(system, model, rule_set, *count_traffic(system, model, rule_set, sample.bins, weights, None)[1])


def row_risks(system: System, model: Model, prices: Prices, number: int, rules: dict[int, Rule]) -> Floats:
    """Each row's risk from step `number` on. The rules of that step and those after it are put in `rules`."""
    sample, step = model.sample, model.steps[number]
    assert sample
    absent, present = (1 - system.prior) * sample.masses[0], system.prior * sample.masses[1]
    children = sorted((system.extra_cost(step.node, node), child) for node, child in step.onward.items())
    risks = {NEGATIVE: prices.miss * present}
    for extra, child in children:
        onward = row_risks(system, model, prices, child, rules) + prices.cost * extra * (absent + present)
        risks[child] = onward * (1 + _TIE)
    # As the belief rises: stop, then from the cheapest child to the dearest and back, then say positive.
    order = [NEGATIVE, *(child for _, child in children + children[-2::-1])]
    if system.may_say_positive(step.node):
        risks[POSITIVE] = (prices.false_alarm * absent + prices.cost * system.positive_cost * (absent + present)) * (
            1 - _TIE
        )
        order.append(POSITIVE)
    cuts, cells = sample.cuts[number], sample.cells[number]
    by_cell = {action: totals(cells, risk, len(cuts) + 1) for action, risk in risks.items()}
    rule = rules[number] = Rule.tidied(np.r_[-np.inf, cuts, np.inf][_starts([by_cell[a] for a in order])], order)
    taken = _by_cell(rule, cuts)[cells]
    return np.select([taken == action for action in risks], list(risks.values()))


def _starts(risks: list[Floats]) -> list[int]:
    """The cell at which each action starts, for the least total risk with the actions in this order."""
    least = np.min(risks, axis=0)
    regrets = [np.r_[0.0, np.cumsum(risk - least)] for risk in risks]
    best, handovers = regrets[0], []
    for regret in regrets[1:]:
        handovers.append(best - regret)
        best = regret + np.minimum.accumulate(handovers[-1])
    starts = [len(best) - 1]
    for handover in reversed(handovers):
        starts.append(int(handover[: starts[-1] + 1].argmin()))
    return [0, *starts[:0:-1]]


def _by_cell(rule: Rule, cuts: Ints) -> Ints:
    return np.r_[rule.actions[0], rule.apply(cuts)].astype(np.int16)
