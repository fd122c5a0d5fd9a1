"""A policy beside its rivals: tuned thresholds, and duty-cycling (Le and Jones, Section III).

A duty cycle that is on for a share ρ of frames costs ρ D_dc + (1 - ρ) d_dc, and misses every target
while it is off. The ideal one has D_dc = D_K, and errs only as often as the guided terminals do.
On a stream that would be no fair rival, so there the duty cycle is periodic, holds its last answer, and is tuned.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpgraph.base.errors import SpecError
from gpgraph.base.formatting import listed
from gpgraph.design import method
from gpgraph.design.conflicts import explaining
from gpgraph.design.result import Design, HeldOut
from gpgraph.evaluation import at_own_prior
from gpgraph.evidence.model import Model
from gpgraph.measure.draws import draws_of
from gpgraph.measure.intervals import Estimate
from gpgraph.measure.metrics import figures_seen, losses, meets
from gpgraph.measure.replay import Replay, replay
from gpgraph.measure.risk import Figures, Prices
from gpgraph.program.rule import NEGATIVE, POSITIVE
from gpgraph.solvers import solve
from gpgraph.solvers.solution import Solution, Traffic, node_traffic
from gpgraph.spec.problem import Problem
from gpgraph.studies import rivals
from gpgraph.studies.rivals import Rival
from gpgraph.studies.variants import as_chosen, best_terminal, without

GUIDED, THRESHOLDS, DUTY_CYCLE, ALWAYS_ON, WITHOUT = "guided", "thresholds", "duty_cycle", "always_on", "without"
IDEAL_OFF, IDEAL_ON = "ideal_off", "ideal_on"


@dataclass(frozen=True, eq=False)
class Standings:
    """The figures of the policy and of each rival on one basis: a model, or labelled rows."""

    problem: Problem  # with the prior of that basis
    price: float
    figures: dict[str, Figures]
    duty: float  # the share of frames on which the duty cycle runs
    ratio: Estimate | None = None  # on rows: the thresholds' `objective` over the policy's, with its 95% interval
    blind: frozenset[str] = frozenset()  # those that want scores which a gated log never recorded
    lacks_quiet: bool = False  # the rows have too little quiet time to be weighted to the prior

    def risk(self, name: str) -> float:
        """Returns a contender's risk, at the policy's λ."""
        return self.figures[name].risk(self.problem, self.price)

    def bayes_risk(self, name: str) -> float:
        """Returns the cost of a contender's errors."""
        return self.figures[name].bayes_risk(self.problem)

    @property
    def prices(self) -> Prices:
        """The weights that contenders are ranked by: their risk, or their cost where the spec asks for the cheapest."""
        problem = self.problem
        return Prices.asked(problem if problem.minimises_cost else replace(problem, price=self.price))

    def objective(self, name: str) -> float:
        """Returns what a contender is ranked by."""
        return self.prices.risk(self.problem, self.figures[name])

    def broken(self, name: str) -> list[str]:
        """Returns the metrics on which a contender is over the cap."""
        caps = self.problem.caps.items()
        return [metric for metric, cap in caps if not meets(self.problem, self.figures[name], {metric: cap})]


@dataclass(frozen=True, eq=False)
class Comparison:
    """A policy, and what it takes to judge its rivals on the same model, the same rows or the same folds."""

    guided: Solution
    terminal: Solution  # the best terminal alone, on every frame
    dropped: tuple[str, ...] = ()
    reduced: Solution | None = None  # the policy without the nodes that were dropped
    with_thresholds: bool = False
    held_out: HeldOut | None = None  # the policy's own folds

    @classmethod
    def of(cls, design: Design, dropped: Sequence[int] = (), with_thresholds: bool = True) -> Comparison:
        """Sets a design beside its rivals, and beside the same demands solved without the nodes `dropped`."""
        names = tuple(design.system.nodes[node].name for node in dropped)
        reduced = _reduced(design, dropped, names) if dropped else None
        return cls(design, best_terminal(design.system.problem), names, reduced, with_thresholds, design.held_out)

    @cached_property
    def rivals(self) -> dict[str, Rival]:
        """The rivals that are tuned, on what the policy was fitted to."""
        return self._tuned(self.guided.problem, self.guided.model)

    @cached_property
    def worst_case(self) -> Standings:
        """The figures under the model with its uncertainty applied."""
        found = {name: each.worst_case for name, each in self._contenders.items()}
        return self._standings(self.guided.problem, found, self._terminal_errors(self.guided.worst_case_traffic))

    @cached_property
    def nominal(self) -> Standings:
        """The figures under the model as it was declared or fitted."""
        found = {name: each.nominal for name, each in self._contenders.items()}
        return self._standings(self.guided.problem, found, self._terminal_errors(self.guided.nominal_traffic))

    @cached_property
    def cross_validated(self) -> Standings | None:
        """The figures on held-out rows, with every contender made anew on each of the policy's own folds."""
        if not self.held_out:
            return None
        validation, replays = self.held_out.validation, {GUIDED: self.held_out.replay}
        made: list[dict[str, Solution | Rival]] = [{**self._tuned(f.problem, f.model)} for f in validation.folds]
        for name, solution in self._solutions.items():
            if isinstance(solution, Design) and solution.held_out:
                replays[name] = solution.held_out.replay
                continue
            for own, fold in zip(made, validation.folds):
                refitted = replace(solution.problem, table=fold.problem.table)
                own[name] = solve(refitted) if refitted.fitted else solution
        for name in made[0]:
            parts = zip((own[name] for own in made), validation.folds)
            replays[name] = validation.join([replay(own.problem, own.program, fold.held_out) for own, fold in parts])
        return self.counted(replays)

    @property
    def foreseen(self) -> Standings:
        """The figures to go by, where there is no held-out table."""
        return self.cross_validated or self.worst_case

    def replays_beside(self, seen: Replay) -> dict[str, Replay]:
        """Returns the policy's replay `seen`, with each rival's on the same rows."""
        others = ((name, each) for name, each in self._contenders.items() if name != GUIDED)
        return {GUIDED: seen} | {name: replay(each.problem, each.program, seen.table) for name, each in others}

    def counted(self, replays: Mapping[str, Replay], at_prior: bool = True) -> Standings:
        """Returns the figures of replays on one table, weighted to the prior or else as the rows stand."""
        if not at_prior:
            replays = {name: at_own_prior(each) for name, each in replays.items()}
        seen, figures = replays[GUIDED], {name: figures_seen(each) for name, each in replays.items()}
        late = figures_seen(replace(seen, positive=np.where(seen.early, seen.labels, seen.positive)))
        blind = {name for name, each in replays.items() if each.blind_rows}
        if ALWAYS_ON in blind:
            blind.add(DUTY_CYCLE)
        problem = self.guided.problem if at_prior else seen.problem
        found = self._standings(problem, figures, (late.miss_rate, late.false_alarm_rate))
        found = replace(found, blind=frozenset(blind), lacks_quiet=seen.weighting.lacks_quiet)
        if THRESHOLDS not in replays or not (ours := found.objective(GUIDED)):
            return found
        # The delta method: the ratio's interval is that of the mean of (theirs - ratio * ours) / ours, row by row.
        ratio = found.objective(THRESHOLDS) / ours
        theirs, own = (losses(found.prices, replays[name], problem.duration) for name in (THRESHOLDS, GUIDED))
        difference = seen.weighting.mean((theirs - ratio * own) / ours, draws_of(seen.table))
        return replace(found, ratio=replace(difference, value=ratio).estimate())

    @property
    def _solutions(self) -> dict[str, Solution]:
        always_on = None if self.guided.problem.is_stream else self.terminal
        found = {GUIDED: self.guided, ALWAYS_ON: always_on, WITHOUT: self.reduced}
        return {name: solution for name, solution in found.items() if solution}

    @property
    def _contenders(self) -> dict[str, Solution | Rival]:
        return {**self._solutions, **self.rivals}

    def _tuned(self, problem: Problem, model: Model) -> dict[str, Rival]:
        found = {THRESHOLDS: rivals.thresholds(problem, model, self.guided.prices)} if self.with_thresholds else {}
        if problem.is_stream:
            name = self.terminal.problem.nodes[0].name
            nodes = tuple(node for node in problem.nodes if node.name == name)  # with its start-up cost
            alone = replace(problem, nodes=nodes, edges={}, entries=self.terminal.problem.entries, menus=())
            found[DUTY_CYCLE] = rivals.duty_cycle(alone, self.terminal.model)
        return found

    def _terminal_errors(self, traffic: Traffic) -> tuple[float, float]:
        """The misses and false alarms that the terminals make."""
        problem, flows = self.guided.problem, node_traffic(self.guided.model, traffic)
        terminals = list(filter(problem.is_terminal, problem.order))
        misses, alarms = (
            sum(float(flows[node, action][row]) for node in terminals if (node, action) in flows)
            for action, row in ((NEGATIVE, 1), (POSITIVE, 0))
        )
        return misses, alarms

    def _standings(self, problem: Problem, found: dict[str, Figures], late: tuple[float, float]) -> Standings:
        """Adds the duty cycles that follow from always-on. The ideal one makes only the errors `late`."""
        if problem.is_stream:
            return Standings(problem, self.guided.price, found, 1 / (1 + self.rivals[DUTY_CYCLE].cascade.timers.quiet))
        guided, on, node = found[GUIDED], found[ALWAYS_ON], self.terminal.problem.nodes[0]
        off = node.idle + problem.sleep
        duty = float(np.clip((guided.cost - off) / (on.cost - off), 0, 1)) if on.cost > off else 1.0
        cycled = Figures(off + duty * (on.cost - off), 1 - duty * (1 - on.miss_rate), duty * on.false_alarm_rate)
        ideal = {IDEAL_OFF: Figures(off, 1.0, 0.0), IDEAL_ON: Figures(node.cost + problem.sleep, *late)}
        return Standings(problem, self.guided.price, {GUIDED: guided, DUTY_CYCLE: cycled} | found | ideal, duty)


def _reduced(design: Design, dropped: Sequence[int], names: Sequence[str]) -> Solution:
    """Caps on fitted nodes are kept on held-out rows, which takes the whole method. Otherwise a solver is enough."""
    system = design.system
    shorter = without(as_chosen(system.problem), dropped)
    try:
        with explaining(system.posing(shorter)):
            return method.design(system.posing(shorter)) if shorter.fitted and shorter.caps else solve(shorter)
    except SpecError as error:
        causes = (replace(each, cause=f"without {listed(list(names))}, {each.cause}") for each in error.mistakes)
        raise SpecError(*causes) from None
