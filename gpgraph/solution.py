"""The solved policy and what it achieves, as plain, frozen data. Every back end reads this."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gpgraph.arrays import Floats, Ints, logit, sigmoid
from gpgraph.model import SCALE, Model
from gpgraph.system import System

# An action is one of these, or else the number of the step to take next.
NEGATIVE = -1
POSITIVE = -2

# A mixed policy picks each frame's rules by a phase that turns by the golden ratio. Shares are then
# met within O(log n) frames of n, with no random numbers and no period to lock on to the input's.
TURN = 2**32
PHASE_STEP = 0x9E3779B9

# For each (step, action): the probability that a frame takes it, given absent and given present.
# The step is None for the start of a frame.
Traffic = Mapping[tuple[int | None, int], Floats]
Flows = Mapping[tuple[int | None, int], float]


@dataclass(frozen=True)
class Rule:
    """`actions[i]` is taken from belief `cuts[i - 1]` up to, but not including, `cuts[i]`."""

    cuts: tuple[int, ...]
    actions: tuple[int, ...]

    @classmethod
    def tidied(cls, starts: Iterable[float], actions: Iterable[int]) -> Rule:
        """From the belief at which each action starts, without empty or repeated intervals."""
        kept: list[tuple[float, int]] = []
        for start, action in zip(starts, actions):
            while kept and kept[-1][0] >= start:
                kept.pop()
            if start != np.inf and not (kept and kept[-1][1] == action):
                kept.append((start, int(action)))
        return cls(tuple(int(start) for start, _ in kept[1:]), tuple(action for _, action in kept))

    def intervals(self) -> Iterator[tuple[float, float, int]]:
        return zip((-np.inf, *self.cuts), (*self.cuts, np.inf), self.actions)

    def within(self, low: float, high: float) -> Rule:
        """The same rule for beliefs from `low` to `high`."""
        first, last = bisect_right(self.cuts, low), bisect_right(self.cuts, high)
        return Rule(self.cuts[first:last], self.actions[first : last + 1])

    def apply(self, belief: Ints) -> Ints:
        return np.array(self.actions)[np.searchsorted(self.cuts, belief, "right")]


@dataclass(frozen=True)
class RuleSet:
    entry: int
    rules: tuple[Rule, ...]  # by step

    def reach(self, model: Model) -> dict[int, tuple[float, float]]:
        """The steps that some scores lead to, in order, each with the lowest and highest belief after it."""
        before: dict[int, tuple[float, float]] = {self.entry: (0, 0)}
        after = {}
        for number, step in enumerate(model.steps):
            if number in before:
                low, high = after[number] = before[number][0] + step.low, before[number][1] + step.high
                for start, end, action in self.rules[number].within(low, high).intervals():
                    lowest, highest = before.get(action, (np.inf, -np.inf))
                    before[action] = min(lowest, max(start, low)), max(highest, min(end - 1, high))
        return after

    def pruned(self, model: Model) -> dict[int, Rule]:
        """The rules by step, without the steps and intervals that no scores lead to."""
        return {number: self.rules[number].within(*span) for number, span in self.reach(model).items()}


@dataclass(frozen=True)
class Figures:
    """Mean cost per frame, and error rates conditional on the class."""

    cost: float
    miss_rate: float
    false_alarm_rate: float

    def bayes_risk(self, system: System) -> float:
        misses = system.miss_cost * system.prior * self.miss_rate
        return misses + system.false_alarm_cost * (1 - system.prior) * self.false_alarm_rate

    def risk(self, system: System, price: float) -> float:
        return price * self.cost + self.bayes_risk(system)


def blend(parts: Iterable[tuple[float, Traffic]]) -> Traffic:
    total: dict[tuple[int | None, int], Floats] = {}
    for share, traffic in parts:
        for key, flow in traffic.items():
            total[key] = total.get(key, 0.0) + share * flow
    return total


def node_traffic(model: Model, traffic: Traffic) -> Traffic:
    """The same flows, with nodes in place of steps."""
    steps = model.steps
    return blend(
        (1.0, {(None if step is None else steps[step].node, model.target(action)): flow})
        for (step, action), flow in traffic.items()
    )


def figures_of(system: System, model: Model, traffic: Traffic) -> Figures:
    cost, misses, alarms = system.idle_cost, 0.0, 0.0
    for (step, action), (absent, present) in traffic.items():
        if action >= 0:
            extra = system.extra_cost(None if step is None else model.steps[step].node, model.steps[action].node)
            cost += extra * (absent + system.prior * (present - absent))
        elif action == NEGATIVE:
            misses += present
        else:
            alarms += absent
    return Figures(float(cost), min(float(misses), 1.0), min(float(alarms), 1.0))


@dataclass(frozen=True, eq=False)
class Solution:
    system: System
    model: Model
    mix: tuple[tuple[float, RuleSet], ...]  # each with its share of frames, largest first
    price: float  # λ, as given or as found
    effective_miss_cost: float  # above miss_cost where max_miss_rate binds
    lower_bound: float | None
    design_traffic: Traffic
    nominal_traffic: Traffic

    @cached_property
    def design(self) -> Figures:
        return figures_of(self.system, self.model, self.design_traffic)

    @cached_property
    def nominal(self) -> Figures:
        return figures_of(self.system, self.model, self.nominal_traffic)

    @property
    def risk(self) -> float:
        return self.design.risk(self.system, self.price)

    @property
    def phase_limits(self) -> list[int]:
        """The phases at which one set of rules gives way to the next."""
        return [min(round(total * TURN), TURN - 1) for total in np.cumsum([share for share, _ in self.mix])[:-1]]

    def flows(self, traffic: Traffic) -> Flows:
        """The share of all frames that takes each (node, next node or exit)."""
        weights = self.system.class_shares
        return {key: float(weights @ flow) for key, flow in node_traffic(self.model, traffic).items()}

    def runs(self, traffic: Traffic) -> list[float]:
        """The share of all frames on which each node runs."""
        shares = [0.0] * len(self.system.nodes)
        for (_, node), flow in self.flows(traffic).items():
            if node >= 0:
                shares[node] = min(shares[node] + flow, 1.0)
        return shares

    def busiest(self, nodes: Sequence[int], most: int) -> list[int]:
        """Those of `nodes` that run most often under the design model, in the order given."""
        runs = self.runs(self.design_traffic)
        kept = set(sorted(nodes, key=lambda node: -runs[node])[:most])
        return [node for node in nodes if node in kept]

    def posterior(self, belief: ArrayLike) -> Floats:
        return np.where(np.equal(belief, -np.inf), 0.0, sigmoid(logit(self.system.prior) + np.divide(belief, SCALE)))

    def belief(self, posterior: ArrayLike) -> Floats:
        return (logit(posterior) - logit(self.system.prior)) * SCALE
