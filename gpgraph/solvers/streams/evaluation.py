"""What a controller achieves in the long run (policy evaluation).

The mode that a frame wakes in and the hidden state of that frame are together a Markov chain:

    P((m, s), (m', s')) = Σ over exits e of P(e, m' | m, class of s) * (T_e T^sleep(m'))(s, s')

Its stationary law gives the figures, and its relative values show how to improve the controller.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpgraph.base.arrays import Floats
from gpgraph.evidence.model import with_missing
from gpgraph.measure.risk import Figures, Prices
from gpgraph.program.rule import NEGATIVE, POSITIVE
from gpgraph.solvers.rules import RuleSet
from gpgraph.solvers.solution import Outcome, Traffic, figures_of
from gpgraph.solvers.streams.following import follow_modes
from gpgraph.solvers.streams.presence import Presence
from gpgraph.solvers.streams.renewal import long_run
from gpgraph.solvers.streams.startup import Exit, WarmModel
from gpgraph.spec.problem import Problem

_RESTART = 1e-13  # the chance of starting again, so that modes that no stream reaches have no share


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A controller's long run under one model of the scores, at some prices."""

    rules: RuleSet
    traffic: Traffic
    figures: Figures
    gain: float  # the risk, without the idle cost
    values: Floats  # of waking, by mode and hidden state
    awake: Floats  # the share of all frames that wakes in each mode and state
    ended: dict[Exit, Floats]  # the share that takes each exit, by the mode that follows and its own state


class Evaluator:
    """Finds the exact figures of one problem's controllers."""

    def __init__(self, problem: Problem, states: WarmModel) -> None:
        self.problem, self.states, self.presence = problem, states, Presence.of(problem)
        self._worst_case = [with_missing(own.worst_case, own.missing[1]) for own in states.model.evidence]
        self._nominal = [with_missing(own.nominal, own.missing) for own in states.model.evidence]

    def worst_case(self, prices: Prices, rules: RuleSet) -> Evaluation:
        """Evaluates the rules under the worst-case model."""
        return _evaluate(self.problem, self.states, self.presence, prices, rules, self._worst_case)

    def outcome(self, prices: Prices, found: Evaluation) -> Outcome:
        """Adds the nominal figures to a worst-case evaluation. The outcome has no bound."""
        if len(self.states.entries) > 1:  # a node that is never started needs no modes for being warm
            found = self.worst_case(prices, found.rules.with_reachable_modes(self.states.model))
        nominal = found
        if not all(map(np.array_equal, self._worst_case, self._nominal)):
            nominal = _evaluate(self.problem, self.states, self.presence, prices, found.rules, self._nominal)
        rules = found.rules if len(found.rules.modes) > 1 else replace(found.rules, memory=None)
        return Outcome(rules, found.traffic, nominal.traffic, found.figures, nominal.figures, None)


def _evaluate(
    problem: Problem, warmth: WarmModel, presence: Presence, prices: Prices, rules: RuleSet, masses: Sequence[Floats]
) -> Evaluation:
    model, followed, classes = warmth.model, follow_modes(warmth, rules, masses), presence.classes
    count, states = len(rules.modes), len(classes)
    sleeps, holds = np.array([(mode.sleep, mode.hold) for mode in rules.modes]).T
    (held, rest), (holding, resting) = (np.split(own, 2) for own in presence.over([*holds, *(sleeps - holds)]))
    asleep = {POSITIVE: holding, NEGATIVE: held @ resting}  # frames in each state, by mode and its first frame's state
    risks = presence.exit_risks(problem, prices)
    sleep_risk = sum(asleep[action] @ risks[action] for action in risks)

    moves, time, risk = np.zeros((count, states, count, states)), np.ones((count, states)), np.zeros((count, states))
    onward = {exit: own[classes] for exit, own in followed.onward.items()}
    for exit, own in onward.items():
        after = presence.after[exit.answer]
        moves += np.einsum("smn,nst->msnt", own, after @ held @ rest)
        time += (own @ sleeps).T
        risk += np.einsum("smn,ns->ms", own, risks[exit.answer] + sleep_risk @ after.T)
    for (step, action), flow in followed.traffic.items():
        if action >= 0:
            extra = problem.extra_cost(None if step is None else model.target(step), model.target(action))
            risk += prices.cost * (extra + warmth.startups[action]) * flow[classes].T
    moves *= (1 - _RESTART) / moves.sum(axis=(2, 3), keepdims=True)
    moves[:, :, 0] += _RESTART * presence.transition
    gain, values, awake = long_run(moves.reshape(count * states, -1), risk.ravel(), time.ravel())
    values, awake = values.reshape(count, states), awake.reshape(count, states)

    ended = {exit: np.einsum("ms,smn->ns", awake, own) for exit, own in onward.items()}
    answered = {to: np.sum([own for exit, own in ended.items() if exit.answer == to], axis=0) for to in risks}
    first = sum(own @ presence.after[to] for to, own in answered.items())
    slept = {action: np.einsum("ms,mst->t", first, own) for action, own in asleep.items()}
    flows = {key: (flow * presence.by_class(awake)).sum(axis=1) for key, flow in followed.traffic.items()}
    flows |= {(None, action): presence.by_class(own) for action, own in slept.items()}
    shares = sum(flow for (step, _), flow in flows.items() if step is None)
    traffic = {key: flow / shares for key, flow in flows.items() if flow.any()}
    figures = figures_of(problem, model, traffic)
    figures = replace(figures, cost=figures.cost + sum(warmth.startup_costs(problem, traffic)))
    if problem.events:
        missed = float((answered[NEGATIVE].sum(axis=0) + slept[NEGATIVE]) @ presence.misses)
        caught = float(answered[POSITIVE][:, 1].sum())
        figures = replace(figures, miss_rate=missed / (missed + caught))
    return Evaluation(rules, traffic, figures, gain, values, awake, ended)
