"""A System to the Solution that is handed to the user: `auto` settings chosen, and caps kept on held-out rows."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from gpgraph.analysis.calibration import Attempt, Calibration
from gpgraph.analysis.doubt import with_doubt_chosen
from gpgraph.analysis.expected import Designed, validation_of
from gpgraph.analysis.planning import with_caps
from gpgraph.analysis.shortfall import as_warnings, shortfalls, too_thin
from gpgraph.base.errors import Mistake, SpecError, fault
from gpgraph.evidence import build_model
from gpgraph.evidence.model import Model
from gpgraph.language.system import System
from gpgraph.solver import one_thread, prepare, solve
from gpgraph.solver.conflicts import over_budget
from gpgraph.solver.risk import Prices
from gpgraph.solver.solution import Solution

_SUITINGS = 3


def design(system: System) -> Solution:
    """Cross-validates only where a cap or an `auto` needs it."""
    if not system.training:
        return solve(system)
    system, doubt = with_doubt_chosen(system)
    return replace(Designed.of(_capped(system) if system.caps else solve(system)), doubt=doubt)


def _capped(system: System) -> Solution:
    with one_thread():
        model = build_model(system)
    try:
        calibration = Calibration(system, model, validation_of(system, model))
    except SpecError as error:
        return _unchecked(system, model, error.mistakes[0])
    found = calibration.search(Prices.asked(system), system.caps)
    if not _kept(calibration, found):
        return _unkept(calibration, model, found)
    if system.tolerance or any(node.threshold for node in system.nodes):
        return _suited(system, model, found)
    if found.aims == system.caps and not system.is_stream and not system.confidence:
        return _designed(system, solve(system, model), found)  # exactly, and with the solver's bound
    return _designed(system, calibration.solution(found), found)


def _suited(system: System, free: Model, found: Attempt) -> Solution:
    """Fixed thresholds and fewer bins are chosen under the aims, which must then be checked again."""
    for left in reversed(range(_SUITINGS)):
        aim = with_caps(system, found.aims)
        model = prepare(aim, free)
        calibration = Calibration(system, model, validation_of(system, model))
        last, found = found, calibration.search(Prices.asked(system), system.caps, found.aims)
        if not _kept(calibration, found):
            found = replace(
                found, aims={figure: min(own, last.aims[figure]) * 0.8 for figure, own in found.aims.items()}
            )
        elif found.aims == last.aims or not left or system.is_stream:
            with suppress(SpecError):
                settled = aim if found.aims == last.aims else with_caps(system, found.aims)
                return _designed(system, solve(settled, model), found)
            return _designed(system, calibration.solution(found), found)
    if system.tolerance:  # it allows a smaller policy, and does not demand one
        return replace(_capped(replace(system, tolerance=0.0)), system=system)
    return _unkept(calibration, free, found)


def _kept(calibration: Calibration, found: Attempt) -> bool:
    return found.excess(calibration.system.caps) <= 0 and not too_thin(calibration, found.counts)


def _designed(system: System, solution: Solution, found: Attempt) -> Designed:
    return replace(
        Designed.of(solution),
        system=system,
        bound=solution.bound if found.aims == system.caps else None,
        aims=found.aims,
        folds=tuple(found.folds),
        promised=found.assured if system.confidence else None,
    )


def _unkept(calibration: Calibration, model: Model, failed: Attempt) -> Solution:
    """A promise that cannot be made is an error. Without one, caps that the model alone can meet get a warning."""
    system = calibration.system
    least = calibration.planner.plan(Prices(1.0, 0.0, 0.0), {}).figures.cost
    if system.budget is not None and least > system.budget * (1 + 1e-9):
        raise over_budget(system, least)
    mistakes = shortfalls(calibration, failed)
    if not system.confidence:
        with suppress(SpecError):
            return replace(Designed.of(solve(system, prepare(system, model))), warnings=as_warnings(mistakes))
    raise SpecError(*mistakes)


def _unchecked(system: System, model: Model, why: Mistake) -> Solution:
    if system.confidence:
        raise fault(system.spans["confidence"], f"nothing can be promised: {why.cause}", "add data, or remove this")
    return solve(system, prepare(system, model))
