"""Finds which rows are independent evidence. Rows of one draw may resemble one another, and rows of two may not.

Where no group is named, a test of the serial correlation of ranks says whether neighbouring rows are alike.
"""

from __future__ import annotations

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from gpgraph.base.arrays import Floats, Ints
from gpgraph.measure.copies import originals_of, roots
from gpgraph.tables import Table

_LEAST_DRAWS = 8  # of a class, for its spread to be seen; fewer runs than this are cut into pieces
_BY_CHANCE = 3.5  # standard errors: with a test for each score and class, about one sound table in 700 passes this
_UPSAMPLED = 0.75  # of the distinct groups are repeated. Sampling as many again with replacement repeats 42%
_NOT_SAMPLED = 13.0  # a G statistic that about one sample with replacement in 500 passes
_RANK_LEVELS = 256  # ranks are taken among this many of the values, which changes a correlation by under 1%

_known: WeakKeyDictionary[Table, Ints | None] = WeakKeyDictionary()


def draws_of(table: Table) -> Ints | None:
    """Returns each row's group, or else its run of like labels. A copy is in its original's draw.

    Returns None where each row is a draw of its own.
    """
    if table not in _known:
        _known[table] = _draws(table)
    return _known[table]


def is_grouped(table: Table) -> bool:
    """Says whether the table has two groups or more."""
    return table.groups is not None and bool(np.ptp(table.groups))


def distinct_groups(table: Table) -> Ints | None:
    """Returns each row's group, with copied groups joined to their originals. Returns None if only one is left."""
    if table.groups is None or not is_grouped(table):
        return None
    if repeated_groups(table):
        return table.groups
    joined = np.unique(_group_originals(table)[table.groups], return_inverse=True)[1]
    return joined if joined.any() else None


def repeated_groups(table: Table) -> int:
    """Returns how many groups repeat another, and still count as draws of their own.

    A copy is no new evidence, with one exception. Where groups were sampled with replacement, as for a bootstrap, each
    repeat is a draw from the same population. So repeats count only where they look just like such a sample.
    """
    if table.groups is None or not is_grouped(table):
        return 0
    originals = _group_originals(table)[np.unique(table.groups)]
    copies = np.bincount(originals)
    telling = copies[np.unique(_group_originals(table)[table.groups[table.labels]])]
    if (len(telling) and np.mean(telling > 1) >= _UPSAMPLED) or _surprise(originals) > _NOT_SAMPLED:
        return 0
    return len(originals) - int(np.count_nonzero(copies))


def _surprise(originals: Ints) -> float:
    """Returns how unlike a sample with replacement some groups are, as a G statistic. Each is given by its original.

    Such a sample has each original a Poisson number of times, with a mean of 1, and its repeats are in no order.
    """
    _, firsts, copies = np.unique(originals, return_index=True, return_counts=True)
    seen = np.array([len(originals) - len(copies), *(np.sum(np.minimum(copies, 3) == times) for times in (1, 2, 3))])
    usual = len(originals) * np.array([1, 1, 0.5, math.e - 2.5]) / math.e
    repeats = np.delete(originals, firsts)
    distinct = len(np.unique(repeats))
    in_order = math.lgamma(distinct + 1) if (np.diff(repeats) >= 0).all() else 0.0
    return 2 * (float(seen @ np.log(np.maximum(seen, 1) / usual)) + in_order)


def distinct_rows(table: Table) -> Table:
    """Returns the table without the rows that count as copies."""
    return table if repeated_groups(table) else without_copies(table, originals_of(table))[0]


def _group_originals(table: Table) -> Ints:
    """For each group, the first that it mostly copies, or else itself."""
    groups = table.groups
    assert groups is not None
    size = int(groups.max()) + 1
    parents = np.arange(size)
    if (originals := originals_of(table)) is not None:
        pairs, counts = np.unique(groups.astype(np.int64) * size + groups[originals], return_counts=True)
        copies, sources = np.divmod(pairs, size)
        mostly = (2 * counts > np.bincount(groups)[copies]) & (sources != copies)
        parents[copies[mostly]] = sources[mostly]
    return roots(parents)


def without_copies(table: Table, originals: Ints | None) -> tuple[Table, Ints | slice]:
    """Returns the table's distinct rows, still following one another, and the place among them of each of its rows."""
    if originals is None:
        return table, slice(None)
    kept = originals == np.arange(len(originals))
    return replace(table.take(kept), breaks=table.fresh[kept]), (np.cumsum(kept) - 1)[originals]


def _draws(table: Table) -> Ints | None:
    if (groups := distinct_groups(table)) is not None:
        return groups
    distinct, places = without_copies(table, originals_of(table))
    if not neighbours_are_alike(distinct):
        return None if isinstance(places, slice) else places
    labels = distinct.labels
    starts = distinct.fresh | (labels != np.roll(labels, 1))
    for rows in map(np.flatnonzero, (labels, ~labels)):
        if len(rows) and len(rows) ** 2 < _LEAST_DRAWS * (np.bincount(np.cumsum(starts[rows])) ** 2).sum():
            starts[rows[:: max(len(rows) // _LEAST_DRAWS, 1)]] = True
    return (np.cumsum(starts) - 1)[places]


def neighbours_are_alike(table: Table) -> bool:
    """Says whether any score follows the last one of its class. In a table only sorted by label, none does."""
    follows = ~table.fresh & (table.labels == np.roll(table.labels, 1))
    return any(
        _follows_by(scores[rows], follows[rows]) > _BY_CHANCE
        for scores in table.scores.values()
        for rows in (table.labels, ~table.labels)
    )


def labels_have_runs(table: Table) -> bool:
    """Says whether a present frame makes the next likelier to be present than it would be in a shuffled table."""
    return _follows_by(table.labels.astype(float), ~table.fresh) > _BY_CHANCE


def _follows_by(values: Floats, follows: np.ndarray) -> float:
    """Returns the correlation of each rank with the one before, in standard errors, on the rows marked `follows`."""
    seen = ~np.isnan(values)
    pairs = np.flatnonzero((follows & seen)[1:] & seen[:-1])
    if not len(pairs):
        return 0.0
    sample = np.sort(values[seen][:: max(int(seen.sum()) // _RANK_LEVELS, 1)])
    ranks = np.searchsorted(sample, values, "left") + np.searchsorted(sample, values, "right")
    centred = ranks - ranks[seen].mean()
    products = centred[pairs] * centred[pairs + 1]
    spread = np.sqrt(max(len(pairs) * np.mean(centred[seen] ** 2) ** 2, (products**2).sum()))
    return float(products.sum() / spread) if spread else 0.0
