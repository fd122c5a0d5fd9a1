"""The figures that a spec can cap. A cap is a metric and a limit.

Each metric knows how it is counted on a replay, and its count knows its interval and its bound. Solvers and
promises read METRICS. A new one also needs its setting in spec/, its field in `Estimates` and its wording in views/.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple, dataclass

import numpy as np

from gpgraph.base.arrays import Bools, Floats, Ints
from gpgraph.measure.intervals import Count, Mean, Share, Trials
from gpgraph.measure.replay import Replay
from gpgraph.measure.risk import Figures, Prices
from gpgraph.spec.problem import Problem

COST, MISSES, ALARMS, FALSE_DISCOVERIES = "cost", "miss_rate", "false_alarm_rate", "false_discovery_rate"

Caps = dict[str, float]  # limits, by the name of the metric
Tally = dict[str, Count]  # every metric as counted on one replay


@dataclass(frozen=True)
class Metric:
    """One figure of a policy, at the problem's prior."""

    setting: str  # the one that caps it
    count: Callable[[Replay, Ints | None], Count]  # from a replay, and each row's draw
    value: Callable[[Problem, Figures], float]
    # A limit on it, as weights on the three Figures and the most that their weighted sum may be.
    constraint: Callable[[Problem, float], tuple[Figures, float]]


def _cost(seen: Replay, draws: Ints | None) -> Mean:
    return seen.weighting.mean(seen.cost, draws)


def _misses(seen: Replay, draws: Ints | None) -> Trials:
    rows = seen.target_rows
    if draws is None:
        return Trials(seen.missed, weights=seen.weighting.among(rows))
    evidence = seen.targets.peaks(seen.belief) if seen.problem.events else seen.belief[rows].astype(float)
    return Trials(seen.missed, draws[rows], -evidence, seen.weighting.among(rows), not seen.problem.events)


def _false_alarms(seen: Replay, draws: Ints | None) -> Trials:
    rows = ~seen.labels
    if draws is None:
        return Trials(seen.false_alarms[rows], weights=seen.weighting.among(rows))
    # Only a frame that ran a node came near to an alarm, and a burst of them would have been one alarm and its sleep.
    awake = seen.ran.sum(axis=0) > 0
    candidates = awake & ~seen.targets.excused if seen.problem.events else awake
    alarms, wakings = np.flatnonzero(seen.positive & awake), np.append(np.flatnonzero(awake), len(awake))
    pauses = wakings[np.searchsorted(wakings, alarms, "right")] - alarms
    gap = max(int(np.median(pauses)) if len(alarms) else 1, seen.problem.holdoff + 1)
    nearness = _spaced(np.where(candidates, seen.belief, -np.inf)[rows], gap)
    return Trials(seen.false_alarms[rows], draws[rows], nearness, seen.weighting.among(rows), not seen.problem.events)


def _false_discoveries(seen: Replay, draws: Ints | None) -> Share:
    problem = seen.problem
    return Share(_false_alarms(seen, draws), 1 - problem.prior, _misses(seen, draws), problem.target_rate)


def _false_share(problem: Problem, figures: Figures) -> float:
    false = (1 - problem.prior) * figures.false_alarm_rate
    return false and false / (false + problem.target_rate * (1 - figures.miss_rate))


def _false_share_limit(problem: Problem, limit: float) -> tuple[Figures, float]:
    """From false <= limit * (false + caught), where caught = target_rate * (1 - miss_rate)."""
    return Figures(0.0, limit, (1 - limit) * (1 - problem.prior) / problem.target_rate), limit


def _own(name: str, setting: str, count: Callable[[Replay, Ints | None], Count]) -> Metric:
    """A metric that is one of the three Figures."""
    alone = Figures(*(float(name == each) for each in (COST, MISSES, ALARMS)))
    return Metric(setting, count, lambda _, figures: getattr(figures, name), lambda _, limit: (alone, limit))


METRICS = {
    COST: _own(COST, "budget", _cost),
    MISSES: _own(MISSES, "max_miss_rate", _misses),
    ALARMS: _own(ALARMS, "max_false_alarm_rate", _false_alarms),
    # One less the precision. Counting events, a true positive is an event caught, however many positives it got.
    FALSE_DISCOVERIES: Metric("min_precision", _false_discoveries, _false_share, _false_share_limit),
}


def tally(seen: Replay, draws: Ints | None) -> Tally:
    """Counts every metric on a replay. `draws` says which rows are not independent evidence."""
    return {name: metric.count(seen, draws) for name, metric in METRICS.items()}


def figures_counted(counts: Tally) -> Figures:
    """Returns a tally's three figures, with no intervals."""
    return Figures(*(counts[name].value for name in (COST, MISSES, ALARMS)))


def figures_seen(seen: Replay) -> Figures:
    """Returns a replay's three figures at the problem's prior, with no intervals."""
    return Figures(*(METRICS[name].count(seen, None).value for name in (COST, MISSES, ALARMS)))


def meets(problem: Problem, figures: Figures, caps: Mapping[str, float]) -> bool:
    """Says whether the figures keep every cap, but for rounding."""
    constraints = (METRICS[name].constraint(problem, limit) for name, limit in caps.items())
    return all(np.dot(astuple(weights), astuple(figures)) <= most * (1 + 1e-9) + 1e-15 for weights, most in constraints)


def capped_figures(problem: Problem, caps: Iterable[str], limit: float = 0.0) -> Bools:
    """Says which of the three Figures a cap on these metrics holds down, were it at `limit`."""
    weights = [astuple(METRICS[name].constraint(problem, limit)[0]) for name in caps]
    return np.reshape(weights, (-1, 3)).sum(axis=0) > 0


def level_of(problem: Problem) -> float | None:
    """Returns the confidence that each cap needs, where they share the chance of failure equally (Bonferroni)."""
    return problem.confidence and 1 - (1 - problem.confidence) / max(len(problem.caps), 1)


def upper_bound(count: Count, cap: float, level: float | None) -> float:
    """Returns what a cap is held against: the figure as counted, or with a confidence the most that it may truly be."""
    return count.bound(level, cap) if level else count.value


def losses(prices: Prices, seen: Replay, duration: float | None = None) -> Floats:
    """Returns each row's part in the risk. A missed event falls on its first row, as if events lasted `duration`."""
    found: Floats = prices.cost * seen.cost + prices.false_alarm * seen.false_alarms
    scale = seen.table.duration / duration if seen.problem.events and duration else 1.0
    found[seen.target_rows] += prices.miss * scale * seen.missed
    return found


def _spaced(belief: Floats, gap: int) -> Floats:
    """Keeps only the highest in each `gap` frames, since a holdoff makes one false alarm of a burst."""
    spaced = np.full(len(belief), -np.inf)
    gap = max(min(gap, len(belief)), 1)
    blocks = np.append(belief, spaced[: -len(belief) % gap]).reshape(-1, gap)
    highest = np.arange(len(blocks)) * gap + blocks.argmax(axis=1)
    spaced[highest] = belief[highest]
    return spaced
