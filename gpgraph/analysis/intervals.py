"""95% confidence intervals. Where rows come in groups, the groups are the independent draws."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gpgraph.base.arrays import Bools, Floats, Ints

_Z = 1.959964


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    def admits(self, other: float) -> bool:
        return self.low <= other <= self.high or math.isclose(other, self.value, rel_tol=1e-9, abs_tol=1e-12)


def wilson(share: float, count: float) -> Estimate:
    """Wilson's score interval for a share of `count` trials."""
    z2 = _Z**2 / count
    centre, half = (share + z2 / 2) / (1 + z2), math.sqrt(z2 * share * (1 - share) + z2**2 / 4) / (1 + z2)
    return Estimate(share, min(max(centre - half, 0.0), share), max(min(centre + half, 1.0), share))


def rate(hits: Bools, among: Bools, groups: Ints | None) -> Estimate | None:
    """The share of the rows `among` that are `hits`, or None if there are no such rows."""
    if not among.any():
        return None
    share, count = float(hits[among].mean()), float(among.sum())
    if groups is not None:  # the number of independent trials that would vary as much
        variance = _variance(hits[among].astype(float), groups[among])
        count = min(count, share * (1 - share) / variance if variance > 1e-30 else len(np.unique(groups[among])))
    return wilson(share, count)


def mean(values: Floats, groups: Ints | None) -> Estimate:
    """For values that cannot be negative."""
    centre = float(values.mean())
    variance = _variance(values, np.arange(len(values)))
    half = _Z * math.sqrt(variance if groups is None else max(variance, _variance(values, groups)))
    return Estimate(centre, max(centre - half, 0.0), centre + half)


def _variance(values: Floats, groups: Ints) -> float:
    """Of the mean, widened as Student's t would be where the groups are few."""
    count = np.count_nonzero(np.bincount(groups))
    if count < 2:
        return 0.0
    from scipy.special import stdtrit

    residuals = np.bincount(groups, values - values.mean())
    return float((residuals**2).sum() / len(values) ** 2 * count / (count - 1) * (stdtrit(count - 1, 0.975) / _Z) ** 2)
