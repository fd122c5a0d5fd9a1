"""Confidence intervals and bounds, where rows may come in draws whose rows are alike.

A rate counted on n such rows varies as one counted on n / d independent rows would, where the design effect is

    d = Σ over draws of (hits in the draw - rate * rows in it)² / (n * rate * (1 - rate)) * (t / z)²

and t, Student's quantile, allows for there being few draws (Korn and Graubard). Intervals are Wilson's, and one-sided
bounds Clopper and Pearson's, at that many trials. A handful of errors says little about how errors bunch, so d is also
measured on the rows that came nearest to being errors, and the largest is taken.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Protocol

import numpy as np

from gpgraph.base.arrays import Bools, Floats, Ints, totals
from gpgraph.measure.risk import Figures
from gpgraph.measure.scatter import BinomialScatter, RelativeScatter, Scatter, scaled_odds

_LEVEL = 0.975  # each side of a 95% interval
_NEAREST = (20, 80)  # rows, at least, on which bunching is measured. The fewer may all be strays, and understate it
_ONE_DEVIATION = 0.84  # the level of a bound that is one standard deviation up. A lower one says little of the spread
_FEW_HITS = 3  # below which Wilson's lower limit is too high
_MANY_DRAWS = 200  # beyond which t is within 1% of z


@dataclass(frozen=True)
class Estimate:
    """A figure with its 95% interval."""

    value: float
    low: float
    high: float

    def admits(self, other: float) -> bool:
        """Says whether a value lies in the interval."""
        return self.low <= other <= self.high or math.isclose(other, self.value, rel_tol=1e-9, abs_tol=1e-12)

    def complement(self) -> Estimate:
        """Returns the estimate of one less this share."""
        return Estimate(1 - self.value, 1 - self.high, 1 - self.low)

    def times(self, factor: float) -> Estimate:
        """Returns the estimate in other units."""
        return Estimate(self.value * factor, self.low * factor, self.high * factor)

    def differs_from(self, other: Estimate) -> bool:
        """Says whether chance cannot explain the difference: Newcombe's interval for it leaves out 0."""
        lower, higher = sorted((self, other), key=lambda each: each.value)
        return higher.value - lower.value > math.hypot(higher.value - higher.low, lower.high - lower.value) + 1e-12


class Count(Protocol):
    """A figure as it was counted, with what it takes to say how sure it is."""

    @property
    def value(self) -> float:
        """The figure itself."""

    def estimate(self) -> Estimate:
        """Returns the figure with its interval."""

    def bound(self, level: float, near: float) -> float:
        """Returns the most that it may truly be, with probability `level`. Bunching is judged for a value of `near`."""

    def scatter(self, level: float, most: float) -> Callable[[Figures], Scatter]:
        """Returns the sampling error of a like policy with given figures, for bounds near this level.

        A rate has at `most` so many independent trials.
        """


@dataclass(frozen=True, eq=False)
class Trials:
    """A rate. For each trial it has whether it is a hit, its draw, how near it came to a hit, and its weight."""

    hits: Bools
    draws: Ints | None = None
    nearness: Floats | None = None
    weights: Floats | None = None
    strays: bool = True  # whether the nearest few may be strays, as single frames may. An event or a burst is not

    @property
    def value(self) -> float:
        return float(np.average(self.hits, weights=self.weights))

    def estimate(self) -> Estimate:
        high = wilson(self.value, self.independent(self.value, _LEVEL)).high
        return wilson(self.value, self.independent(high, _LEVEL))

    def bound(self, level: float, near: float) -> float:
        return binomial_bound(self.value, self.independent(near, level), level)

    def scatter(self, level: float, most: float) -> Callable[[Figures], Scatter]:
        trials = min(self.independent(self.bound(level, self.value), level), most)
        return lambda _: BinomialScatter(trials)

    def next_step(self, level: float, cap: float) -> tuple[float, float]:
        """Returns a cap that allows one more hit than `cap`, and the share of that step which `level` has room for."""
        from scipy.special import betainc

        size, count = len(self.hits), self.independent(cap, level)
        hits = np.arange(min(math.ceil(cap * size) + 3, size)) * count / size
        levels = betainc(hits + 1, count - hits, cap)
        step = int((levels >= level).sum())
        if not 0 < step < len(hits):
            return cap, 0.0
        weight = (levels[step - 1] - level) / (levels[step - 1] - levels[step])
        return binomial_bound((step + 0.5) / size, count, level), float(weight)

    def independent(self, near: float, level: float) -> float:
        """Returns how many independent trials these are worth, if their true rate is about `near`."""
        size = len(self.hits)
        if self.draws is None and self.weights is None:
            return size
        weights = np.ones(size) if self.weights is None else self.weights / self.weights.mean()
        sets = [self.hits]
        if (nearness := self.nearness) is not None:
            for count in {
                min(max(round(near * size), least), (size + 1) // 2) for least in _NEAREST[: 1 + self.strays]
            }:
                last = np.partition(nearness, -count)[-count]
                sets.append(nearness > last if last == nearness.min() else nearness >= last)
        effects = []
        for marked in sets:
            if 0 < marked.sum() < size:
                share = float(weights @ marked) / size
                effects.append(_variance((marked - share) * weights, self.draws, level) * size / (share * (1 - share)))
        # At worst each draw is one trial, and a binomial bound on those needs no further allowance.
        fewest = 0.0 if self.draws is None else _kish(totals(self.draws, weights))
        if not effects and fewest:
            return fewest
        return max(size / max([*effects, size / _kish(weights)]), fewest)


@dataclass(frozen=True, eq=False)
class Share:
    """The share of all positives that are false, where absent frames and targets come at these rates per frame.

    Given how many positives a table had, the number of false ones is binomial. Its limits are turned into odds, and
    scaled by how much more a false alarm weighs than a catch.
    """

    false_alarms: Trials
    absent_rate: float
    misses: Trials
    target_rate: float

    @property
    def value(self) -> float:
        false = self.absent_rate * self.false_alarms.value
        return false and false / (false + self.target_rate * (1 - self.misses.value))

    def estimate(self) -> Estimate:
        false, true, scale = self._positives(_LEVEL)
        if not false + true:
            return Estimate(0.0, 0.0, 1.0)
        found = wilson(false / (false + true), false + true)
        return Estimate(self.value, scaled_odds(found.low, scale), scaled_odds(found.high, scale))

    def bound(self, level: float, near: float) -> float:
        false, true, scale = self._positives(level)
        return scaled_odds(binomial_bound(false / (false + true), false + true, level), scale) if true else 1.0

    def scatter(self, level: float, most: float) -> Callable[[Figures], Scatter]:
        absent, targets, scale = self._trials(level)
        return lambda own: BinomialScatter(own.false_alarm_rate * absent + (1 - own.miss_rate) * targets + 1e-9, scale)

    def _positives(self, level: float) -> tuple[float, float, float]:
        """How many independent false and true positives there were, and the weight of a false one over a true one's."""
        absent, targets, scale = self._trials(level)
        return self.false_alarms.value * absent, (1 - self.misses.value) * targets, scale

    def _trials(self, level: float) -> tuple[float, float, float]:
        """How many independent absent frames and targets there were, and the weight of one over the other's."""
        absent, targets = (own.independent(own.value, level) for own in (self.false_alarms, self.misses))
        return absent, targets, self.absent_rate / absent / (self.target_rate / targets)


@dataclass(frozen=True, eq=False)
class Mean:
    """A mean that cannot be negative. `residuals` has each row's pull on it, times the number of rows."""

    value: float
    residuals: Floats
    draws: Ints | None = None

    def estimate(self) -> Estimate:
        return Estimate(self.value, *self._limits(_LEVEL))

    def bound(self, level: float, near: float) -> float:
        return self._limits(level)[1]

    def scatter(self, level: float, most: float) -> Callable[[Figures], Scatter]:
        level = max(level, _ONE_DEVIATION)
        ratio = self._limits(level)[1] / self.value if self.value else 1.0
        return lambda _: RelativeScatter(math.log(ratio) / NormalDist().inv_cdf(level))

    def _limits(self, level: float) -> tuple[float, float]:
        """A score interval. Where a few dear frames make up the mean, a higher mean would also vary more."""
        residuals, size = self.residuals, len(self.residuals)
        variance = _variance(residuals, None, level)
        if self.draws is not None and (together := _variance(residuals, self.draws, level)) > variance:
            variance, residuals = together, totals(self.draws, residuals)
        if variance <= 1e-24 * self.value**2:
            return self.value, self.value
        z2, squares = NormalDist().inv_cdf(level) ** 2, residuals * residuals
        lean = z2 / 2 * float((squares * residuals).sum() / squares.sum()) / size
        half = math.sqrt(lean**2 + z2 * variance)
        return max(self.value + min(lean, 0.0) - half, 0.0), self.value + max(lean, 0.0) + half


def wilson(share: float, count: float) -> Estimate:
    """Returns Wilson's score interval for a share of `count` trials, widened where nearly all or none are hits."""
    z2 = NormalDist().inv_cdf(_LEVEL) ** 2 / count
    centre, half = (share + z2 / 2) / (1 + z2), math.sqrt(z2 * share * (1 - share) + z2**2 / 4) / (1 + z2)
    low, high = min(max(centre - half, 0.0), share), max(min(centre + half, 1.0), share)
    return Estimate(share, min(low, _poisson_low(share, count)), max(high, 1 - _poisson_low(1 - share, count)))


def _poisson_low(share: float, count: float) -> float:
    """After a hit or two, Wilson's lower limit can be above the truth 16% of the time (Brown, Cai and DasGupta)."""
    hits = share * count
    if hits >= _FEW_HITS:
        return share
    if hits <= 0.99:  # bunched hits may be worth less than one
        return 0.0
    from scipy.special import gammaincinv

    return float(gammaincinv(hits, 1 - _LEVEL)) / count


def binomial_bound(share: float, count: float, level: float) -> float:
    """Returns Clopper and Pearson's upper bound on a rate. `count` need not be whole."""
    from scipy.special import betaincinv

    return float(betaincinv(share * count + 1, (1 - share) * count, level)) if share < 1 else 1.0


def most_hits(cap: float, count: float, level: float) -> float:
    """Returns the highest share of `count` trials whose bound is within `cap`, or 0 if there is none."""
    shares = np.linspace(0, cap, 201).tolist()
    return shares[max(bisect_right(shares, cap, key=lambda share: binomial_bound(share, count, level)) - 1, 0)]


def trials_needed(cap: float, level: float) -> float:
    """Returns how many trials with no hit it takes to bound a rate by `cap`."""
    return math.inf if cap <= 0 else 0.0 if cap >= 1 else math.log1p(-level) / math.log1p(-cap)


def rate(hits: Bools, among: Bools, draws: Ints | None) -> Estimate | None:
    """Returns the share of the rows `among` that are `hits`, or None if there are no such rows."""
    return Trials(hits[among], None if draws is None else draws[among]).estimate() if among.any() else None


def precision(caught: Estimate, false_alarms: Estimate, prior: float) -> Estimate | None:
    """Returns the share of positives that are true, where `prior` of frames are present, or None if there are none."""

    def at(hits: float, alarms: float) -> float:
        return prior * hits / (prior * hits + (1 - prior) * alarms) if hits else 0.0

    if not caught.value and not false_alarms.value:
        return None
    ends = at(caught.low, false_alarms.high), at(caught.high, false_alarms.low)
    return Estimate(at(caught.value, false_alarms.value), *ends)


def mean(values: Floats, draws: Ints | None) -> Estimate:
    """Returns the mean of a value that each row has."""
    return Mean(float(values.mean()), values - values.mean(), draws).estimate()


def _kish(sizes: Floats) -> float:
    """Kish's effective sample size: how many of equal size would count for as much."""
    return float(sizes.sum() ** 2 / (sizes**2).sum())


def _variance(residuals: Floats, draws: Ints | None, level: float) -> float:
    """Of the mean, widened as Student's t would be where the draws are few."""
    size = len(residuals)
    count = size if draws is None else _kish(np.bincount(draws).astype(float))
    if count <= 1:
        return 0.0
    sums = residuals if draws is None else totals(draws, residuals)
    variance = float((sums * sums).sum()) / size**2 * count / (count - 1)
    if count > _MANY_DRAWS or level <= 0.5:
        return variance
    from scipy.special import stdtrit

    return variance * float(stdtrit(max(count - 1, 1), level) / NormalDist().inv_cdf(level)) ** 2
