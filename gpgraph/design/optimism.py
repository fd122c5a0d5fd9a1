"""What a searched policy should achieve on new rows: its figures on its own rows, corrected by the folds' optimism.

A search is noisy, so no fold's policy is quite the one that ships, and their held-out counts cannot simply stand for
it. What they do show is by how much such a search flatters itself (Efron's optimism):

    expected = the policy's own figure + (the folds' held-out figure - the folds' own figure)

On a frontier, each of the folds' figures is a mean over their policies near this one (Nadaraya and Watson's kernel
regression). Otherwise the best policy to keep a cap would be the one whose folds had been luckiest.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from gpgraph.base.arrays import Floats
from gpgraph.measure.risk import Figures
from gpgraph.solvers.frontier import Frontier, kernel

_LUCK = 10  # errors: among fewer, a lead on training rows is mostly luck, and among more it is mostly real


def along_frontier(frontier: Frontier, folds: Sequence[Frontier], held_out: Sequence[Floats]) -> Floats:
    """Returns each policy's expected figures. `held_out` has, for each fold's policies, their part of the table's."""
    own, trained, tested = frontier.steadied, [], []
    for fold, parts in zip(folds, held_out):
        near = kernel(own, fold.steadied, frontier.floors)
        trained.append(near @ fold.steadied)
        tested.append(near @ parts)
    expected = _corrected(own, np.mean(trained, axis=0), np.sum(tested, axis=0))
    return np.maximum(expected, frontier.counted * [0, 1, 1])


def of_one_policy(own: Figures, folds: Figures, held_out: Figures, errors: Sequence[float]) -> Figures:
    """Returns the expected figures of a policy with one like it in each fold, which made so many held-out `errors`."""
    ours, theirs, tested = (np.array(astuple(each)) for each in (own, folds, held_out))
    real = np.where(ours > theirs, 1.0, [1.0, *(count / (count + _LUCK) for count in errors)])
    return Figures(*_corrected(theirs + real * (ours - theirs), theirs, tested).tolist())


def _corrected(own: Floats, trained: Floats, tested: Floats) -> Floats:
    """Costs span many powers of ten, so their optimism is a ratio."""
    expected = np.clip(own + tested - trained, 0.0, 1.0)
    expected[..., 0] = own[..., 0] * (tested[..., 0] + 1e-300) / (trained[..., 0] + 1e-300)
    return expected
