"""Random requirement sheets, which tell the exploration where on the frontier to look.

They have the problem's objective, and caps on the figures that it caps, but never its caps' values. Each cap is drawn
from a log-normal distribution whose middle 95% spans what could sensibly be asked of a table of this size.
"""

from __future__ import annotations

from dataclasses import astuple, dataclass, replace

import numpy as np

from gpgraph.base.arrays import Bools, Floats
from gpgraph.measure.metrics import capped_figures
from gpgraph.measure.risk import Prices, units_of
from gpgraph.spec.problem import Problem

_LEAST_COST = 1e-5  # of the dearest frame: it stands for a cost of nothing under a logarithm
_TIE = 1e-3  # of an error: the weight of the dearest frame where cost is free, so that ties go to the cheaper policy
_FEW = 2.0  # errors, which are added under a logarithm, since fewer than this cannot be told from none
_FEWEST_MISSES = 2.0  # on its training rows, of a policy that keeps a tight promise
_GOOD = 4  # one in so many random policies has few enough errors to show what soft labels add
_ALARM_WORTH = 0.1  # of a miss, in saying which those are
_MISS_RATES = (0.005, 0.1, 0.6)  # the least that anyone asks, the most that the range may start at, and its end
_MANY_ALARMS = 100.0  # the range of false alarms ends at one for each target, or at this many if that is more
_CHEAPEST = 0.5  # times the entry's cost over an event's length: about the least that a useful policy spends
# By figure, in logs of the objective for each unit of its log. Past its cap a figure costs more than a steep frontier
# would pay for it, and within its cap it costs just enough to break ties.
_PAST_CAP, _WITHIN_CAP = (3.0, 4.0, 1.3), (0.0, 0.1, 0.03)
# So many of the sheets weigh the objective this lightly. They push on the frontier's edge, where refusals are decided.
_LAVISH, _LAVISH_THRIFT = 0.25, 0.2


@dataclass(frozen=True, eq=False)
class RandomSheets:
    """Figures are rows of cost, miss rate and false-alarm rate. Costs omit the idle cost, which no policy changes."""

    objective: Floats  # the weight of each figure
    floors: Floats  # figures this small are as good as none
    capped: Bools
    centres: Floats  # of the caps' logs
    spreads: Floats
    imagined: float = 0.0  # what soft labels add to every good policy's miss rate, which no cap is about

    @classmethod
    def of(cls, problem: Problem, least_rates: Floats, duration: float) -> RandomSheets:
        """`least_rates` has the figures of one error of each kind, and `duration` is an event's length in frames."""
        ceiling, (_, one_miss, one_alarm) = problem.cost_ceiling or 1.0, least_rates
        floors = _FEW * least_rates + [_LEAST_COST * ceiling, 0, 0]
        entry = min(problem.extra_cost(None, node) for node in problem.entries)
        fewest_misses = np.clip(_FEWEST_MISSES * one_miss, *_MISS_RATES[:2])
        lows = np.log([max(_CHEAPEST * entry / duration, floors[0]), fewest_misses, floors[2]])
        highs = np.log([ceiling, _MISS_RATES[2], one_alarm * max(1 / one_miss, _MANY_ALARMS)])
        capped = capped_figures(problem, problem.caps) & [not problem.minimises_cost, True, True]
        objective = weights_of(problem, Prices.asked(problem), least_rates)
        return cls(objective, floors, capped, (lows + highs) / 2, (highs - lows) / 4)

    def caps_at(self, deviations: Floats | float) -> Floats:
        """Returns the caps that are so many standard deviations looser than the usual ones."""
        return np.exp(self.centres + self.spreads * deviations)

    def for_soft_labels(self, counted: Floats, softened: Floats) -> RandomSheets:
        """Returns the sheets for judging softened figures, given some policies' figures of both kinds."""
        errors = counted[:, 1:] / self.floors[1:] @ [1.0, _ALARM_WORTH]
        good = np.argsort(errors, kind="stable")[: len(errors) // _GOOD + 1]
        return replace(self, imagined=float(np.median((softened - counted)[good, 1])))

    def like(self, figures: Floats) -> RandomSheets:
        """Returns sheets that all have these figures for caps."""
        return replace(self, centres=np.log(np.maximum(figures, 1e-300)), spreads=np.zeros(len(figures)))

    def places(self, figures: Floats) -> Floats:
        """Returns the logs of the figures."""
        return np.log(np.maximum(figures - [0.0, self.imagined, 0.0], 0) + self.floors)

    def losses(self, figures: Floats, count: int, random: np.random.Generator) -> Floats:
        """Draws so many sheets. Returns how ill each policy suits each of them, in logs of the objective."""
        caps, places = np.log(self.caps_at(random.standard_normal((count, 3))) + self.floors), self.places(figures)
        own = np.log((figures + self.floors) @ self.objective)
        if self.capped[1]:  # by the target caught, or else sleeping through everything would look cheap
            own -= np.log(np.maximum(1 - figures[:, 1], 1e-6))
        thrift = np.where(random.random(count) < _LAVISH, _LAVISH_THRIFT, 1.0)
        losses = np.outer(thrift, own) + places @ (self.capped * _WITHIN_CAP)
        for figure in np.flatnonzero(self.capped):
            losses += _PAST_CAP[figure] * np.maximum(places[:, figure] - caps[:, figure, None], 0)
        return losses


def weights_of(problem: Problem, prices: Prices, least_rates: Floats) -> Floats:
    """Returns the weight of each figure in the risk at these prices."""
    weights: Floats = np.array(astuple(prices)) * units_of(problem)
    weights[0] = weights[0] or _TIE * (float(weights @ least_rates) or 1.0) / (problem.cost_ceiling or 1.0)
    return weights
