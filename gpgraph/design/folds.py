"""Cross-validation: every row decided by a policy that was fitted without it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from gpgraph.base.arrays import Ints
from gpgraph.base.errors import SpecError, fault
from gpgraph.base.parallel import Item, Result, in_parallel
from gpgraph.base.progress import step
from gpgraph.design.planning import Planner, is_slow_to_solve, replanner
from gpgraph.evidence import build_model
from gpgraph.evidence.merging import merged
from gpgraph.evidence.model import Model, Step
from gpgraph.measure.draws import draws_of, is_grouped
from gpgraph.measure.folds import assign_folds
from gpgraph.measure.metrics import Caps
from gpgraph.measure.replay import Replay, replay
from gpgraph.measure.risk import Prices
from gpgraph.program.form import Gate
from gpgraph.solvers import one_thread, solution_of
from gpgraph.solvers.solution import Solution
from gpgraph.spec.problem import Problem
from gpgraph.spec.system import System
from gpgraph.tables import Table, read_table


@dataclass(frozen=True, eq=False)
class Fold:
    """`problem` and `model` are fitted to the other folds, and `held_out` has this one's rows."""

    problem: Problem
    model: Model
    held_out: Table


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """One problem fitted to all of a table, and again to each four fifths of it."""

    problem: Problem
    model: Model
    table: Table
    numbers: Ints  # each row's fold
    folds: tuple[Fold, ...]

    @classmethod
    def of(cls, problem: Problem, table: Table, model: Model) -> CrossValidation:
        """`table` has the training rows, with a column for every node. Raises SpecError if it cannot be split.

        Fixed thresholds and merged bins take a long search, so each fold's are put where those of `model` are.
        """

        def fold(number: int) -> Fold:
            training = table.take(numbers != number)
            if training.labels.all() or not training.labels.any():
                unit = "groups" if is_grouped(table) else "runs" if problem.is_stream else "rows"
                cause = f"cannot cross-validate: each class must be in two {unit} or more"
                raise fault(table.name, cause, "add data, or give a held-out table")
            training.check_fittable()
            own = _on_part(problem, training, table)
            return Fold(own, _suited_like(own, build_model(own), model), table.take(numbers == number))

        with step("fitting the evidence in each fold"), one_thread():
            numbers = assign_folds(table, problem.is_stream)
            return cls(problem, model, table, numbers, tuple(_each(problem, fold, np.unique(numbers).tolist())))

    @classmethod
    def like(cls, system: System, model: Model) -> CrossValidation:
        """Fits the folds of a system whose model on all its rows is `model`."""
        return cls.of(system.problem, every_column(system, model), model)

    @cached_property
    def draws(self) -> Ints | None:
        """Each row's draw, or None where every row is one."""
        return draws_of(self.table)

    @cached_property
    def planner(self) -> Planner:
        """The planner on all the rows."""
        return replanner(self.problem, self.model)

    @cached_property
    def planners(self) -> list[Planner]:
        """The planner of each fold."""
        return _each(self.problem, lambda fold: replanner(fold.problem, fold.model, rough=True), self.folds)

    def variant(self, problem: Problem) -> CrossValidation:
        """Returns the same fits, for a problem that differs only in its prior, prices, limits and early positives."""
        folds = (replace(fold, problem=_on_part(problem, fold.problem.table, self.table)) for fold in self.folds)
        return replace(self, problem=problem, folds=tuple(folds))

    def solve(self, asked: Prices, caps: Caps, near: Prices | None = None) -> list[Solution]:
        """Returns each fold's policy, as near to the caps as it can come. `near` has the prices of `planner`'s."""
        with one_thread():
            plans = _each(self.problem, lambda planner: planner.plan(asked, caps, near), self.planners)
        return [solution_of(fold.problem, fold.model, plan) for fold, plan in zip(self.folds, plans)]

    def replay(self, solutions: Sequence[Solution]) -> Replay:
        """Decides each row with its own fold's policy."""
        # Where frames stand alone, a mix is judged by its shares in the long run, however the groups cut the rows.
        parts, restarts = zip(solutions, self.folds), solutions[0].problem.is_stream
        return self.join([replay(own.problem, own.program, fold.held_out, restarts) for own, fold in parts])

    def join(self, parts: Sequence[Replay]) -> Replay:
        """Returns the folds' replays as one, in the table's order."""
        names = ("positive", "early", "cost", "ran", "belief")
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts], -1)[..., self._back] for name in names
        }
        if ignored := self.table.ignored:
            back = np.argsort(np.argsort(self.numbers[ignored.before], kind="stable"))
            said = [part.positive_ignored for part in parts if part.positive_ignored is not None]
            joined["positive_ignored"] = np.concatenate(said)[back]
        return Replay(replace(parts[0].problem, prior=self.problem.prior), self.table, **joined)

    def __getstate__(self) -> dict[str, Any]:
        """Leaves out the planners, which hold only what can be worked out again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _back(self) -> Ints:
        return np.argsort(np.argsort(self.numbers, kind="stable"))


def every_column(problem: System, model: Model) -> Table:
    """Returns the training rows. A declared node that has no column gets scores drawn from its distributions."""
    table, random = problem.training, np.random.default_rng(0)
    assert table
    scores = dict(table.scores)
    if len(problem.fitted) < len(problem.nodes) and table.source is not None:
        with suppress(SpecError):
            whole = read_table(table.source, [node.column for node in problem.nodes], problem.schema)
            scores |= whole.scores if np.array_equal(whole.labels, table.labels) else {}
    for node, evidence in zip(problem.nodes, model.evidence):
        if node.column not in scores:
            scores[node.column] = drawn = np.empty(len(table.labels))
            for rows, masses in zip((~table.labels, table.labels), evidence.nominal):
                drawn[rows] = random.choice(np.r_[-np.inf, evidence.bin_edges], rows.sum(), p=masses / masses.sum())
    return replace(table, scores=scores)


def _on_part(problem: Problem, part: Table | None, whole: Table) -> Problem:
    """A part of a stream has more or fewer events by chance, which must not be taken for staging."""
    assert part
    prior = problem.prior * part.prior / whole.prior if problem.is_stream else problem.prior
    return replace(problem, table=part, prior=prior if prior < 1 else problem.prior)


def _each(problem: Problem, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Quick solves spend their time in Python, where threads would only wait for one another."""
    return in_parallel(work, items) if is_slow_to_solve(problem) else list(map(work, items))


def _suited_like(problem: Problem, model: Model, like: Model) -> Model:
    published = {step.node: step.gate for step in like.steps if step.gate and step.gate.published}
    if not like.origin and not published:
        return model
    kept = {}
    for node, (own, theirs) in enumerate(zip(model.evidence, like.evidence)):
        if len(own.bin_edges) and (like.origin or node in published):
            gates = [step.gate for step in model.steps if step.node == node and step.gate and node not in published]
            logged = [
                place for gate in gates for place in (gate.first - 1, gate.last) if 0 <= place < len(own.bin_edges)
            ]
            nearest = np.abs(own.bin_edges[:, None] - theirs.bin_edges).argmin(axis=0)
            kept[node] = np.union1d(nearest, logged).astype(np.int64)
    coarse = merged(problem, model, kept, like.quantum, {})

    def gated(step: Step) -> Step:
        if step.node not in published or step.node not in kept:
            return step
        quiet = 0 if published[step.node].first == 0 else len(kept[step.node])
        return replace(step, gate=Gate(quiet, quiet, True))

    return replace(coarse, steps=tuple(map(gated, coarse.steps)))
