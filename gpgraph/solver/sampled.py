"""The solver for correlated features: a backward pass over the training rows.

Each row counts toward both classes by its soft label, the fitted posterior given every score. Thirty
positives then shape a threshold through all the rows that resemble them, not through themselves alone.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gpgraph.arrays import Bools, Floats, Ints, totals
from gpgraph.model import Model, Sample
from gpgraph.solution import NEGATIVE, POSITIVE, Rule, RuleSet
from gpgraph.solver.outcome import Outcome, Prices
from gpgraph.system import System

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
    counted = np.array([~sample.labels, sample.labels]) / np.bincount(sample.labels)[:, None]
    design, nominal = {}, {}
    for key, rows in _routes(sample, rule_set):
        design[key], nominal[key] = sample.masses @ rows, counted @ rows
    return Outcome(rule_set, design, nominal, None)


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
        risks[POSITIVE] = prices.false_alarm * absent * (1 - _TIE)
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


def _routes(sample: Sample, rule_set: RuleSet) -> Iterator[tuple[tuple[int | None, int], Bools]]:
    pending: list[tuple[int | None, int, Bools]] = [(None, rule_set.entry, np.ones(len(sample.labels), bool))]
    while pending:
        source, number, rows = pending.pop()
        if rows.any():
            yield (source, number), rows
            if number >= 0:
                rule = rule_set.rules[number]
                taken = _by_cell(rule, sample.cuts[number])[sample.cells[number]]
                pending += [(number, action, rows & (taken == action)) for action in dict.fromkeys(rule.actions)]
