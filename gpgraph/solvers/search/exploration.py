"""The frontier of cost against errors, by MAP-Elites (Mouret and Clune, 2015).

An archive keeps the cheapest policy found in each cell of a grid over misses and false alarms. Each child is made for
a random requirement sheet: its parent is the policy that suits that sheet best, and it goes to whichever cell it lands
in. So a find for one sheet is a stepping stone for the others, and the search never sees the caps that were asked for.
Every demand on a model is then met from one set of policies, so that a looser cap cannot cost more.

Cost and errors have plateaus and several basins, such as "gate hard and never sleep" beside "look seldom and run
everything". Most children therefore change only two or three parameters, by a heavy-tailed step that can cross one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from gpgraph.base.arrays import Floats, Ints
from gpgraph.solvers.search.family import debounces
from gpgraph.solvers.search.sheets import RandomSheets
from gpgraph.solvers.search.space import Space

# These were chosen by the cost at given error rates, on public and simulated tables. Half or twice any one of them made
# a difference of under a tenth.
_CHILDREN = 32  # in a generation
_CELL = (0.07, 0.2)  # the size of the archive's cells, in the logs of the misses and of the false alarms
_MOVED = 0.1  # the chance that a child changes a parameter, beyond the one that it must
_STEPS = (2.0, 0.6)  # of each parameter's spread, in the first generation and in the last
_ALONG_LINE = 0.25  # of the children move along the line to a second parent, which changes many parameters in concert
_LINE_STEP, _OFF_LINE = 0.6, 0.3  # of the distance to that parent, and of the usual step
# Early on, parents are chosen loosely, so that no basin takes over before the others are tried. These are in logs of
# the objective: noise on each policy, and a random liking for some parameters' values. Both fade to nothing.
_HEAT, _WHIM = 0.1, 0.075
_MATE_HEAT = 0.5  # the same noise, in choosing a second parent
_FAR = 12.0  # a parameter beyond this has no further effect, so it earns no further liking

_FINE_CELL = (0.03, 0.1)  # for the frontier that is returned: either step changes the cost by about 2%


@dataclass(frozen=True, eq=False)
class Population:
    """Policies, each with its skeleton's number, its parameters, and its figures as `training.py` gives them."""

    skeletons: Ints
    values: Floats
    counted: Floats
    softened: Floats

    def __getitem__(self, rows: Ints) -> Population:
        return Population(*(getattr(self, each.name)[rows] for each in fields(self)))

    def __len__(self) -> int:
        return len(self.skeletons)

    @classmethod
    def joined(cls, parts: Sequence[Population]) -> Population:
        """Returns the policies of all the parts, in order."""
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))


Scorer = Callable[[Ints, Floats], Population]  # of skeletons' numbers, and rows of parameters


def explored(
    score: Scorer, starts: Population, spaces: Sequence[Space], sheets: RandomSheets, tries: int, seed: int
) -> Population:
    """Returns the efficient policies among `starts` and so many children. `spaces` are by skeleton."""
    random, archive, tried = np.random.default_rng(seed), starts, [starts]
    spread = np.array([space.spread for space in spaces])
    for progress in np.linspace(0, 1, tries // _CHILDREN, endpoint=False):
        archive = elites(archive, sheets)
        losses = sheets.losses(archive.softened, _CHILDREN, random)
        parents, mates = _parents(losses, archive.values, 1 - progress, random)
        skeletons, values = archive.skeletons[parents], archive.values[parents]
        size = _STEPS[0] * (_STEPS[1] / _STEPS[0]) ** progress
        values = values + _moves(archive.values[mates] - values, size * spread[skeletons], random)
        tried.append(score(skeletons, values))
        archive = Population.joined([archive, tried[-1]])
    return efficient(Population.joined(tried), sheets)


def elites(found: Population, sheets: RandomSheets) -> Population:
    """Returns the cheapest policy in each of the archive's cells.

    Those that debounce have cells of their own, since they seldom do well before their cuts have moved.
    """
    return found[_cheapest_by_cell(sheets.places(found.softened), _CELL, debounces(found.values))]


def efficient(found: Population, sheets: RandomSheets) -> Population:
    """Returns the policies that no other beats in all three softened figures (the Pareto set), thinned to a grid."""
    found = found[_cheapest_by_cell(sheets.places(found.softened), _FINE_CELL, np.zeros(len(found), bool))]
    beaten = np.logical_and.reduce([own[:, None] >= own for own in found.softened.T])
    return found[np.flatnonzero(beaten.sum(axis=1) == 1)]


def _cheapest_by_cell(places: Floats, cell: tuple[float, float], apart: np.ndarray) -> Ints:
    """Returns the row of the cheapest policy in each cell. Those marked `apart` have cells of their own."""
    cells = np.column_stack([np.floor(places[:, 1:] / cell), apart])
    order = np.lexsort((places[:, 0], *cells.T))
    return order[np.append(True, np.diff(cells[order], axis=0).any(axis=1))]


def _parents(losses: Floats, values: Floats, looseness: float, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Returns two parents for each sheet. `losses` are by sheet and policy."""
    likings = random.standard_normal((len(losses), values.shape[1])) / np.maximum(values.std(axis=0), 1e-9)
    losses = losses + looseness * _WHIM * likings @ np.clip(values - np.median(values, axis=0), -_FAR, _FAR).T
    noise = random.gumbel(size=(2, len(values)))
    return (losses - looseness * _HEAT * noise[0]).argmin(axis=1), (losses - _MATE_HEAT * noise[1]).argmin(axis=1)


def _moves(to_mates: Floats, spreads: Floats, random: np.random.Generator) -> Floats:
    """Returns each child's change in its parameters."""
    chances = np.where(spreads > 0, random.random(spreads.shape), np.inf)
    forced = np.where(spreads > 0, random.random(spreads.shape), np.inf)
    moved = (chances < _MOVED) | (forced == forced.min(axis=1, keepdims=True))
    steps = random.standard_t(2, spreads.shape) * spreads * moved
    along = steps * _OFF_LINE + to_mates * random.normal(0, _LINE_STEP, (len(steps), 1))
    return np.where(random.random((len(steps), 1)) < _ALONG_LINE, along, steps)
