"""Guided processing beside duty-cycling (Le and Jones, Section III).

A duty cycle that is on for a share ρ of frames costs ρ D_dc + (1 - ρ) d_dc, and misses every target
while it is off. The ideal one has D_dc = D_K, and errs only as often as the guided terminals do.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gpgraph.analysis.replay import replay
from gpgraph.analysis.variants import best_terminal, without
from gpgraph.language.system import System
from gpgraph.program.rule import NEGATIVE, POSITIVE
from gpgraph.solver import solve
from gpgraph.solver.risk import Figures
from gpgraph.solver.solution import Solution, Traffic, node_traffic
from gpgraph.tables import Table


@dataclass(frozen=True, eq=False)
class Designs:
    """Each design's figures on one basis: a model, or a table."""

    system: System  # with the prior of that basis
    price: float
    figures: dict[str, Figures]
    duty: float

    def risk(self, design: str) -> float:
        return self.figures[design].risk(self.system, self.price)

    def bayes_risk(self, design: str) -> float:
        return self.figures[design].bayes_risk(self.system)


@dataclass(frozen=True, eq=False)
class Comparison:
    guided: Solution
    terminal: Solution
    dropped: tuple[str, ...]
    reduced: Solution | None

    @classmethod
    def of(cls, guided: Solution, dropped: Sequence[int] = ()) -> Comparison:
        system = guided.system
        names = tuple(system.nodes[node].name for node in dropped)
        return cls(guided, best_terminal(system), names, solve(without(system, dropped)) if dropped else None)

    @cached_property
    def design(self) -> Designs:
        late = self._late_errors(self.guided.design_traffic)
        return self._designs(self.guided.system, [solution.design for solution in self._solutions], late)

    @cached_property
    def nominal(self) -> Designs:
        late = self._late_errors(self.guided.nominal_traffic)
        return self._designs(self.guided.system, [solution.nominal for solution in self._solutions], late)

    def on(self, table: Table) -> Designs:
        replays = [replay(solution, table) for solution in self._solutions]
        seen, labels = replays[0], table.labels
        late = replace(seen, positive=np.where(seen.early, labels, seen.positive)).figures
        system = replace(self.guided.system, prior=float(labels.mean()))
        return self._designs(system, [each.figures for each in replays], (late.miss_rate, late.false_alarm_rate))

    @property
    def _solutions(self) -> list[Solution]:
        return [self.guided, self.terminal, *filter(None, [self.reduced])]

    def _late_errors(self, traffic: Traffic) -> tuple[float, float]:
        """The misses and false alarms that the terminals make."""
        flows = node_traffic(self.guided.model, traffic)
        terminals = list(filter(self.guided.system.is_terminal, self.guided.system.order))
        misses, alarms = (
            sum(float(flows[node, action][row]) for node in terminals if (node, action) in flows)
            for action, row in ((NEGATIVE, 1), (POSITIVE, 0))
        )
        return misses, alarms

    def _designs(self, system: System, found: list[Figures], late: tuple[float, float]) -> Designs:
        guided, on, node = found[0], found[1], self.terminal.system.nodes[0]
        duty = float(np.clip((guided.cost - node.idle) / (on.cost - node.idle), 0, 1)) if on.cost > node.idle else 1.0
        cycled = Figures(
            node.idle + duty * (on.cost - node.idle), 1 - duty * (1 - on.miss_rate), duty * on.false_alarm_rate
        )
        figures = {"guided": guided, "duty_cycle": cycled, "always_on": on}
        figures |= {"ideal_off": Figures(node.idle, 1.0, 0.0), "ideal_on": Figures(node.cost, *late)}
        return Designs(system, self.guided.price, figures | dict(zip(["without"], found[2:])), duty)
