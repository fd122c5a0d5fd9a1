"""The least risk at fixed prices, by an evolution strategy with covariance adaptation (after Hansen's CMA-ES).

Each generation draws parameters from a normal distribution, and moves it toward the draws of least risk.
The answer is the centre, averaged over the last generations, and never the best draw. The spread has a floor, so the
centre settles where a whole neighbourhood of policies does well, and not in a dip that a few events made.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gpgraph.base.arrays import Floats
from gpgraph.solvers.search.space import Space

_GENERATIONS = 16  # more did little better on new streams
_DRAWS = 28  # in a generation: twice the number of parameters that usually move
_LEARNING = 0.2  # the share of the covariance that one generation replaces
# The floor on the spread, as a share of each parameter's own, for a table with so many events. Few events cannot place
# a parameter finely, and no count would tell.
# It is higher where events are counted, since each then tells one bit, and not one for each of its frames.
_EVENTS, _LEAST_SPREADS = (50, 700), ((0.7, 0.2), (1.0, 0.3))
_CLIFF = 1.65  # times the start's risk: such an end shows that it began on a narrow ledge, and fell off it


def least_spread(events: int, counts_events: bool) -> float:
    """Returns the floor on the spread, for a table with so many events."""
    return float(np.interp(np.log(events), np.log(_EVENTS), _LEAST_SPREADS[counts_events]))


def evolved(risks: Callable[[Floats, int], Floats], space: Space, start: Floats, floor: float) -> Floats:
    """Returns where the search settles. `risks` takes rows of parameters, and the generation's number."""
    random, identity = np.random.default_rng(0), np.eye(len(start))
    ranks = np.log((_DRAWS // 3 + 0.5) / np.arange(1, _DRAWS // 3 + 1))
    ranks /= ranks.sum()
    centres, covariance = [start], identity
    for generation in range(_GENERATIONS):
        half = random.standard_normal((_DRAWS // 2, len(identity))) @ np.linalg.cholesky(covariance).T
        steps = np.vstack([half, -half]) * (space.spread > 0)
        best = steps[np.argsort(risks(centres[-1] + steps * space.spread, generation), kind="stable")[: len(ranks)]]
        centres.append(space.holding(centres[-1] + ranks @ best * space.spread))
        covariance = covariance + _LEARNING * ((best.T * ranks) @ best + identity * floor**2 - covariance)
    end: Floats = np.mean(centres[-(_GENERATIONS // 2) :], axis=0)
    before, after = risks(np.array([start, end]), 0)
    return start if after > _CLIFF * before else end
