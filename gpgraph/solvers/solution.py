"""The solved policy and what it achieves, as plain, frozen data."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gpgraph.base.arrays import Floats, logit, sigmoid
from gpgraph.evidence.model import SCALE, Model
from gpgraph.measure.risk import Figures, Prices
from gpgraph.program.form import Program
from gpgraph.program.rule import NEGATIVE
from gpgraph.solvers.lowering import fingerprint, lower
from gpgraph.solvers.rules import Mix, RuleSet
from gpgraph.spec.problem import Problem

# For each (step, action): the probability that a frame takes it, given absent and given present.
# The step is None for the start of a frame.
Traffic = Mapping[tuple[int | None, int], Floats]
Flows = Mapping[tuple[int | None, int], float]


def blend(parts: Iterable[tuple[float, Traffic]]) -> Traffic:
    """Returns the sum of the traffics, each times its share."""
    total: dict[tuple[int | None, int], Floats] = {}
    for share, traffic in parts:
        for key, flow in traffic.items():
            total[key] = total.get(key, 0.0) + share * flow
    return total


def node_traffic(model: Model, traffic: Traffic) -> Traffic:
    """Returns the same flows, with nodes in place of steps."""
    steps = model.steps
    return blend(
        (1.0, {(None if step is None else steps[step].node, model.target(action)): flow})
        for (step, action), flow in traffic.items()
    )


def figures_of(problem: Problem, model: Model, traffic: Traffic) -> Figures:
    """Returns the figures that the traffic comes to, counting frames and leaving out start-up costs."""
    cost, misses, alarms = problem.idle_cost, 0.0, 0.0
    for (step, action), (absent, present) in traffic.items():
        share = absent + problem.prior * (present - absent)
        if action >= 0:
            cost += problem.extra_cost(None if step is None else model.target(step), model.target(action)) * share
        elif action == NEGATIVE:
            misses += present
        else:
            cost, alarms = cost + problem.positive_cost * share, alarms + absent
    return Figures(float(cost), min(float(misses), 1.0), min(float(alarms), 1.0))


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best rules at some prices. No rules have a lower risk at those prices than `lower_bound`."""

    rules: RuleSet
    worst_case_traffic: Traffic
    nominal_traffic: Traffic
    worst_case: Figures
    nominal: Figures
    lower_bound: float | None

    @classmethod
    def of(cls, problem: Problem, model: Model, rules: RuleSet, design: Traffic, nominal: Traffic) -> Outcome:
        """Returns the outcome of rules with this traffic, counting frames, and with no bound."""
        return cls(
            rules, design, nominal, figures_of(problem, model, design), figures_of(problem, model, nominal), None
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """A policy with its traffic and its figures. Each is given in the worst case, and under the nominal model."""

    problem: Problem
    model: Model
    mix: Mix
    parts: tuple[tuple[float, Outcome], ...]  # the same shares, with what each set of rules achieves
    prices: Prices  # λ as given or as found, and the costs of errors, raised where a cap binds
    worst_case_traffic: Traffic
    nominal_traffic: Traffic
    worst_case: Figures
    nominal: Figures
    given_up: float | None = None  # the share by which `tolerance` raised the objective
    bound: float | None = None  # no policy that meets the demands has a lower objective
    interleaved: bool = False  # a stream's sets of rules take turns frame by frame, not slowly
    replaces: Mix | None = None  # a mix with a blind spell, which earlier releases gave for this problem

    @cached_property
    def program(self) -> Program:
        """What a runtime does."""
        return self.lowered("")

    def lowered(self, name: str) -> Program:
        """Returns the program under a name. It knows the fingerprint of any mix that it replaces."""
        problem, model = self.problem, self.model
        program = replace(lower(problem, model, self.mix, self.interleaved), name=name)
        if not self.replaces:
            return program
        former = replace(lower(problem, model, self.replaces), name=name)
        return replace(program, former_id=fingerprint(problem, model, former))

    @property
    def price(self) -> float:
        """λ, as given or as found."""
        return self.prices.cost

    @property
    def risk(self) -> float:
        """The worst-case risk, at λ and the problem's own costs of errors."""
        return self.worst_case.risk(self.problem, self.price)

    @property
    def objective(self) -> float:
        """What the solver was asked to make least."""
        return Prices.asked(self.problem).risk(self.problem, self.worst_case)

    @property
    def lower_bound(self) -> float | None:
        """The bound in terms of the risk."""
        if self.bound is None:
            return None
        gap = max(self.objective - self.bound, 0.0) * (self.price if self.problem.minimises_cost else 1.0)
        return max(self.risk - gap, 0.0)

    def flows(self, traffic: Traffic) -> Flows:
        """Returns the share of all frames that takes each (node, next node or exit)."""
        weights = self.problem.class_shares
        return {key: float(weights @ flow) for key, flow in node_traffic(self.model, traffic).items()}

    def runs(self, traffic: Traffic) -> list[float]:
        """Returns the share of all frames on which each node runs."""
        shares = [0.0] * len(self.problem.nodes)
        for (_, node), flow in self.flows(traffic).items():
            if node >= 0:
                shares[node] = min(shares[node] + flow, 1.0)
        return shares

    def busiest(self, nodes: Sequence[int], most: int) -> list[int]:
        """Returns those of `nodes` that run most often under the worst-case model, in the order given."""
        runs = self.runs(self.worst_case_traffic)
        kept = set(sorted(nodes, key=lambda node: -runs[node])[:most])
        return [node for node in nodes if node in kept]

    def posterior(self, belief: ArrayLike) -> Floats:
        """Returns the probability that the target is present, for beliefs in whole units."""
        return np.where(np.equal(belief, -np.inf), 0.0, sigmoid(logit(self.problem.prior) + np.divide(belief, SCALE)))

    def belief(self, posterior: ArrayLike) -> Floats:
        """Returns the beliefs, in whole units but not rounded, that stand for these probabilities."""
        return (logit(posterior) - logit(self.problem.prior)) * SCALE
