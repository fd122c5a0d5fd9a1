"""The paper's Propositions 2 and 3, worked out for one system under its worst-case model."""

from __future__ import annotations

from dataclasses import dataclass, replace

from gpgraph.program.rule import POSITIVE
from gpgraph.solvers import at_prices, solve
from gpgraph.solvers.solution import Solution
from gpgraph.studies.compare import ALWAYS_ON, GUIDED, IDEAL_OFF, IDEAL_ON, Standings

MOST_NODES = 24  # each takes a solve, so a larger graph has only its busiest examined
_TIE = 1e-9  # a relative difference that is only rounding


@dataclass(frozen=True)
class DutyVerdict:
    """Proposition 3's margins are the risks by which the policy is ahead. A condition holds at 0 or more."""

    off_margin: float  # over the ideal duty cycle at ρ = 0
    on_margin: float  # and at ρ = 1
    real_margin: float  # over the real duty cycle at its best ρ,
    real_duty: int  # which is 0 or 1

    @property
    def holds(self) -> bool:
        """Whether both conditions hold, so that no duty cycle has a lower risk."""
        return self.off_margin >= 0 and self.on_margin >= 0


@dataclass(frozen=True)
class EarlyVerdict:
    """What Proposition 2 says of one inner node."""

    node: str
    allowed: bool  # in the spec as it stands
    threshold: float | None  # the belief from which saying positive pays, if it ever does
    highest_belief: float | None  # that the node can reach, if it runs
    saving: float  # the share of the risk that early positives there remove

    @property
    def helps(self) -> bool:
        """Whether early positives there lower the risk."""
        return self.saving > _TIE


def duty_verdict(standings: Standings) -> DutyVerdict:
    """Returns the policy's margins. A duty cycle's risk is linear in ρ, so beating both ends beats it at every ρ."""
    guided, figures = standings.risk(GUIDED), standings.figures
    # With several terminals, those in use may err more than the best alone, and then bound nothing.
    errors = min(standings.bayes_risk(name) for name in (IDEAL_ON, ALWAYS_ON))
    ideal_on = standings.price * figures[IDEAL_ON].cost + errors
    rivals = (standings.risk(IDEAL_OFF), ideal_on, min(standings.risk(IDEAL_OFF), standings.risk(ALWAYS_ON)))
    off, on, real = (0.0 if abs(risk - guided) <= _TIE * guided else risk - guided for risk in rivals)
    return DutyVerdict(off, on, real, int(standings.risk(ALWAYS_ON) < standings.risk(IDEAL_OFF)))


def early_verdicts(solution: Solution) -> list[EarlyVerdict]:
    """Solves with and without early positives at each inner node.

    There is no verdict on a stream, whose frames are not decided alone, nor where false alarms have no price.
    """
    problem = solution.problem
    if problem.is_stream or not problem.inner or not solution.prices.false_alarm:
        return []
    standing = solve(replace(at_prices(problem, solution.prices), tolerance=0.0), solution.model)
    return [_early_verdict(standing, node) for node in solution.busiest(problem.inner, MOST_NODES)]


def _early_verdict(standing: Solution, node: int) -> EarlyVerdict:
    problem, model = standing.problem, standing.model
    nodes, allowed = list(problem.nodes), problem.nodes[node].early_positive
    nodes[node] = replace(nodes[node], early_positive=not allowed)
    flipped = solve(replace(problem, nodes=tuple(nodes)), model)
    permitted, forbidden = (standing, flipped) if allowed else (flipped, standing)
    rule_set = permitted.mix[0][1]
    reach = rule_set.reach(model)
    steps = [step for step in model.steps_of[node] if step in reach]
    starts = [start for step in steps for start, _, action in rule_set.rules[step].intervals() if action == POSITIVE]
    used = any((step, POSITIVE) in permitted.worst_case_traffic for step in steps)
    return EarlyVerdict(
        node=nodes[node].name,
        allowed=allowed,
        threshold=float(permitted.posterior(min(starts))) if starts else None,
        highest_belief=float(permitted.posterior(max(reach[step][1] for step in steps))) if steps else None,
        saving=max(1 - permitted.risk / forbidden.risk, 0.0) if used and forbidden.risk else 0.0,
    )
