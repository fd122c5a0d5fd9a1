"""The whole method, from a System to its finished Design. Read `design`, and then `designed_on`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from gpgraph.base.errors import SpecError
from gpgraph.base.progress import step
from gpgraph.design.calibration import Calibration
from gpgraph.design.conflicts import explaining
from gpgraph.design.estimates import estimated
from gpgraph.design.finishing import finished
from gpgraph.design.folds import CrossValidation
from gpgraph.design.plain import plainest
from gpgraph.design.promise import Attempt, Keeper
from gpgraph.design.result import Design
from gpgraph.design.selection import Selection
from gpgraph.design.shortfall import check_budget_is_earned, unkept, unvalidated, without_quiet_time
from gpgraph.design.tailoring import SUITING, refitted
from gpgraph.design.uncertainty import with_uncertainty_chosen
from gpgraph.evidence import build_model
from gpgraph.evidence.model import Model
from gpgraph.measure.spacing import with_random_pauses
from gpgraph.solvers import chosen_solver, one_thread, prepare, solve
from gpgraph.spec.system import System


def design(system: System) -> Design:
    """Returns the finished design for the spec's own demands, with one for each of its profiles."""
    with explaining(system), one_thread():
        warnings = without_quiet_time(system)
        if table := system.training:
            system = replace(system, table=with_random_pauses(system, table))
        system, doubt = with_uncertainty_chosen(system)
        with step("fitting the evidence"):
            evidence = build_model(system)
        systems = [system, *map(system.in_profile, system.profiles)]
        tailored = [_tailored(each, evidence) for each in systems]
        # One runtime holds every profile, so all use the model of the one that asks most of it.
        model = max(tailored, key=lambda pair: _richness(*pair))[0]
        own, *others = (found if used is model else designed_on(found.system, model) for used, found in tailored)
        if others:
            own, *others = (
                plainest(each, partial(designed_on, model=model), same_tables=True) for each in (own, *others)
            )
        else:
            own = plainest(own, lambda only: _tailored(only, build_model(only))[1])
        profiles = dict(zip(system.profiles, others))
        return finished(replace(own, doubt=doubt, warnings=own.warnings + warnings, profiles=profiles))


def designed_on(system: System, model: Model) -> Design:
    """Returns the best policy on a model, with its caps kept on held-out rows. Raises SpecError if they cannot be."""
    solver = chosen_solver(system)
    with explaining(system), step(solver.name):
        if not system.training:
            return Design.of(system, solve(system, model))
        try:
            validation = CrossValidation.like(system, model)
        except SpecError as error:
            return unvalidated(system, model, error)
        if not system.caps:
            return estimated(Design.of(system, solve(system, model)), validation)
        if solver.explorer:
            keeper: Keeper = Selection(system, validation, solver.explorer(system, model))
        else:
            keeper = Calibration(system, validation)
        return _concluded(system, keeper, keeper.best())


def _concluded(system: System, keeper: Keeper, found: Attempt) -> Design:
    """Returns the design of an attempt that keeps the caps, with its promise. Any other attempt is refused."""
    if found.excess(system.caps):
        return unkept(system, keeper, found)
    check_budget_is_earned(system, keeper, found)
    promised = found.bounds if system.confidence else None
    kept = replace(Design.of(system, keeper.solution(found)), targets=found.targets or None, promised=promised)
    return estimated(kept, keeper.validation, found)


def _tailored(system: System, evidence: Model) -> tuple[Model, Design]:
    """Returns the model with fixed thresholds placed and `tolerance` spent for these demands, and the design on it."""
    if not system.tolerance and not any(node.threshold for node in system.nodes):
        return evidence, designed_on(system, evidence)
    with explaining(system):
        validated = bool(system.training and system.caps)
        if validated and not chosen_solver(system).explorer and (refit := refitted(system, evidence)):
            return refit[0].validation.model, _concluded(system, *refit)
        # A tolerance allows a smaller policy, and does not demand one. A frontier's is spent once a policy is chosen.
        with step(SUITING):
            model = prepare(replace(system, tolerance=0.0) if validated else system, evidence)
        found = designed_on(system, model)
        return found.model if found.model.origin and not model.origin else model, found


def _richness(model: Model, found: Design) -> tuple[float, int]:
    """The share of targets that pass the model's fixed thresholds, and then how many bins it has."""
    gated = [own for own in map(model.steps.__getitem__, model.entries) if own.gate and own.gate.published]
    passing = sum(float(model.evidence[own.node].nominal.sum(axis=0)[~own.closed[:-1]].sum()) for own in gated)
    return passing, sum(len(own.bin_edges) for own in model.evidence)
