"""What the two solvers take and give."""

from dataclasses import dataclass

from gpgraph.solution import Figures, RuleSet, Traffic


@dataclass(frozen=True)
class Prices:
    """The weights of the risk: λ on cost, and C_M and C_A on the two errors."""

    cost: float
    miss: float
    false_alarm: float

    def risk(self, prior: float, figures: Figures) -> float:
        errors = self.miss * prior * figures.miss_rate + self.false_alarm * (1 - prior) * figures.false_alarm_rate
        return self.cost * figures.cost + errors


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best rules at some prices. No rules have a lower risk at those prices than `lower_bound`."""

    rules: RuleSet
    design: Traffic
    nominal: Traffic
    lower_bound: float | None
