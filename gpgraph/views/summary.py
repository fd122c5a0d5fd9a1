"""What a policy achieves and what it does, in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import groupby

from gpgraph.base.errors import printable
from gpgraph.base.formatting import amount, columns, counted, listed, percent
from gpgraph.design.result import Design
from gpgraph.explain.devices import device_costs, handoffs, starting_devices, startup_cost
from gpgraph.explain.rules import NodeRule, node_rules, score_intervals, step_flows
from gpgraph.views import phrases
from gpgraph.views.advice import advice_lines
from gpgraph.views.results import profile_lines, result_lines
from gpgraph.views.structure import memory_lines, order_lines, structure_notes
from gpgraph.views.targets import policy_id

_MOST_RULES = 30  # lines for a system with menus, which is about a screen


def summary(design: Design) -> str:
    """Returns what `gpgraph solve` prints."""
    system = design.system
    name = f"{system.name}, profile {design.profile}" if phrases.has_profiles(design) else system.name
    lines = [f"{name}: {counted(len(system.nodes), 'node')}, {phrases.prices(design)}"]
    if training := design.training:
        rows = f"{counted(training.rows, 'row')} ({training.positives:,} positive)"
        lines.append(f"{'Correlated' if system.correlated else 'Independent'} features, fitted to {rows}")
    lines += design.table_notes
    for section in (result_lines, order_lines, _rules, memory_lines, _devices, profile_lines, advice_lines):
        if found := list(section(design)):
            lines += ["", *found]
    return "\n".join(map(printable, lines))


def _rules(design: Design) -> Iterator[str]:
    system, runs = design.system, design.runs(design.worst_case_traffic)
    yield "Policy (belief is the probability that the target is present, after the node's score)"
    if mix := phrases.mix(design):
        yield f"  {mix}"
    elif not design.program.stages:
        yield f"  On every frame: run nothing, and {phrases.action(system, design.program.modes[0].entries[0])}."
    rules = node_rules(design)
    kept = _busiest(rules) if system.menus else rules
    flows = {(step, design.model.target(action)) for step, action in step_flows(design)}
    for node, own in groupby(kept, key=lambda rule: rule.node):
        if runs[node]:
            yield f"  {system.nodes[node].name}: runs on {percent(runs[node])} of frames"
            rows = dict.fromkeys(tuple(row) for rule in own for row in _rule_rows(design, rule, flows))
            yield from columns(list(map(list, rows)), "      ")
    yield from (f"  {system.nodes[node].name}: never runs" for node in system.order if not runs[node])
    if hidden := len(rules) - len(kept):
        yield f"  Not shown: {counted(hidden, 'rule')} that fewer frames reach. The JSON has them all."
    yield from (f"  {note}" for note in structure_notes(design))
    if any(rule.warm for rule in kept):
        yield f"  {phrases.WARM_NOTE}"
    if design.estimates:
        yield "  Shares of frames are those of the training rows, at the spec's prior."
    yield f"  Its runtimes have the POLICY_ID {policy_id(design)}."


def _busiest(rules: list[NodeRule]) -> list[NodeRule]:
    """As many as fit, with the busiest node first."""
    kept: list[NodeRule] = []
    for rule in sorted(rules, key=lambda rule: -rule.share):
        if kept and sum(len(each.intervals) for each in [*kept, rule]) > _MOST_RULES:
            break
        kept.append(rule)
    nodes = list(dict.fromkeys(rule.node for rule in kept))
    return sorted(kept, key=lambda rule: (nodes.index(rule.node), rule.step))


def _rule_rows(design: Design, rule: NodeRule, flows: set[tuple[int | None, int]]) -> Iterator[list[str]]:
    scores = score_intervals(design, rule) or []
    if rule.gate and not scores:
        yield [f"score {_scores(*rule.gate)}", "say negative", "(whatever the belief)"]
    for low, high, target in rule.intervals:
        own = [_scores(start, end) for start, end, taken in scores if taken == target]
        only = len(rule.intervals) > 1 and [other for *_, other in rule.intervals].count(target) == 1
        detail = f"(score {', or '.join(own)})" if only and 0 < len(own) <= 2 else ""
        if (rule.step, target) not in flows:
            detail = "(no frame does)"
        if not (rule.gate and scores):
            when = phrases.condition(rule, low, high)
            yield [
                when.replace("always", "otherwise") if rule.gate else when,
                phrases.action(design.system, target),
                detail,
            ]
    for start, end, target in scores if rule.gate else ():
        when = phrases.condition(rule, 0, 1).replace("always", f"score {_scores(start, end)}")
        yield [when, phrases.action(design.system, target), ""]


def _scores(low: float, high: float) -> str:
    if math.isinf(low):
        return "any" if math.isinf(high) else f"under {high:.5g}"
    return f"{low:.5g} or more" if math.isinf(high) else f"{low:.5g} to {high:.5g}"


def _devices(design: Design) -> Iterator[str]:
    system, traffic = design.system, design.worst_case_traffic
    if len(system.devices) == 1:
        return
    yield f"Devices ({'by the fitted model; ' if system.fitted else ''}the sender pays for an edge)"
    rows, costs = [], device_costs(design, traffic, design.worst_case)
    for device, cost in costs.items():
        drain, life = phrases.drain(system, cost), phrases.battery_life(system, cost)
        extras = [" ".join(drain or ()), f"{life} on the battery alone" if life else ""]
        rows.append([device, f"{amount(cost, system.unit)} per frame", *extras])
    links = handoffs(design, traffic).items()
    yield from columns(rows + [[" -> ".join(pair), f"{percent(share)} of frames", "", ""] for pair, share in links])
    if len(starting := starting_devices(design)) > 1:
        shared = amount(startup_cost(design, traffic, design.worst_case), system.unit)
        yield f"  Start-ups add {shared} per frame, between {listed(starting)}, to those figures."
