"""Fixed thresholds and `tolerance`, where they depend on the targets that calibration finds, and those on them.

This only chooses a model and its targets. `method.py` judges the attempt as it does any other.
"""

from __future__ import annotations

from contextlib import suppress

from gpgraph.base.errors import SpecError
from gpgraph.base.progress import step
from gpgraph.design.calibration import Calibration
from gpgraph.design.folds import CrossValidation
from gpgraph.design.promise import Attempt
from gpgraph.evidence.model import Model
from gpgraph.solvers import chosen_solver, prepare
from gpgraph.spec.system import System

MAX_REFITS = 3  # of thresholds and bins to new targets. The second nearly always leaves the targets as they were
_TIGHTER = 0.8  # targets for a refit, beside those under which the last one could not keep the caps
SUITING = "placing thresholds and merging bins"


def refitted(system: System, evidence: Model) -> tuple[Calibration, Attempt] | None:
    """Suits the model to the targets and calibrates on it, in turns. Returns None if the caps are not then kept."""
    with suppress(SpecError):
        found = Calibration(system, CrossValidation.like(system, evidence)).best()
        targets = found.targets
        for left in reversed(range(0 if found.excess(system.caps) else MAX_REFITS)):
            aimed = system.with_caps(targets)
            with step(SUITING):
                model = prepare(aimed, evidence)
            with step(chosen_solver(system).name):
                calibration = Calibration(system, CrossValidation.like(system, model), aimed)
                found = calibration.best()
            if found.excess(system.caps):
                targets = {name: min(own, targets[name]) * _TIGHTER for name, own in found.targets.items()}
            elif found.targets == targets or not left or system.is_stream:
                return calibration, found
            else:
                targets = found.targets
    return None
