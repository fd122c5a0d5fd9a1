"""From values over every belief, to a controller with few modes.

Frames that end at beliefs π_i, with shares μ_i, and all go on in one mode, are served best by the mode of their mean π̄.
h is concave, so to first order that adds Jensen's gap to the risk:

    Σ μ_i h(π̄) - Σ μ_i h(π_i)

Dynamic programming finds the fewest runs of beliefs whose gaps come to no more than is allowed. Each mode's value is a
line in the belief, and a frame goes on in the mode whose line is lowest.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gpgraph.base.arrays import Floats, Ints
from gpgraph.evidence.model import CERTAIN, to_units
from gpgraph.program.form import Mode
from gpgraph.program.rule import NEGATIVE, POSITIVE, Rule
from gpgraph.solver.risk import Prices
from gpgraph.solver.rules import Memory, RuleSet
from gpgraph.solver.streams.frame import Frame, rule_of
from gpgraph.solver.streams.presence import Presence
from gpgraph.solver.streams.relaxation import Relaxation, Relaxed

MOST_MODES = 250
_UNSEEN = 1e-30  # of the commonest belief's share


@dataclass(frozen=True, eq=False)
class Offer:
    """The modes that may follow an exit. Beliefs are log odds."""

    sleeps: Ints
    holds: Ints
    first: Floats  # the belief in the first frame, and
    waking: Floats  # in the one that wakes
    lines: Floats  # a row for each: its value if the frame that has ended was absent, and if present


def log_odds(masses: Floats) -> Floats:
    """Of masses by class. Certainty is kept well short of a score's, which must be able to outweigh it."""
    absent, present = np.log(np.maximum(masses, 1e-300))
    return np.clip(present - absent, -CERTAIN / 3, CERTAIN / 3)


def offers_of(relaxation: Relaxation, relaxed: Relaxed, prices: Prices, allowed: float) -> dict[int, Offer]:
    """By exit. Having only these modes should add about `allowed` to the risk."""
    grid, presence, offers = relaxation.frame.grid, relaxation.presence, {}
    risks = presence.exit_risks(relaxation.frame.system, prices)
    for kind, ends in _clusters(relaxation, relaxed, allowed).items():
        sleeps, after, each = relaxation.sleeps[kind], presence.after[kind][:2], np.arange(len(ends))
        starts = ends @ after
        holds, costs = sleeps.actual(starts, risks)
        costs -= relaxed.gain * (sleeps.lengths[:, None] + 1)
        wakes = starts @ presence.by_class(sleeps.powers).transpose(0, 2, 1)
        best = (np.einsum("mks,ms->mk", costs, starts) + grid.interpolated(relaxed.waking, *wakes)).argmin(axis=1)
        wakes = wakes[:, each, best]
        chords = grid.chords(relaxed.waking, grid.split(*wakes)[0])[presence.classes]
        lines = (costs[each, best] + np.einsum("mst,tm->ms", sleeps.powers[best], chords)) @ after.T
        first = log_odds(presence.by_class(starts))
        offers[kind] = Offer(sleeps.lengths[best], holds[each, best], first, log_odds(wakes), lines)
    return {action: offers[kind] for action, kind in relaxation.kinds.items()}


def _clusters(relaxation: Relaxation, relaxed: Relaxed, allowed: float) -> dict[int, Floats]:
    """For each kind of exit, the mean belief of each run, as a row of the two classes' probabilities."""
    grid, masses, gaps = relaxation.frame.grid, [], []
    for kind, flows in relaxed.flows.items():
        flows = flows if flows.any() else np.eye(len(grid))[-1 if kind == POSITIVE else 0] * 1e-200
        seen = flows > _UNSEEN * flows.max()
        masses.append((flows * grid.points)[:, seen])
        terms = np.vstack((masses[-1], (flows * relaxed.values[kind])[seen]))
        later = np.tri(seen.sum(), dtype=bool).T
        absent, present, value = np.cumsum(terms[:, None, :] * later, axis=2)[:, later]  # by first and last point
        gaps.append(np.full(later.shape, np.inf))
        gaps[-1][later] = np.maximum(grid.interpolated(relaxed.values[kind], absent, present) - value, 0)
    runs = [_Runs(own) for own in gaps]
    while sum(own.loss for own in runs) > allowed and sum(own.count for own in runs) < MOST_MODES:
        wanting = max(runs, key=lambda own: own.saving)
        if wanting.saving <= 0:
            break
        wanting.count += 1
    totals = [np.add.reduceat(mass, own.firsts(), axis=1) for mass, own in zip(masses, runs)]
    return {kind: (total / total.sum(axis=0)).T for kind, total in zip(relaxed.flows, totals)}


class _Runs:
    """The best division of a row of points into `count` runs, given the loss of a run by its first and last point."""

    def __init__(self, losses: Floats) -> None:
        self.count, self._losses = 1, losses
        self._least = [losses[0]]  # by the number of runs, and by the last point that they cover
        self._first = [np.zeros(len(losses), np.int64)]

    @property
    def loss(self) -> float:
        return float(self._least[self.count - 1][-1])

    @property
    def saving(self) -> float:
        """Of one more run."""
        if len(self._least) == self.count:
            options = np.append(np.inf, self._least[-1][:-1])[:, None] + self._losses
            self._least.append(options.min(axis=0))
            self._first.append(options.argmin(axis=0))
        return self.loss - float(self._least[self.count][-1])

    def firsts(self) -> list[int]:
        found = [len(self._losses)]
        for first in reversed(self._first[: self.count]):
            found.append(int(first[found[-1] - 1]))
        return found[:0:-1]


def controller(frame: Frame, presence: Presence, prices: Prices, offers: dict[int, Offer], origin: float) -> RuleSet:
    """The best rules for frames that go on in these modes. A belief of 0 stands for the log odds `origin`."""
    grid, quantum = frame.grid, frame.model.quantum
    risks = presence.exit_risks(frame.system, prices)
    exits = {action: ((offer.lines + risks[action][:2]) @ grid.points).min(axis=0) for action, offer in offers.items()}
    chosen = frame.backward(prices.cost, exits)

    def modes_of(sleeps: Ints, holds: Ints, first: Floats, waking: Floats) -> list[Mode]:
        entries = grid.interpolated(chosen.start.options, np.ones(len(waking)), np.exp(waking)).argmin(axis=0)
        beliefs = to_units(waking - origin, quantum)
        drifts = to_units((waking - first) / np.maximum(sleeps, 1), quantum) * (sleeps > 0)
        fields = zip(entries.tolist(), beliefs.tolist(), sleeps.tolist(), holds.tolist(), drifts.tolist())
        return [Mode((chosen.start.actions[entry],), *rest) for entry, *rest in fields]

    no_sleep, at_origin = np.zeros(1, np.int64), np.array([origin])
    numbers = {modes_of(no_sleep, no_sleep, at_origin, at_origin)[0]: 0}
    carries = {}
    for offer in dict.fromkeys(offers.values()):
        lowest, cuts = _lowest(offer.lines)
        modes, rule = (
            modes_of(offer.sleeps, offer.holds, offer.first, offer.waking),
            rule_of(cuts - origin, lowest, quantum),
        )
        actions = [numbers.setdefault(modes[line], len(numbers)) for line in rule.actions]
        carries[offer] = Rule.tidied([-np.inf, *rule.cuts], actions)
    rules = {choice: choice.rule(grid, origin, quantum) for choice in dict.fromkeys(chosen.steps)}
    carry = {
        choice: _carry(rule, *(carries[offers[a]] for a in (NEGATIVE, POSITIVE))) for choice, rule in rules.items()
    }
    memory = Memory(tuple(numbers), tuple(carry[choice] for choice in chosen.steps))
    return RuleSet(memory.modes[0].entries[0], tuple(rules[choice] for choice in chosen.steps), memory)


def _lowest(lines: Floats) -> tuple[list[int], Floats]:
    """The lines of the lower envelope, in order of rising belief, and the log odds at which they cross."""
    kept: list[tuple[float, int]] = []
    values = lines.tolist()
    for number in np.lexsort((lines[:, 0], -lines[:, 1])).tolist():
        (absent, present), start = values[number], 0.0
        while kept:
            rise, fall = absent - values[kept[-1][1]][0], values[kept[-1][1]][1] - present
            start = rise / fall if fall > 0 else np.inf
            if start > kept[-1][0]:
                break
            kept.pop()
        if start < np.inf:
            kept.append((start if kept else 0.0, number))
    return [number for _, number in kept], np.log([start for start, _ in kept[1:]])


def _carry(rule: Rule, otherwise: Rule, after_positive: Rule) -> Rule:
    if otherwise is after_positive:
        return otherwise
    pieces = [
        (max(start, low), mode)
        for low, high, action in rule.intervals()
        for start, _, mode in (after_positive if action == POSITIVE else otherwise).within(low, high - 1).intervals()
    ]
    return Rule.tidied(*zip(*pieces))
