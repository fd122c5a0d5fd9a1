"""What a fitted policy should achieve on new rows: the same solve in each fold, counted on its held-out rows."""

from __future__ import annotations

from dataclasses import astuple, replace

import numpy as np

from gpgraph.base.errors import SpecError
from gpgraph.design.folds import CrossValidation
from gpgraph.design.optimism import of_one_policy
from gpgraph.design.promise import Attempt
from gpgraph.design.result import Design, Estimates, HeldOut
from gpgraph.measure.intervals import Count, Estimate
from gpgraph.measure.metrics import ALARMS, COST, FALSE_DISCOVERIES, METRICS, figures_counted, losses, tally
from gpgraph.measure.replay import replay
from gpgraph.measure.risk import Figures, Prices
from gpgraph.solvers import chosen_solver


def estimated(design: Design, validation: CrossValidation | None = None, found: Attempt | None = None) -> Design:
    """Returns the design with its estimates, unless no node is fitted or its table cannot be split.

    The folds' fits and their solutions are made here, unless they are given.
    """
    system = design.system
    if not system.training:
        return design
    try:
        validation = validation or CrossValidation.like(system, design.model)
    except SpecError:
        return design
    folds = (
        found.folds if found else validation.solve(Prices.asked(system), design.targets or system.caps, design.prices)
    )
    seen, draws = validation.replay(folds), validation.draws
    counts, usual = tally(seen, draws), Figures.blend((1 / len(folds), own.nominal) for own in folds)
    expected = found.expected if found else figures_counted(counts)
    if not found and chosen_solver(system).explorer:
        expected = of_one_policy(design.nominal, usual, expected, (seen.missed.sum(), seen.false_alarms.sum()))

    def estimate(name: str, count: Count) -> Estimate:
        """The folds' policies are not quite the one that ships. Training figures show which way it leans from them."""
        counted, value = count.estimate(), METRICS[name].value(system, expected)
        if system.has_no_false_alarms and name in (ALARMS, FALSE_DISCOVERIES) and not value:
            return Estimate(0.0, 0.0, 0.0)
        leans = value - counted.value, METRICS[name].value(system, design.nominal) - METRICS[name].value(system, usual)
        ends = counted.low + min(leans), counted.high + max(leans)
        return Estimate(*np.clip([value, *ends], 0.0, np.inf if name == COST else 1.0).tolist())

    prices = Prices(design.price, system.miss_cost, system.false_alarm_cost)
    risk = seen.weighting.mean(losses(prices, seen, system.duration), draws).estimate()
    moved = prices.risk(system, expected) - prices.risk(system, figures_counted(counts))
    # Traffic is this policy's own. Training rows hardly flatter it, and the folds' policies may sleep for other times.
    own_runs = replay(system, design.program, validation.table, system.is_stream).ran
    estimates = Estimates(
        **{name: estimate(name, count) for name, count in counts.items()},
        risk=Estimate(*(max(each + moved, 0.0) for each in astuple(risk))),
        runs=tuple(seen.weighting.mean(ran * 1.0, draws).estimate() for ran in own_runs),
        blind_rows=seen.blind_rows,
        lacks_quiet=seen.weighting.lacks_quiet,
    )
    return replace(design, estimates=estimates, held_out=HeldOut(validation, seen))
