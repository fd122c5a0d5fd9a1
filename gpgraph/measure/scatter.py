"""How far the truth may be from an estimate that was not itself counted, but is as sure as one that was.

A frontier has hundreds of policies. Neighbours' errors bunch alike, so one count says how sure all their estimates are.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Protocol


class Scatter(Protocol):
    """The sampling error of one figure. Its two methods are each other's inverses."""

    def chance_above(self, estimate: float, cap: float) -> float:
        """Returns the chance that a figure with this estimate is truly above `cap`."""

    def bound(self, estimate: float, chance: float) -> float:
        """Returns the value that it has this chance of being truly above."""


@dataclass(frozen=True)
class BinomialScatter:
    """A rate from so many independent trials. Where it is a share of two counts, `scale` multiplies its odds.

    The bound is Jeffreys', since an estimate that is not a whole count needs no allowance for falling between two. It
    is never below Clopper and Pearson's for a count of none.
    """

    trials: float
    scale: float = 1.0

    def chance_above(self, estimate: float, cap: float) -> float:
        from scipy.special import betainc

        hits, misses = self._counts(estimate)
        under = 1 - scaled_odds(min(cap, 1.0), 1 / self.scale)
        return max(float(betainc(misses, hits, under)), float(under**self.trials))

    def bound(self, estimate: float, chance: float) -> float:
        from scipy.special import betaincinv

        hits, misses = self._counts(estimate)
        return scaled_odds(1 - min(float(betaincinv(misses, hits, chance)), chance ** (1 / self.trials)), self.scale)

    def _counts(self, estimate: float) -> tuple[float, float]:
        share = scaled_odds(estimate, 1 / self.scale)
        return share * self.trials + 0.5, (1 - share) * self.trials + 0.5


@dataclass(frozen=True)
class RelativeScatter:
    """A mean whose logarithm has a normal error, with this standard deviation."""

    deviation: float

    def chance_above(self, estimate: float, cap: float) -> float:
        if not (self.deviation and estimate and cap):
            return float(estimate > cap)
        return NormalDist().cdf(math.log(estimate / cap) / self.deviation)

    def bound(self, estimate: float, chance: float) -> float:
        return estimate * math.exp(-NormalDist().inv_cdf(chance) * self.deviation)


def scaled_odds(share: float, scale: float) -> float:
    """Returns the share whose odds are `scale` times this one's."""
    return share * scale / (share * scale + 1 - share)
