"""The two questions that a solver may answer, and the answer to the second: the best policy under caps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from gpgraph.measure.metrics import METRICS, meets
from gpgraph.measure.risk import Figures, Prices
from gpgraph.solvers.solution import Outcome
from gpgraph.spec.problem import Problem

_LEAST_CAP = 1e-12  # stands for a cap of 0, of which no share can be taken


@dataclass(frozen=True, eq=False)
class Plan:
    """Outcomes with their shares, the prices that support the mixture, and a lower bound on its objective."""

    parts: tuple[tuple[float, Outcome], ...]
    figures: Figures
    prices: Prices
    bound: float | None

    @classmethod
    def of(cls, outcome: Outcome, prices: Prices) -> Plan:
        """Returns the plan that is just a solver's answer at these prices."""
        return cls(((1.0, outcome),), outcome.worst_case, prices, outcome.lower_bound)


# The rules of least risk at these prices.
AtPrices = Callable[[Prices], Outcome]
# The plan of least risk at these prices that meets these caps. Where none does, the plan comes as near as it can.
UnderCaps = Callable[[Prices, Mapping[str, float]], Plan]
# Rules made from an outcome's own, which no price would give but which may suit these caps better.
Variants = Callable[[Outcome, Mapping[str, float]], Iterable[Outcome]]


def overshoot(problem: Problem, figures: Figures, caps: Mapping[str, float]) -> float:
    """Returns by how much the figures break the caps, as a sum of shares of each. It is 0 where they meet them all."""
    broken = {name: cap for name, cap in caps.items() if not meets(problem, figures, {name: cap})}
    return sum((METRICS[name].value(problem, figures) - cap) / max(cap, _LEAST_CAP) for name, cap in broken.items())
