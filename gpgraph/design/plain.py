"""Never worse than the obvious: plain policies compete with the fit's own on held-out rows.

One runs every node. The other puts a threshold on each raw score, and on a stream with memory it also has timers.
All are solved in each fold, at the prices that
meet the spec's demands, and compared by their risk on the rows left out. A few errors decide such a comparison, so it
follows the one-standard-error rule: the favourite stays, unless another beats it by more than the standard error of
their difference. A choice that is seldom made by chance does little to flatter the winner's estimates.

The favourite is the fit, unless thresholds are nearly faultless. A fit then has almost no errors to learn from, and
places the last threshold worse than a count does.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpgraph.base.arrays import totals
from gpgraph.base.errors import SpecError
from gpgraph.base.progress import step
from gpgraph.design.folds import CrossValidation
from gpgraph.design.result import Design
from gpgraph.evidence.monotone import monotone_model
from gpgraph.measure.metrics import COST, METRICS, losses, meets
from gpgraph.measure.replay import Replay
from gpgraph.measure.risk import Prices
from gpgraph.spec.problem import ALWAYS_ON, THRESHOLDS
from gpgraph.spec.system import System

# A policy is nearly faultless if it makes no more held-out errors than this, and than this share of the positives.
# Both were chosen by held-out risk on 76 simulated and public tables, where half of either did a little worse.
_FEW_ERRORS, _FEW_ERRORS_SHARE = 10, 0.1
# On a stream, times the fit's training risk. A fit flatters itself more than thresholds do, but not by much.
_NEAR = 1.05
_ROUNDING = 1e-9  # of the risk: a gain that is no gain


def plainest(design: Design, redesign: Callable[[System], Design], same_tables: bool = False) -> Design:
    """Returns the design, or the plain one that does better on held-out rows.

    `redesign` finds the design of a system that allows only one kind of policy, and meets its caps as it would any.
    Thresholds need tables of their own, so they do not compete where profiles must have the `same_tables`.
    """
    system = design.system
    # With `uncertainty` or `features = independent`, the spec has asked for a model that held-out risk need not favour.
    if not system.correlated or any(node.uncertainty for node in system.nodes):
        return design
    if not design.held_out:
        return design
    with step("plain policies"):
        if system.caps and system.is_fitted_stream:  # always-on is among the policies that its search starts from
            kind = THRESHOLDS if not same_tables and _timers_come_near(design) else None
        else:
            kind = _best_kind(design, design.held_out.validation, same_tables)
    if kind is None:
        return design
    try:
        plain = redesign(replace(system, only=kind))
    except SpecError:
        return design
    if system.caps and not _meets_caps_better(plain, design):
        return design
    return replace(plain, problem=system, plain=ALWAYS_ON if _runs_on(plain) else kind)


def _best_kind(design: Design, validation: CrossValidation, same_tables: bool) -> str | None:
    """Returns the kind of policy to use, where None is the fit's own."""
    system, prices, draws = design.system, design.prices, validation.draws
    assert design.held_out
    replays: dict[str | None, Replay] = {
        None: validation.replay(validation.solve(prices, {}))
        if system.caps and not system.is_stream
        else design.held_out.replay
    }
    kinds = [] if same_tables or (system.is_stream and not _timers_come_near(design)) else [THRESHOLDS]
    for kind in [*kinds, ALWAYS_ON] if _always_on_could_win(design, replays[None]) else kinds:
        folds = validation.variant(replace(system.problem, only=kind))
        if kind == THRESHOLDS:
            own = (replace(fold, model=monotone_model(fold.problem, fold.model)) for fold in folds.folds)
            folds = replace(folds, model=monotone_model(folds.problem, folds.model), folds=tuple(own))
        replays[kind] = folds.replay(folds.solve(prices, {}))
    risks = {kind: seen.weighting.weights * losses(prices, seen, system.duration) for kind, seen in replays.items()}
    # Where errors are too few to show their own spread, it is widened by one more miss. A stream's events may be few.
    one_miss = prices.miss * system.prior / validation.table.labels.mean()
    favourite, unseen_error = None, one_miss if system.is_stream else 0.0
    if (
        kinds
        and not system.truth
        and not system.is_stream
        and set(system.caps) <= {COST}
        and _is_nearly_faultless(replays[THRESHOLDS])
    ):
        favourite, unseen_error = THRESHOLDS, one_miss

    def lead(kind: str | None) -> float:
        """Returns the risk that it saves over the favourite, less the standard error of that."""
        if kind == favourite:
            return _ROUNDING * float(risks[kind].sum())
        gains = risks[favourite] - risks[kind]
        spread = gains - gains.mean() if draws is None else totals(draws, gains - gains.mean())
        return float(gains.sum() - np.sqrt(spread @ spread + unseen_error**2))

    return max(risks, key=lead)


def _timers_come_near(design: Design) -> bool:
    """Says whether thresholds with timers do nearly as well on a stream's training rows, and so deserve their folds."""
    from gpgraph.solvers.search.search import ROUGH, StreamSearch

    problem = replace(design.system.problem, only=THRESHOLDS)
    asked, caps = Prices.asked(problem), {name: METRICS[name].value(problem, design.nominal) for name in problem.caps}
    caps = {name: _NEAR * own for name, own in caps.items()}
    model = monotone_model(problem, design.held_out.validation.model if design.held_out else design.model)
    plain = StreamSearch(problem, model, ROUGH).within(asked, caps).figures
    return meets(problem, plain, caps) and asked.risk(problem, plain) <= _NEAR * asked.risk(problem, design.nominal)


def _always_on_could_win(design: Design, fitted: Replay) -> bool:
    """Says whether running everything is allowed, and whether its cost alone is below the fit's risk."""
    system, steps = design.system, design.model.steps
    if any(each.gate for each in steps) or not any(each.onward for each in steps):
        return False
    onward = [0.0] * len(steps)  # the least that a frame still costs after each step, if it never stops early
    for number, each in reversed(list(enumerate(steps))):
        ways = (system.extra_cost(each.node, node) + onward[child] for node, child in each.onward.items())
        onward[number] = min(ways, default=0.0)
    least = min(system.extra_cost(None, steps[entry].node) + onward[entry] for entry in design.model.entries)
    return (
        design.prices.cost * least < fitted.weighting.mean(losses(design.prices, fitted, system.duration), None).value
    )


def _is_nearly_faultless(seen: Replay) -> bool:
    errors = int((seen.positive != seen.labels).sum())
    return errors <= min(_FEW_ERRORS, _FEW_ERRORS_SHARE * seen.table.positives)


def _meets_caps_better(plain: Design, fitted: Design) -> bool:
    """Says whether a plain design keeps the caps, and at no higher an objective if the fit keeps them too."""
    if plain.warnings or not plain.estimates or not fitted.estimates:
        return False
    system = fitted.system
    ours, theirs = (Prices.asked(system).risk(system, each.figures) for each in (plain.estimates, fitted.estimates))
    return ours <= theirs or bool(fitted.warnings)


def _runs_on(design: Design) -> bool:
    """Says whether the policy could stop a frame early, and never does."""
    steps, moves = design.model.steps, design.nominal_traffic
    actions = [action for number, action in moves if number is not None and steps[number].onward]
    return bool(actions) and min(actions) >= 0
