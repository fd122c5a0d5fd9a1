"""Cross-validation: every row decided by a policy that was fitted without it."""

from __future__ import annotations

from dataclasses import fields, replace

import numpy as np

from gpgraph.analysis.replay import Replay, replay
from gpgraph.base.arrays import Ints
from gpgraph.base.errors import fault
from gpgraph.language.system import System
from gpgraph.solver import solve
from gpgraph.tables import Table

FOLDS = 5
_RUNS = 4  # of neighbouring rows, for each fold and class


def assign_folds(table: Table) -> Ints:
    """Each row's fold, with the positives shared out evenly. Nothing is random."""
    labels = table.labels
    if table.groups is None:  # neighbouring frames resemble one another, so runs of them stay together
        folds = np.zeros(len(labels), np.int64)
        for rows in (labels, ~labels):
            count = int(rows.sum())
            folds[rows] = np.arange(count) * min(FOLDS * _RUNS, count) // count % FOLDS
        return folds
    positives, sizes = np.bincount(table.groups, labels), np.bincount(table.groups)
    of_group, held, filled = np.zeros(len(sizes), np.int64), [0.0] * FOLDS, [0] * FOLDS
    for group in np.lexsort((-sizes, -positives)).tolist():
        fold = of_group[group] = min(range(FOLDS), key=lambda f: (held[f] if positives[group] else 0, filled[f]))
        held[fold] += positives[group]
        filled[fold] += sizes[group]
    return of_group[table.groups]


def cross_validate(system: System, table: Table, folds: Ints) -> Replay:
    parts = []
    for fold in np.unique(folds):
        training = table.take(folds != fold)
        if training.labels.all() or not training.labels.any():
            unit = "rows" if table.groups is None else "groups"
            cause = f"cannot cross-validate: each class must be in two {unit} or more"
            raise fault(table.name, cause, "add data, or give a held-out table")
        training.check_fittable()
        parts.append(replay(solve(replace(system, table=training)), table.take(folds == fold)))
    back = np.argsort(np.argsort(folds, kind="stable"))
    joined = (np.concatenate([getattr(part, field.name) for part in parts], axis=-1) for field in fields(Replay))
    return Replay(*(values[..., back] for values in joined))
