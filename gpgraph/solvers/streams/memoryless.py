"""Events, holdoff and start-up costs without memory, by damped policy iteration.

A frame that is awake knows nothing of the last one, except which nodes it left warm. So it is an ordinary one-frame
problem, with other parameters. Its prior is the share of such frames that are present, and each exit is worth its own
risk plus the relative value of what follows, averaged over reported and unreported frames. Those parameters depend on
the rules, so they are found by iteration. Moving toward those of the present rules is a direction of descent, and the
step is shortened until the risk falls.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from operator import attrgetter

import numpy as np

from gpgraph.base.arrays import Floats, logit
from gpgraph.evidence.model import Model
from gpgraph.measure.risk import Prices
from gpgraph.program.rule import NEGATIVE, POSITIVE
from gpgraph.solvers.solution import Outcome
from gpgraph.solvers.streams.controllers import Successors, controller, log_odds
from gpgraph.solvers.streams.evaluation import Evaluation, Evaluator
from gpgraph.solvers.streams.frame import Frame, most_points
from gpgraph.solvers.streams.grid import Grid
from gpgraph.solvers.streams.refinement import are_near
from gpgraph.solvers.streams.startup import COLD, with_warmth
from gpgraph.spec.problem import Problem

_POINTS = 400  # the grid is not refined, and its error is of second order, so this many leave none to speak of
_MOST_TRIALS = 60  # a guard against cycling
_SETTLED = 1e-5  # of the risk: a hundredth of the gap that a policy with memory is allowed
_MOST_STALLS = 3  # bins make the risk a staircase, so one or two steps that save nothing do not end the search
_SHORTEST = 1e-4  # step, over the duration, since the values of what follows grow with that
# Where events last, never starting a node and never stopping it are both local optima. So the search also starts from
# the best of these rules in between. Thresholds move with the logarithm of a cost, so the shares are spread by ratio.
_HYSTERESES = tuple(product((0.003, 0.02, 0.1, 0.4), (1.0, 0.1, 0.01, 0.001)))
_LASTING = 0.5  # the ρ over which a warm node says much about the target
_UNVISITED = 1e-9  # a share of the awake frames whose prior would be lost in rounding


class MemorylessSolver:
    """Solves one problem at any prices.

    Its parameters are one vector: for each exit, the value of what follows if absent and if present, and then for each
    set of warm nodes, the prior's log odds.
    """

    def __init__(self, problem: Problem, model: Model) -> None:
        self.problem, self.states = problem, with_warmth(problem, model)
        self.evaluator = Evaluator(problem, self.states)
        self.presence = self.evaluator.presence
        thresholds = problem.false_alarm_cost / problem.miss_cost * np.array([1, problem.prior / problem.target_rate])
        landmarks = np.append(logit([problem.target_rate, problem.prior]), np.log(thresholds))
        grid = Grid.spanning(landmarks, min(most_points(problem, self.states), _POINTS))
        self.frame = Frame(problem, self.states, grid)
        self.found: list[Outcome] = []
        self._hystereses: list[tuple[Prices, tuple[float, float]]] = []  # the best, which serves at prices nearby too

    def best(self, prices: Prices) -> Outcome:
        """Returns the best rules at these prices, which are never worse there than an earlier answer."""
        myopic = np.append(np.zeros(2 * len(self.states.exits)), [self.frame.origin] * len(self.states.entries))
        found = [self._descend(prices, myopic)]
        if len(self.states.entries) > 1 and self.presence.persistence > _LASTING:
            known = next(([shares] for tried, shares in self._hystereses if are_near(prices, tried)), None)
            trials = {shares: self._hysteresis(prices, myopic, *shares) for shares in known or _HYSTERESES}
            chosen = min(trials, key=lambda shares: trials[shares].gain)
            self._hystereses += [] if known else [(prices, chosen)]
            found.append(trials[chosen])
            found.append(self._descend(prices, self._parameters(prices, found[-1])))
        best = min(found, key=attrgetter("gain"))
        self.found.append(self.evaluator.outcome(prices, best))
        return min(self.found, key=lambda outcome: prices.risk(self.problem, outcome.worst_case))

    def _hysteresis(self, prices: Prices, myopic: Floats, cold: float, warm: float) -> Evaluation:
        """Evaluates myopic rules that count the share `cold` of a start-up, and `warm` of a warm node's own cost."""
        nodes = (self.problem.nodes[step.node] for step in self.states.model.steps)
        charges = tuple(
            cold * paid if paid or not node.startup else (warm - 1) * (node.cost - node.idle)
            for paid, node in zip(self.states.startups, nodes)
        )
        frame = Frame(self.problem, replace(self.states, startups=charges), self.frame.grid, kernels=self.frame.kernels)
        priors = slice(2 * len(self.states.exits), None)
        parameters, best = myopic.copy(), self._trial(prices, myopic, frame)
        parameters[priors] = self._parameters(prices, best)[priors]
        return min(best, self._trial(prices, parameters, frame), key=attrgetter("gain"))

    def _descend(self, prices: Prices, current: Floats) -> Evaluation:
        """Returns the best rules met on the way from these parameters to a fixed point."""
        best, step, stalls = self._trial(prices, current), 1.0, 0
        target = self._parameters(prices, best)
        for _ in range(_MOST_TRIALS):
            moved = current + step * (target - current)
            trial = self._trial(prices, moved)
            saved, settled = best.gain - trial.gain, _SETTLED * best.gain
            stalls = stalls + 1 if abs(saved) <= settled else 0
            if saved >= 0:
                current, best, target = moved, trial, self._parameters(prices, trial)
                step = min(2 * step, 1.0) if stalls else step
            else:
                step /= 3
            if stalls == _MOST_STALLS or step < _SHORTEST / (self.problem.duration or 1):
                break
        return best

    def _trial(self, prices: Prices, parameters: Floats, frame: Frame | None = None) -> Evaluation:
        """Evaluates the best rules for these parameters."""
        lines, origins = np.split(parameters, [2 * len(self.states.exits)])
        priors, none = dict(zip(self.states.entries, origins[:, None])), np.zeros(1, np.int64)
        successors = {}
        for exit, line in zip(self.states.exits, lines.reshape(-1, 1, 2)):
            sleep = self.problem.holdoff if exit.answer == POSITIVE else 0
            prior = priors[COLD if sleep else exit.warm]
            successors[exit] = Successors(exit.warm, none + sleep, none, prior, prior, line)
        rules = controller(frame or self.frame, self.presence, prices, successors, float(origins[0]))
        return self.evaluator.worst_case(prices, rules)

    def _parameters(self, prices: Prices, last: Evaluation) -> Floats:
        """Returns the parameters that the `last` rules give rise to."""
        presence, holdoff, awake = self.presence, self.problem.holdoff, last.awake.sum(axis=0)
        entries = [mode.entries[0] for mode in last.rules.modes]
        modes = {warm: np.flatnonzero(np.isin(entries, own)) for warm, own in self.states.entries.items()}
        values = {warm: last.values[own[0]] for warm, own in modes.items()}
        risks = presence.exit_risks(self.problem, prices)
        (power,), (total,) = presence.over([holdoff])
        slept = total @ risks[NEGATIVE] - last.gain * holdoff + power @ values[COLD]
        lines = []
        for answer, warm in self.states.exits:
            later = slept if holdoff and answer == POSITIVE else values[warm]
            worth = risks[answer] + presence.after[answer] @ later
            lines.append(presence.by_class(awake * worth) / presence.by_class(awake) - risks[answer][:2])
        shares, least = (last.awake[own].sum(axis=0) for own in modes.values()), _UNVISITED * awake.sum()
        origins = [log_odds(presence.by_class(own if own.sum() > least else awake)) for own in shares]
        return np.append(np.subtract(lines, lines[0]), origins)
