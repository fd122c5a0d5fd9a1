"""Keeping caps by selection: the best policy on a frontier whose expected figures keep them.

The frontier is found in each fold and then on all the rows, and `optimism.py` says what each of its policies should
achieve on new ones. None of that depends on the caps. So on one model a looser cap only admits more policies, and any
value that a refusal suggests will build.

With a confidence, each cap has some chance of being truly broken, and a policy keeps them if those chances add up to no
more than is allowed. A cap that is easy to keep thus leaves its share to the others.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import astuple, replace

import numpy as np

from gpgraph.base.arrays import Floats
from gpgraph.base.parallel import in_parallel
from gpgraph.base.progress import step
from gpgraph.design.folds import CrossValidation
from gpgraph.design.optimism import along_frontier
from gpgraph.design.promise import Attempt, Keeper, earns_budget
from gpgraph.measure.metrics import COST, METRICS, Caps, Tally, meets, tally
from gpgraph.measure.quick import Ledger
from gpgraph.measure.risk import Figures, Prices
from gpgraph.measure.scatter import BinomialScatter, Scatter
from gpgraph.measure.weighting import weighting_of
from gpgraph.solvers import Infeasible, solution_of
from gpgraph.solvers.frontier import Explorer, Frontier
from gpgraph.solvers.planning import in_asked_terms
from gpgraph.solvers.plans import Plan
from gpgraph.solvers.solution import Solution
from gpgraph.spec.problem import Problem

# How errors bunch is counted once for all the policies in a cell of this size, in the logs of their misses and of their
# false alarms. It changes slowly, and a count for each would let the luckiest be chosen.
_CELL = np.log([2.0, 4.0])
# The best policy to keep the caps is also a little lucky, and comes from a longer search than the folds'. In simulation
# that broke 11% of promises made at 90%. Leaving this share of the chance unspent broke 8%, and cost 6% more.
_MARGIN = 0.25
_LEAST_CHANCE = 1e-12  # that a cap is given, so that it has a bound


class Selection(Keeper):
    """Chooses among the policies of a frontier, which are known by their numbers."""

    def __init__(self, problem: Problem, validation: CrossValidation, explorer: Explorer) -> None:
        super().__init__(problem, validation)
        self.level, self.asked = 1 - self.chance if self.chance else None, Prices.asked(problem)
        self.folds, held_out = _frontiers_of_folds(validation, explorer)
        with step("finding the frontier on all the rows"):
            self.frontier = explorer.frontier(self.folds)
        self.expected = along_frontier(self.frontier, self.folds, held_out)
        self._figures = [Figures(*row) for row in self.expected.tolist()]
        self._values = [{name: METRICS[name].value(problem, own) for name in problem.caps} for own in self._figures]
        self._scatters: dict[tuple[float, ...], dict[str, Callable[[Figures], Scatter]]] = {}

    def best(self) -> Attempt:
        caps = self.problem.caps
        number = self._best_keeping(caps)
        if number is None:
            number = min(self.frontier.ranked(self.asked), key=lambda own: self._overshoot(own, caps))
        found = self._attempt(number, self._bounds(number, caps))
        return found if found.excess(caps) else self._smaller(number, found)

    def by_own_figures(self) -> tuple[Solution, Attempt | None]:
        problem = self.problem
        number = self.frontier.best_within(self.asked, problem.caps)
        if not meets(problem, self.frontier.figures(number), problem.caps):
            raise Infeasible(problem.caps, {})
        found = self._smaller(number, self._attempt(number, {COST: self.frontier.figures(number).cost}))
        return self.solution(found), found

    def can_keep(self, caps: Caps) -> bool:
        return self._best_keeping(caps) is not None

    def extreme(self, name: str, caps: Caps) -> Attempt:
        others = {other: cap for other, cap in caps.items() if other != name}
        least, best = np.inf, None
        for number in sorted(self.frontier.ranked(self.asked), key=lambda own: self._values[own][name]):
            if self._values[number][name] >= least:
                break
            if not earns_budget(self.problem, self.frontier.figures(number)):
                continue
            if (spare := self._spare(number, others)) >= 0 and (bound := self._bound(number, name, spare)) < least:
                least, best = bound, number
        if best is None:
            best = min(range(len(self._values)), key=lambda own: self._overshoot(own, others))
            return self._attempt(best, self._bounds(best, caps))
        return self._attempt(best, others | {name: least})

    def solution(self, found: Attempt) -> Solution:
        plan = in_asked_terms(self.problem, found.plan)
        return solution_of(self.problem, found.model or self.validation.model, plan)

    def _smaller(self, number: int, found: Attempt) -> Attempt:
        """A policy with fewer bins and no more errors flatters itself no more, so it inherits the attempt's promise."""
        if not self.problem.tolerance or self.validation.model.origin:
            return found
        budget = self.problem.caps.get(COST)
        with step("merging bins"):
            room = budget / found.bounds[COST] if budget and found.bounds[COST] else np.inf
            small = self.frontier.smaller(number, room)
        # Its fewer errors may be luck, and earn it nothing. It can have more only of those that have no cap.
        more = np.maximum(np.subtract(astuple(small.nominal), astuple(found.plan.figures)), 0.0)
        errors = np.minimum(astuple(found.expected) + more, 1.0)[1:].tolist()
        dearer = small.nominal.cost / found.plan.figures.cost if found.plan.figures.cost else 1.0
        return replace(
            found,
            plan=Plan.of(small.parts[0][1], found.plan.prices),
            model=small.model,
            expected=Figures(found.expected.cost * dearer, *errors),
            bounds={name: own * dearer if name == COST else own for name, own in found.bounds.items()},
        )

    def _best_keeping(self, caps: Caps) -> int | None:
        """Returns the best policy that keeps the caps with the margin, or else the surest that keeps them at all."""
        margin, spares = 0.0 if self.problem.truth else _MARGIN * self.chance, {}  # a truth's chance has its own
        for number in self.frontier.ranked(self.asked):
            if (spare := self._spare(number, caps)) >= margin:
                return number
            if spare >= 0:
                spares[number] = spare
        return max(spares, key=spares.__getitem__, default=None)

    def _spare(self, number: int, caps: Caps) -> float:
        """Returns the chance of failure that is left once the caps have theirs. It is negative if they are not kept."""
        values = self._values[number]
        if any(values[name] > cap * (1 + 1e-9) for name, cap in caps.items()):
            return -1.0
        if not self.chance:
            return 0.0
        # Where it would fail even if every trial were independent, there is no need to count how errors bunch.
        independent = (
            BinomialScatter(self.trials[n]).chance_above(values[n], caps[n]) for n in caps if n in self.trials
        )
        return -1.0 if sum(independent) > self.chance else self.chance - sum(self._chances(number, caps).values())

    def _chances(self, number: int, caps: Caps) -> Caps:
        scatters, values = self._scatters_near(number), self._values[number]
        return {name: scatters[name].chance_above(values[name], cap) for name, cap in caps.items()}

    def _bounds(self, number: int, caps: Caps) -> Caps:
        """Each cap gets the chance that it needs and some of what is spare. If none is, they get equal shares."""
        chances = dict.fromkeys(caps, self.chance / len(caps))
        if self.chance and (spare := self._spare(number, caps)) >= 0:
            chances = {name: own + spare / len(caps) for name, own in self._chances(number, caps).items()}
        return {name: self._bound(number, name, chance) for name, chance in chances.items()}

    def _bound(self, number: int, name: str, chance: float) -> float:
        value = self._values[number][name]
        if not self.chance:
            return value
        return max(self._scatters_near(number)[name].bound(value, max(chance, _LEAST_CHANCE)), value)

    def _overshoot(self, number: int, caps: Caps) -> float:
        """Returns the largest share of a cap that the policy is expected to use."""
        return max((self._values[number][name] / max(cap, 1e-12) for name, cap in caps.items()), default=0.0)

    def _scatters_near(self, number: int) -> dict[str, Scatter]:
        assert self.level
        places = np.log(self.expected + self.frontier.floors)[:, 1:] / _CELL
        cell = tuple(np.floor(places[number]).tolist())
        if cell not in self._scatters:
            counts = self._cross_validated(int(((places - cell - 0.5) ** 2).sum(axis=1).argmin()))[1]
            self._scatters[cell] = {
                name: counts[name].scatter(self.level, self.trials.get(name, np.inf)) for name in self.problem.caps
            }
        return {name: of(self._figures[number]) for name, of in self._scatters[cell].items()}

    def _cross_validated(self, number: int) -> tuple[list[Solution], Tally]:
        """Returns the policy most like this one in each fold, and their counts on the held-out rows."""
        frontier, validation, folds = self.frontier, self.validation, []
        with step("counting held-out rows"):
            for theirs, fold in zip(self.folds, validation.folds):
                like = int(theirs.nearest(frontier.counted[number])[0])
                folds.append(solution_of(fold.problem, fold.model, theirs.plan(like, self.asked, with_traffic=False)))
            return folds, tally(validation.replay(folds), validation.draws)

    def _attempt(self, number: int, bounds: Caps) -> Attempt:
        plan = self.frontier.plan(number, self.frontier.prices_at(number, self.asked, self.problem.caps))
        return Attempt(plan, *self._cross_validated(number), self._figures[number], bounds, {})


def _frontiers_of_folds(validation: CrossValidation, explorer: Explorer) -> tuple[list[Frontier], list[Floats]]:
    """Returns each fold's frontier, and what each of its policies adds to the figures of all the held-out rows."""
    problem, numbers = validation.problem, np.unique(validation.numbers)
    weights = weighting_of(problem, validation.table).weights
    wholes = Ledger.of(problem, validation.table, weights).wholes

    def explore(place: int) -> tuple[Frontier, Floats]:
        fold = validation.folds[place]
        ledger = Ledger.of(fold.problem, fold.held_out, weights[validation.numbers == numbers[place]])
        frontier = explorer.on_fold(fold.problem, fold.model, place)
        sums = frontier.sums_on(ledger) + np.array([problem.idle_cost * ledger.wholes[0], 0.0, 0.0])
        advance()
        return frontier, sums / wholes

    with step("finding the frontier in each fold", len(numbers)) as advance:
        found = in_parallel(explore, range(len(numbers)))
    return [frontier for frontier, _ in found], [parts for _, parts in found]
