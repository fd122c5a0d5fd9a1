"""The search on one model of one table: for the least risk at fixed prices, and for the frontier under caps."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from gpgraph.base.arrays import Floats, Ints
from gpgraph.evidence.model import Model
from gpgraph.measure.risk import Figures, Prices, units_of
from gpgraph.solvers.frontier import Frontier
from gpgraph.solvers.planning import solution_of
from gpgraph.solvers.plans import Plan
from gpgraph.solvers.search.controller import Controller
from gpgraph.solvers.search.debouncing import model_for
from gpgraph.solvers.search.evolution import evolved, least_spread
from gpgraph.solvers.search.exploration import Population, Scorer, efficient, elites, explored
from gpgraph.solvers.search.family import Parameters
from gpgraph.solvers.search.sheets import RandomSheets, weights_of
from gpgraph.solvers.search.skeleton import Answer, Skeleton, skeletons_at
from gpgraph.solvers.search.space import GUIDED, Space, space_of, starting_policies, usual_policies
from gpgraph.solvers.search.stream_frontier import StreamFrontier
from gpgraph.solvers.search.training import Training
from gpgraph.solvers.solution import Outcome, Solution
from gpgraph.solvers.traffic import count_traffic
from gpgraph.spec.problem import Problem

# Policies tried for a frontier: as many as take this many rows of replay, within these limits. Twice as many make a
# usual sheet a twentieth cheaper on the training streams, and matter more to one that can barely be met.
_ROWS_REPLAYED, _TRIES = 90_000_000, (2000, 4000)
_TRIES_AN_EVENT = 100  # at most, since more would only learn a few events by heart
ROUGH = 0.25  # of those tries are enough for a frontier that only guides a choice
_PLAIN_SHARE = 0.6  # of them are enough for plain kinds of policy, which have fewer parameters
_STARTS = 0.18  # of the tries are random policies, from all over the space
_CLOUD = 16  # policies near an answer, so that one event gained or lost by one of them counts for little
_CLOUD_SPREAD = 0.25  # of each parameter's own: about as finely as the search places it
# By figure, the share of the objective that the whole of a usual cap is worth. Halving a cap on misses usually costs
# three fifths more, and halving one on false alarms a fifth.
_USUAL_WORTH = (0.7, 0.7, 0.25)


class StreamSearch:
    """Every answer depends only on the question, and never on earlier ones."""

    def __init__(self, problem: Problem, model: Model, effort: float = 1.0) -> None:
        self.problem, self.model, self.kind = problem, model, problem.only or GUIDED
        self.training = Training(problem, model)
        tries = min(np.clip(_ROWS_REPLAYED / len(self.training.fresh), *_TRIES), _TRIES_AN_EVENT * self.training.events)
        self.tries = int(tries * effort * (1.0 if self.kind == GUIDED else _PLAIN_SHARE))
        self.sheets = RandomSheets.of(problem, self.training.least_rates, self.training.duration)
        self._controllers: dict[Skeleton, Controller] = {}

    def at_prices(self, prices: Prices) -> Outcome:
        """Returns the policy of least risk at these prices."""
        return self.outcome(self.answer_at(prices))

    def within(self, asked: Prices, caps: Mapping[str, float]) -> Plan:
        """Returns the best plan that meets the caps on the training rows, or else the nearest that was found."""
        if not self.problem.caps and not caps:
            return Plan.of(self.at_prices(asked), asked)
        frontier = self.own_frontier
        number = frontier.best_within(asked, caps)
        return frontier.plan(number, frontier.prices_at(number, asked, caps))

    def answer_at(self, prices: Prices) -> Answer:
        """Returns where the evolution strategy settles, from the best of a coarse grid of usual policies.

        A global search did worse on new streams, since nothing here would answer for what it learnt by heart.
        """
        starts = []
        for skeleton in skeletons_at(self.problem, self.model, self._raised(prices), self.training):
            controller = self.controller(skeleton)
            grid = space_of(controller, self.kind).holding(usual_policies(controller))
            risks = self._risks(controller, prices, grid, 0)
            starts.append((risks.min(), Answer(skeleton, grid[risks.argmin()])))
        return self.settled(min(starts, key=lambda start: start[0])[1], prices)

    def settled(self, start: Answer, prices: Prices) -> Answer:
        """Returns where the evolution strategy settles from this start."""
        controller = self.controller(start.skeleton)
        risks, space = partial(self._risks, controller, prices), space_of(controller, self.kind)
        # A debounce is on or off, so a population that straddles the two would have a centre like neither.
        space = replace(space, spread=np.array(Parameters(*space.spread)._replace(debounce=0.0)))
        floor = least_spread(self.training.events, self.problem.events)
        return Answer(start.skeleton, evolved(risks, space, start.values, floor))

    @cached_property
    def own_frontier(self) -> StreamFrontier:
        """The frontier that this search finds with no help."""
        return self.frontier()

    def frontier(self, starts: Sequence[Frontier] = ()) -> StreamFrontier:
        """Returns the frontier on all the rows. The folds' frontiers may be given, as good places to start."""
        return self._explored(self.skeletons, [own.policies for own in starts if isinstance(own, StreamFrontier)], 0)

    def on_fold(self, problem: Problem, model: Model, fold: int) -> StreamFrontier:
        """Returns the frontier that a search of its own finds on a part of the table. It shares only the skeletons."""
        search = StreamSearch(problem, model)
        search.tries = self.tries
        return search._explored(self.skeletons, [], 1 + fold)

    @cached_property
    def skeletons(self) -> list[Skeleton]:
        """The skeletons that suit a usual sheet, of which no two take the same routes."""
        usual = self.sheets.caps_at(0.0)
        usual[0] = math.sqrt(usual[0] * (self.problem.cost_ceiling or 1.0))
        weights = self.sheets.objective + (self.sheets.objective @ usual) * self.sheets.capped * _USUAL_WORTH / usual
        prices = self._raised(Prices(*(weights / units_of(self.problem)).tolist()))
        found = skeletons_at(self.problem, self.model, prices, self.training)
        routes = [[(place.step, place.route and place.route.actions) for place in each] for each in found]
        return [each for number, each in enumerate(found) if routes[number] not in routes[:number]]

    def controller(self, skeleton: Skeleton) -> Controller:
        """Returns the skeleton laid out on this search's model."""
        if skeleton not in self._controllers:
            self._controllers[skeleton] = Controller.of(self.problem, self.model, skeleton, self.training)
        return self._controllers[skeleton]

    def outcome(self, answer: Answer) -> Outcome:
        """Returns an answer's rules, with their traffic and their figures on all the training rows."""
        problem, training, controller = self.problem, self.training, self.controller(answer.skeleton)
        # A debounce doubles the runtime's stages, so one that does nothing for the figures is dropped.
        options = np.array([answer.values, Parameters(*answer.values)._replace(debounce=0.0)])
        both = training.figures(controller, options, None)[0]
        plainer = int((both[1] <= both[0]).all())
        rules, figures = controller.rules(options[plainer]), both[plainer]
        model, counted = model_for(self.model, rules), Figures(*self.with_idle_cost(figures).tolist())
        [traffic] = count_traffic(problem, model, rules, list(training.bins), [training.masses], training.fresh)[1]
        return Outcome(rules, traffic, traffic, counted, counted, None)

    def solution(self, answer: Answer, prices: Prices) -> Solution:
        """Returns an answer as a policy that could ship."""
        return solution_of(self.problem, self.model, Plan.of(self.outcome(answer), prices))

    def on_model(self, model: Model) -> StreamSearch:
        """Returns the search on another model of the same table."""
        return StreamSearch(self.problem, model)

    def around(self, answer: Answer) -> Floats:
        """Returns the mean softened figures of the policies near an answer.

        Whether one policy wakes during one event is largely luck, and the mean has far less of it.
        """
        controller = self.controller(answer.skeleton)
        steps = np.random.default_rng(0).standard_normal((_CLOUD, len(answer.values)))
        cloud = answer.values + steps * space_of(controller, self.kind).spread * _CLOUD_SPREAD
        return self.with_idle_cost(self.training.figures(controller, cloud, 0)[1].mean(axis=0))

    def with_idle_cost(self, figures: Floats) -> Floats:
        """Returns the training's figures with the cost that every policy pays."""
        return figures + np.array([self.problem.idle_cost, 0.0, 0.0])

    def spaces(self, skeletons: list[Skeleton]) -> list[Space]:
        """Returns where each skeleton's parameters may go."""
        return [space_of(self.controller(skeleton), self.kind) for skeleton in skeletons]

    def scorer(self, skeletons: list[Skeleton], turn: int | None) -> Scorer:
        """Returns the function that scores policies of these skeletons. `turn` is as for `Training.figures`."""
        controllers, spaces = list(map(self.controller, skeletons)), self.spaces(skeletons)

        def score(numbers: Ints, values: Floats) -> Population:
            held, (counted, softened) = values.copy(), np.zeros((2, len(values), 3))
            for number in np.unique(numbers):
                own = numbers == number
                held[own] = spaces[number].holding(values[own])
                counted[own], softened[own] = self.training.figures(controllers[number], held[own], turn)
            return Population(numbers, held, counted, softened)

        return score

    def frontier_of(self, skeletons: list[Skeleton], found: Population) -> StreamFrontier:
        """Returns the frontier of policies that were explored, with their figures on all the rows."""
        if self.training.is_sampled:
            found = efficient(self.scorer(skeletons, None)(found.skeletons, found.values), self.sheets)
        return StreamFrontier(self, skeletons, found)

    def _explored(self, skeletons: list[Skeleton], known: list[Population], seed: int) -> StreamFrontier:
        score = self.scorer(skeletons, seed)
        if known:  # they have been chosen from random starts already
            best = Population.joined([elites(own, self.sheets) for own in known])
            starts = score(best.skeletons, best.values)
        else:
            count = max(int(_STARTS * self.tries / len(skeletons)), 1)
            drawn = [starting_policies(self.controller(each), self.kind, count, seed) for each in skeletons]
            starts = score(np.repeat(np.arange(len(drawn)), list(map(len, drawn))), np.vstack(drawn))
        tries = int((1 - _STARTS) * self.tries)
        sheets = self.sheets.for_soft_labels(starts.counted, starts.softened)
        return self.frontier_of(skeletons, explored(score, starts, self.spaces(skeletons), sheets, tries, seed))

    def _risks(self, controller: Controller, prices: Prices, population: Floats, turn: int) -> Floats:
        softened = self.training.figures(controller, population, turn)[1]
        return (softened + self.sheets.floors / 4) @ weights_of(self.problem, prices, self.training.least_rates)

    def _raised(self, prices: Prices) -> Prices:
        """Returns the prices with none at 0, which would put a skeleton's cut at infinity."""
        weights, usual = weights_of(self.problem, prices, self.training.least_rates), self.sheets.caps_at(0.0)
        return Prices(*(np.maximum(weights, 1e-6 * (weights @ usual) / usual) / units_of(self.problem)).tolist())
