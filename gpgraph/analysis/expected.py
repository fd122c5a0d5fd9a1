"""What a fitted policy should achieve on new rows: its cross-validated figures, computed when first asked for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from gpgraph.analysis.folds import CrossValidation
from gpgraph.analysis.intervals import Estimate
from gpgraph.analysis.planning import Caps
from gpgraph.analysis.replay import Replay
from gpgraph.analysis.tallies import ALARMS, COST, MISSES, tally
from gpgraph.base.errors import Mistake, SpecError
from gpgraph.evidence.model import Model
from gpgraph.language.system import System
from gpgraph.solver.risk import Figures, Prices
from gpgraph.solver.solution import Solution
from gpgraph.tables import Table


@dataclass(frozen=True, eq=False)
class Designed(Solution):
    """A solution with what `design` found on the way to it."""

    aims: Caps | None = None  # the caps on the model's own figures, under which the spec's hold on held-out rows
    bounds: Caps | None = None  # with a confidence: what each capped figure is promised not to pass
    warnings: tuple[Mistake, ...] = ()

    @classmethod
    def of(cls, solution: Solution) -> Designed:
        return solution if isinstance(solution, cls) else cls(**{n: getattr(solution, n) for n in _FIELDS})


@dataclass(frozen=True, eq=False)
class Expected:
    """With 95% intervals. The cost is at the system's prior."""

    cost: Estimate
    miss_rate: Estimate
    false_alarm_rate: Estimate
    replay: Replay  # each training row, as decided by the fold that left it out
    validation: CrossValidation

    @property
    def figures(self) -> Figures:
        return Figures(self.cost.value, self.miss_rate.value, self.false_alarm_rate.value)


_FIELDS = tuple(Solution.__dataclass_fields__)
_EXPECTED: WeakKeyDictionary[Solution, Expected | None] = WeakKeyDictionary()
_VALIDATIONS: WeakKeyDictionary[Model, tuple[System, CrossValidation | Mistake]] = WeakKeyDictionary()


def expected(solution: Solution) -> Expected | None:
    """None where no node is fitted, or the table cannot be split."""
    if solution not in _EXPECTED:
        try:
            validation = validation_of(solution.system, solution.model) if solution.system.training else None
        except SpecError:
            validation = None
        _EXPECTED[solution] = cross_validated(solution, validation) if validation else None
    return _EXPECTED[solution]


def validation_of(system: System, model: Model) -> CrossValidation:
    """The folds of a fitted system, fitted once for each model. Raises SpecError where the table cannot be split."""
    if model not in _VALIDATIONS:
        try:
            _VALIDATIONS[model] = system, CrossValidation.of(system, _every_column(system, model))
        except SpecError as error:
            _VALIDATIONS[model] = system, error.mistakes[0]
    first, found = _VALIDATIONS[model]
    if isinstance(found, Mistake):
        raise SpecError(found)
    return found if first is system else found.variant(system)


def cross_validated(solution: Solution, validation: CrossValidation) -> Expected:
    system = solution.system
    solutions = validation.solve(Prices.asked(system), Designed.of(solution).aims or system.caps, solution.prices)
    seen = validation.replay(solutions)
    counts = tally(system, seen, validation.draws)
    usual = Figures.blend((1 / len(solutions), own.nominal) for own in solutions)

    def estimate(figure: str, most: float) -> Estimate:
        """The folds' thresholds are not quite the policy's. Training figures show which way it leans from them."""
        found, lean = counts[figure].estimate(), getattr(solution.nominal, figure) - getattr(usual, figure)
        return replace(found, low=max(found.low + min(lean, 0.0), 0.0), high=min(found.high + max(lean, 0.0), most))

    return Expected(estimate(COST, np.inf), estimate(MISSES, 1.0), estimate(ALARMS, 1.0), seen, validation)


def _every_column(system: System, model: Model) -> Table:
    """The training rows. A declared node is taken at its word: its scores are drawn from its distributions."""
    table, random = system.training, np.random.default_rng(0)
    assert table
    scores = dict(table.scores)
    for node, evidence in zip(system.nodes, model.evidence):
        if node.column not in scores:
            scores[node.column] = drawn = np.empty(len(table.labels))
            for rows, masses in zip((~table.labels, table.labels), evidence.nominal):
                drawn[rows] = random.choice(np.r_[-np.inf, evidence.bin_edges], rows.sum(), p=masses / masses.sum())
    return replace(table, scores=scores)
