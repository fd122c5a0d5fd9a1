"""The policy and what it achieves, in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import groupby

from gpgraph.analysis.cautions import highest_miss_rate
from gpgraph.analysis.devices import device_costs, handoffs
from gpgraph.analysis.rules import NodeRule, node_rules, score_intervals
from gpgraph.base.errors import printable
from gpgraph.base.formatting import amount, columns, counted, number, percent
from gpgraph.solver.risk import Figures
from gpgraph.solver.solution import Flows, Solution
from gpgraph.views import phrases


def summary(solution: Solution) -> str:
    system = solution.system
    lines = [f"{system.name}: {counted(len(system.nodes), 'node')}, {phrases.demands(solution)}"]
    if table := system.training:
        rows = f"{counted(len(table.labels), 'row')} ({table.positives:,} positive)"
        lines.append(f"{'Correlated' if system.correlated else 'Independent'} features, fitted to {rows}")
    for section in (_rules, _results, _devices):
        if found := list(section(solution)):
            lines += ["", *found]
    return "\n".join(map(printable, lines))


def result_rows(solution: Solution) -> list[list[str]]:
    """Each row is a name, then its value under the design model and under the nominal one."""
    system = solution.system

    def cells(figures: Figures) -> dict[str, str | None]:
        drain = phrases.drain(system, figures.cost)
        full = f"  against {amount(system.full_cost, system.unit)} to run everything"
        return {
            "mean cost per frame": amount(figures.cost, system.unit),
            full: percent(figures.cost / system.full_cost) if system.full_cost else None,
            "miss rate": percent(figures.miss_rate),
            "false-alarm rate": percent(figures.false_alarm_rate),
            **dict([drain] if drain else []),
            "battery life": phrases.battery_life(system, figures.cost),
            "risk": number(figures.risk(system, solution.price)),
        }

    design, nominal = cells(solution.design), cells(solution.nominal)
    return [[name, value, nominal[name] or ""] for name, value in design.items() if value]


def result_notes(solution: Solution) -> Iterator[str]:
    system = solution.system
    if system.correlated:
        yield "Design is what the fitted model expects; nominal is counted on the rows themselves."
    elif any(node.uncertainty for node in system.nodes):
        yield "Design is the worst case that epsilon and nu allow; nominal takes the distributions as given."
    if system.fitted:
        yield "These figures come from the training rows. `gpgraph evaluate` gives held-out ones."
    if solution.lower_bound is not None:
        gap = 1 - solution.lower_bound / solution.risk if solution.risk else 0.0
        yield f"No policy has a design risk more than {percent(max(gap, 1e-6))} lower."
    highest = highest_miss_rate(solution)
    if system.max_miss_rate is not None and highest is not None and system.table:
        positives = counted(system.table.positives, "positive")
        sure = "so the cap is safe" if highest <= system.max_miss_rate else "so the cap is not certain"
        yield f"With {positives}, the true miss rate may be up to {percent(highest)} (95% confidence), {sure}."


def _rules(solution: Solution) -> Iterator[str]:
    system, runs = solution.system, solution.runs(solution.design_traffic)
    yield "Policy (belief is the probability that the target is present, after the node's score)"
    if mix := phrases.mix(solution):
        yield f"  {mix}"
    shown, flows = set(), solution.flows(solution.design_traffic)
    for node, rules in groupby(node_rules(solution), key=lambda rule: rule.node):
        if runs[node]:
            shown.add(node)
            yield f"  {system.nodes[node].name}: runs on {percent(runs[node])} of frames"
            yield from columns([row for rule in rules for row in _rule_rows(solution, rule, flows)], "      ")
    yield from (f"  {system.nodes[node].name}: never runs" for node in system.order if node not in shown)


def _rule_rows(solution: Solution, rule: NodeRule, flows: Flows) -> Iterator[list[str]]:
    scores = score_intervals(solution, rule) or []
    for low, high, target in rule.intervals:
        own = [_scores(start, end) for start, end, taken in scores if taken == target]
        only = len(rule.intervals) > 1 and [other for *_, other in rule.intervals].count(target) == 1
        detail = f"(score {', or '.join(own)})" if only and 0 < len(own) <= 2 else ""
        if not flows.get((rule.node, target)):
            detail = "(no frame does)"
        yield [phrases.condition(rule, low, high), phrases.action(solution.system, target), detail]


def _scores(low: float, high: float) -> str:
    if math.isinf(low):
        return "any" if math.isinf(high) else f"under {high:.5g}"
    return f"{low:.5g} or more" if math.isinf(high) else f"{low:.5g} to {high:.5g}"


def _results(solution: Solution) -> Iterator[str]:
    rows = result_rows(solution)
    yield "Results" + phrases.training_mark(solution.system)
    if all(design == nominal for _, design, nominal in rows):
        yield from columns([row[:2] for row in rows])
    else:
        yield from columns([["", "design", "nominal"], *rows])
    yield from (f"  {note}" for note in result_notes(solution))


def _devices(solution: Solution) -> Iterator[str]:
    system, traffic = solution.system, solution.design_traffic
    if len(system.devices) > 1:
        yield "Devices (design; the sender pays for an edge)"
        rows = []
        for device, cost in device_costs(solution, traffic).items():
            drain, life = phrases.drain(system, cost), phrases.battery_life(system, cost)
            extras = [" ".join(drain or ()), f"{life} on the battery alone" if life else ""]
            rows.append([device, f"{amount(cost, system.unit)} per frame", *extras])
        links = handoffs(solution, traffic).items()
        yield from columns(rows + [[" -> ".join(pair), f"{percent(share)} of frames", "", ""] for pair, share in links])
