"""Keeping caps by calibration, for solvers that give one policy at a time. `promise.py` says what keeping one means.

The solver is not handed the caps, but a *target* for each. Every fold is solved for the same targets and tried on its
held-out rows, and each target moves until its figure, as counted there, just keeps the cap. The caps get equal shares
of the chance of failure.

Each target mostly moves its own figure, so all are bracketed at once. Whole counts waste confidence: of 60 positives,
allowing two misses keeps a 10% cap 95% of the time, and three 86%. So where errors are few and solving is quick, the
target is interpolated between those two steps, as for a fractional order statistic.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from gpgraph.base.errors import SpecError
from gpgraph.base.progress import step
from gpgraph.design.bracket import Bracket
from gpgraph.design.folds import CrossValidation
from gpgraph.design.planning import is_slow_to_solve
from gpgraph.design.promise import Attempt, Keeper
from gpgraph.measure.intervals import Trials
from gpgraph.measure.metrics import (
    ALARMS,
    COST,
    FALSE_DISCOVERIES,
    METRICS,
    MISSES,
    Caps,
    figures_counted,
    meets,
    tally,
    upper_bound,
)
from gpgraph.measure.risk import Prices
from gpgraph.solvers import solve
from gpgraph.solvers.planning import in_asked_terms
from gpgraph.solvers.solution import Solution
from gpgraph.spec.problem import Problem

_MOST_ROUNDS = 16  # a guard: targets usually settle in five to eight
_PRECISIONS = (0.02, 0.05)  # of a target, where solving is quick and where it is slow
_HOPELESS = 2  # attempts that fail with the solver at its limit, after which tighter targets can do no more
_SLIGHT = 1e-3  # the weight of running everything beside missing everything, where only an error rate matters
_PLENTY = 0.5  # a figure under this share of its cap shows that the model is too gloomy
_LOOSEST = 16.0  # times the cap, for a target of such a model
_TELLING = 3.0  # errors that a cap must allow, for their absence to overrule the model
_FEW = 30  # errors that a cap allows, below which one more matters
_LEAST_WEIGHT = 0.1  # of a step between whole counts, below which interpolating gains nothing


class Calibration(Keeper):
    """Finds the targets at which a problem's cross-validated figures meet its caps.

    `aimed` is the problem with targets for caps, if the model was suited to those. The search then starts from them.
    """

    def __init__(self, problem: Problem, validation: CrossValidation, aimed: Problem | None = None) -> None:
        super().__init__(problem, validation)
        self.level = 1 - self.chance / len(problem.caps) if self.chance else None
        self.planner, self.aimed = validation.planner, aimed
        self._extremes: dict[object, Attempt] = {}
        self._at_limit: set[Attempt] = set()  # whose solver could not reach the targets that it was given

    def best(self) -> Attempt:
        caps = self.problem.caps
        found = self._search(Prices.asked(self.problem), caps, self.aimed.caps if self.aimed else None)
        if not found.excess(caps) or self.unprovable(caps):
            return found
        # Tight caps may be kept only by the policy that is best at one of them, whatever that costs.
        extremes = (self.extreme(name, caps) for name in caps)
        return next((each for each in extremes if not each.excess(caps)), found)

    def can_keep(self, caps: Caps) -> bool:
        return not Calibration(self.problem.with_caps(caps), self.validation).best().excess(caps)

    def bound(self, found: Attempt, name: str, cap: float) -> float:
        return max(upper_bound(found.counts[name], cap, self.level), self.least_bound(name))

    def extreme(self, name: str, caps: Caps) -> Attempt:
        others, problem = {other: cap for other, cap in caps.items() if other != name}, self.problem
        key = name, *others.items()
        if key not in self._extremes:
            slight = _SLIGHT * problem.target_rate / (problem.full_cost or 1.0)
            alarms = name in (ALARMS, FALSE_DISCOVERIES)
            misses = 1.0 if name == MISSES else _SLIGHT * (name == FALSE_DISCOVERIES)  # no positives have no precision
            self._extremes[key] = self._search(Prices(1.0 if name == COST else slight, misses, float(alarms)), others)
        found = self._extremes[key]
        own = METRICS[name].value(problem, found.plan.figures)
        bounds = found.bounds | {name: self.bound(found, name, caps[name])}
        return replace(found, bounds=bounds, targets=found.targets | {name: own})

    def solution(self, found: Attempt) -> Solution:
        """Calibration rounds its prices. The solver's exact answer to the same targets ships where it has more to give.

        That is a bound on the objective, or rules pruned under `tolerance`.
        """
        problem, aimed, as_asked = self.problem, self.aimed, found.targets == self.problem.caps
        if aimed and aimed.caps != found.targets:
            aimed = problem.with_caps(found.targets)
        solution = None
        if aimed or (as_asked and not problem.is_stream and not problem.confidence):
            with suppress(SpecError):
                solution = solve(aimed or problem, self.validation.model)
        plan = in_asked_terms(problem, found.plan)
        solution = solution or self.planner.solution(plan, Prices.asked(problem), found.targets)
        return solution if as_asked else replace(solution, bound=None)

    def _search(self, asked: Prices, caps: Caps, start: Caps | None = None) -> Attempt:
        """Returns the attempt of least risk at the `asked` prices that keeps these caps, or else the nearest."""
        for planner in (self.planner, *self.validation.planners):
            planner.restart()
        first = self._attempt(asked, caps, start or caps)
        if self.unprovable(caps):
            return first
        loosest = start or {name: self._loosest(first, name, cap) for name, cap in caps.items()}
        found = self._settled(asked, caps, first, loosest)
        if not self.level or is_slow_to_solve(self.problem) or found.excess(caps):
            return found
        return self._interpolated(asked, caps, found, loosest)

    def _attempt(self, asked: Prices, caps: Caps, targets: Caps, near: Prices | None = None) -> Attempt:
        """Solves for the targets on all the rows and in each fold, and counts the folds' held-out rows."""
        problem = self.problem
        with step("solving on all the rows"):
            plan = self.planner.plan(asked, targets, near)
        if at_limit := not meets(problem, plan.figures, targets):
            targets = {name: max(own, METRICS[name].value(problem, plan.figures)) for name, own in targets.items()}
        with step("solving in each fold"):
            folds = self.validation.solve(asked, targets, plan.prices)
        with step("counting held-out rows"):
            counts = tally(self.validation.replay(folds), self.validation.draws)
            found = Attempt(plan, folds, counts, figures_counted(counts), {}, targets)
            found = replace(found, bounds={name: self.bound(found, name, cap) for name, cap in caps.items()})
        if at_limit:
            self._at_limit.add(found)
        return found

    def _settled(self, asked: Prices, caps: Caps, first: Attempt, loosest: Caps) -> Attempt:
        precision = _PRECISIONS[is_slow_to_solve(self.problem)]
        brackets, attempts = {name: Bracket(cap, loosest[name], precision) for name, cap in caps.items()}, [first]
        for _ in range(_MOST_ROUNDS):
            last = attempts[-1]
            targets = {
                name: bracket.next(
                    last.targets[name], METRICS[name].value(self.problem, last.plan.figures), last.bounds[name]
                )
                for name, bracket in brackets.items()
            }
            if any(targets == attempt.targets for attempt in attempts):
                break
            if sum(attempt in self._at_limit and attempt.excess(caps) > 0 for attempt in attempts) >= _HOPELESS:
                break
            attempts.append(self._attempt(asked, caps, targets, last.plan.prices))
        return min(attempts, key=lambda each: (each.excess(caps), asked.risk(self.problem, each.plan.figures)))

    def _interpolated(self, asked: Prices, caps: Caps, safe: Attempt, loosest: Caps) -> Attempt:
        """Goes part of the way to the targets that allow one more error, as far as the unused confidence reaches."""
        assert self.level
        wider, weights = dict(caps), dict.fromkeys(caps, 0.0)
        for name, cap in caps.items():
            trials = safe.counts[name]
            if isinstance(trials, Trials) and cap * len(trials.hits) < _FEW and safe.targets[name] < loosest[name]:
                wider[name], weights[name] = trials.next_step(self.level, cap)
        if max(weights.values(), default=0.0) < _LEAST_WEIGHT:
            return safe
        bold = self._settled(asked, wider, safe, loosest).targets
        targets = {name: own ** (1 - weights[name]) * bold[name] ** weights[name] for name, own in safe.targets.items()}
        found = self._attempt(asked, caps, targets, safe.plan.prices)
        if found.excess(wider):
            return safe
        return replace(found, bounds={name: min(own, caps[name]) for name, own in found.bounds.items()})

    def _loosest(self, first: Attempt, name: str, cap: float) -> float:
        """A cap also binds the model's figure, unless that is plainly too high. A worst case is meant to be."""
        counted = first.counts[name]
        telling = not isinstance(counted, Trials) or cap * len(counted.hits) >= _TELLING
        robust = any(node.uncertainty for node in self.problem.nodes)
        gloomy = telling and not robust and first.bounds[name] < _PLENTY * cap
        return cap * _LOOSEST if gloomy else cap
