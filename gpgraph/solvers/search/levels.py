"""The scale on which the search moves a cut. A belief z, in nats, has the *level*

    (logit(share of absent frames below z) + logit(share of present frames below z)) / 2  +  3 z / 4

By the ranks, a step moves a like share of the frames near the cut, however the fit has spaced its beliefs. By the nats,
it can still place a cut midway across a gap between the classes, where no frame falls. Either alone did worse on new
streams. Beyond the training rows, a unit is a nat.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from gpgraph.base.arrays import Bools, Floats, Ints, logit
from gpgraph.evidence.model import SCALE, Model
from gpgraph.program.rule import Rule

if TYPE_CHECKING:
    from gpgraph.solvers.search.training import Training

LEVELS = np.linspace(-40.0, 40.0, 321)  # past any belief that a fit gives with confidence

_USUAL_KEEP = 0.5  # with memory, beliefs are ranked as if they kept this share of the last frame's
_BY_RANKS, _BY_NATS = 0.5, 0.75
_MOST_ROWS = 50_000  # of each class: enough to place a cut that one absent frame in ten thousand passes


def beliefs_by_level(model: Model, routes: Mapping[int, Rule | None], training: Training) -> dict[int, Floats]:
    """Returns, for each of the steps that `routes` has, the belief in nats at each of LEVELS."""
    labels, bins = training.labels, training.bins
    classes = [np.flatnonzero(labels == present) for present in (False, True)]
    rows = np.concatenate([own[:: -(-len(own) // _MOST_ROWS)] for own in classes])
    pairs = np.array([rows, rows - 1])
    before: dict[int, Ints] = {min(routes): np.zeros_like(pairs)}
    found = {}
    for number, route in sorted(routes.items()):
        step = model.steps[number]
        # Where paths meet, one stands for all. They differ only after a clipped or missing score.
        after = step.advance(before.pop(number), [bins[node, pairs] for node in step.sources])
        before = dict.fromkeys(route.actions if route else (), after) | before
        now, last = after / SCALE
        found[number] = _by_level(now + _USUAL_KEEP * training.problem.memory * np.maximum(last, 0), labels[rows])
    return found


def _by_level(beliefs: Floats, labels: Bools) -> Floats:
    values, index = np.unique(beliefs, return_inverse=True)
    levels = np.zeros(len(values))
    for rows in (~labels, labels):
        counts = np.bincount(index[rows], minlength=len(values))
        levels += logit((np.cumsum(counts) - counts / 2 + 0.5) / (counts.sum() + 1))
    levels = _BY_RANKS * levels + _BY_NATS * values
    return np.interp(LEVELS, levels, values) + LEVELS - np.clip(LEVELS, levels[0], levels[-1])
