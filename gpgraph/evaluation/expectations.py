"""What is expected of a design on new rows, and a figure that was observed beside that.

All of it comes from what a saved policy keeps, so a spec and its NAME.json give the same figures.
"""

from __future__ import annotations

from dataclasses import astuple, dataclass, replace

from gpgraph.design.result import Design
from gpgraph.measure.intervals import Estimate
from gpgraph.measure.metrics import COST, FALSE_DISCOVERIES, METRICS
from gpgraph.solvers.solution import figures_of, node_traffic

RISK = "risk"

Key = str | int  # the name of a metric, RISK, or a node's number for the share of frames on which it runs


@dataclass(frozen=True)
class Measure:
    """One figure as it was observed, as the model predicts it, and as cross-validation leads one to expect it."""

    observed: Estimate | None
    predicted: float | None
    expected: Estimate | None = None

    @property
    def disagrees(self) -> bool:
        """Whether the prediction lies outside the observed interval."""
        return self.observed is not None and self.predicted is not None and not self.observed.admits(self.predicted)

    @property
    def unexpected(self) -> bool:
        """Whether the observed and the cross-validated figures differ by more than chance explains."""
        return self.observed is not None and self.expected is not None and self.observed.differs_from(self.expected)

    @property
    def foreseen(self) -> float | None:
        """The best guess from before the rows were seen: the cross-validated figure, or else the model's."""
        return self.expected.value if self.expected else self.predicted

    @property
    def surprises(self) -> bool:
        """Whether the observed figure differs from `foreseen` by more than chance explains."""
        return self.unexpected if self.expected else self.disagrees

    def complement(self) -> Measure:
        """Returns the measure of one less this share."""
        observed, expected = (each and each.complement() for each in (self.observed, self.expected))
        return Measure(observed, None if self.predicted is None else 1 - self.predicted, expected)


def predictions(design: Design, prior: float) -> dict[Key, float | None]:
    """Returns the model's figures for rows of which `prior` are present. Each class keeps its own traffic."""
    own = design.system.problem
    moved = replace(own, prior=prior)
    # The nominal figures of a correlated fit are counts on its rows, which predict less well than the fit does.
    traffic = design.worst_case_traffic if own.correlated else design.nominal_traffic
    figures = design.worst_case if own.correlated else design.nominal
    cost_change = figures_of(moved, design.model, traffic).cost - figures_of(own, design.model, traffic).cost
    figures = replace(figures, cost=figures.cost + cost_change)

    runs = [0.0] * len(own.nodes)
    for (_, node), flow in node_traffic(design.model, traffic).items():
        if node >= 0:
            runs[node] = min(runs[node] + float(moved.class_shares @ flow), 1.0)
    found: dict[Key, float | None] = {name: metric.value(moved, figures) for name, metric in METRICS.items()}
    if figures.miss_rate > 1 - 1e-12 and figures.false_alarm_rate < 1e-12:  # it never says positive
        found[FALSE_DISCOVERIES] = None
    return found | {RISK: figures.risk(moved, design.price)} | dict(enumerate(runs))


def expectations(design: Design, prior: float) -> dict[Key, Estimate]:
    """Returns the cross-validated figures, or nothing where there are none.

    They were found at the spec's prior. For another, each is moved by the ratio that the model gives.
    """
    if not (estimates := design.estimates):
        return {}
    own, found = design.system.prior, dict[Key, Estimate](enumerate(estimates.runs))
    found |= {name: estimates[name] for name in METRICS}
    if prior != own:
        before, after = predictions(design, own), predictions(design, prior)
        for key in (COST, *range(len(estimates.runs))):
            found[key] = found[key].times(_ratio(after[key], before[key]))
        found[FALSE_DISCOVERIES] = _false_share_at(estimates.false_discovery_rate, own, prior)
    figures = replace(estimates.figures, cost=found[COST].value)
    risk = figures.risk(replace(design.system.problem, prior=prior), design.price)
    return found | {RISK: estimates.risk.times(_ratio(risk, estimates.risk.value))}


def _false_share_at(found: Estimate, own: float, prior: float) -> Estimate:
    """False positives come with the absent frames, and true ones with the present."""
    false, true = (1 - prior) / (1 - own), prior / own
    return Estimate(*(_ratio(end * false, end * false + (1 - end) * true) for end in astuple(found)))


def _ratio(part: float | None, whole: float | None) -> float:
    return (part or 0.0) / whole if whole else 1.0
