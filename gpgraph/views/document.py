"""The policy as JSON. docs/formats.md describes each key."""

from __future__ import annotations

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from gpgraph.base.writing import MARKER
from gpgraph.design.finishing import all_warnings
from gpgraph.design.result import Design
from gpgraph.evidence.model import SCALE
from gpgraph.explain.devices import device_costs, handoffs, startup_cost
from gpgraph.explain.ranges import activation, admissible_ranges
from gpgraph.measure.intervals import wilson
from gpgraph.measure.metrics import METRICS
from gpgraph.program.rule import POSITIVE
from gpgraph.solvers.lowering import places_of
from gpgraph.spec.system import System
from gpgraph.views import phrases
from gpgraph.views.headline import expected_document, headline
from gpgraph.views.structure import structure_document
from gpgraph.views.targets import policy_id

FORMAT = 1
_ACTIVATION_POINTS = 11  # a node's range of priors, in tenths


def to_json(document: dict[str, Any]) -> str:
    """Returns strict JSON, laid out for people."""
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def heading(system: System) -> dict[str, Any]:
    """Returns the keys that every JSON output starts with."""
    return {"format": FORMAT, "generator": MARKER, "system": system.name, "unit": system.unit.symbol}


def policy_document(design: Design) -> dict[str, Any]:
    """Returns what `gpgraph solve --json` prints."""
    system = design.system
    traffic = {"design": design.worst_case_traffic, "nominal": design.nominal_traffic}
    figures = {"design": design.worst_case, "nominal": design.nominal}
    costs = {basis: device_costs(design, traffic[basis], figures[basis]) for basis in traffic}
    links = {basis: handoffs(design, flows) for basis, flows in traffic.items()}
    structure, by_node = structure_document(design)
    return heading(system) | {
        "policy_id": policy_id(design),
        "prior": system.prior,
        "confidence": system.confidence,
        "period": system.period,
        "window": system.window,
        "count": "events" if system.events else "frames",
        "miss_cost": system.miss_cost,
        "false_alarm_cost": system.false_alarm_cost,
        "features": "correlated" if system.correlated else "independent",
        "truth": _truth(system),
        "profile": design.profile,
        **_outcome(design),
        "profiles": {name: _outcome(own) | {"runs": _runs(own)} for name, own in design.profiles.items()},
        "auto": _auto(design),
        "full_cost": system.full_cost,
        "training": _training(design),
        "nodes": {name: own | by_node[name] for name, own in _nodes(design).items()},
        **structure,
        "stream": _stream(design),
        "devices": {device: {basis: costs[basis][device] for basis in costs} for device in system.devices},
        "handoffs": [
            {"from": a, "to": b, **{basis: links[basis][a, b] for basis in links}} for a, b in links["design"]
        ],
        "mix": [{"share": share, **_start(design, rule_set.entry)} for share, rule_set in design.mix],
        "warnings": [caution.cause for caution in all_warnings(design)],
    }


def _outcome(design: Design) -> dict[str, Any]:
    """The keys that each profile has its own of: its demands, and what it achieves."""
    system = design.system
    return {
        "lambda": design.price,
        **{metric.setting: getattr(system, metric.setting) for metric in METRICS.values()},
        "expected": expected_document(design),
        "promised": design.promised,
        "not_met": [METRICS[metric].setting for metric in headline(design).broken],
        "plain": design.plain,
        "risk": design.risk,
        "risk_lower_bound": design.lower_bound,
        "design": asdict(design.worst_case),
        "nominal": asdict(design.nominal),
        "startup_cost": startup_cost(design, design.worst_case_traffic, design.worst_case),
    }


def _runs(design: Design) -> dict[str, dict[str, float]]:
    shares = zip(design.system.nodes, design.runs(design.worst_case_traffic), design.runs(design.nominal_traffic))
    return {node.name: {"design": worst_case, "nominal": nominal} for node, worst_case, nominal in shares}


def _truth(system: System) -> dict[str, Any] | None:
    node = system.truth
    return {"node": node.name, "threshold": node.truth, "note": phrases.truth_note(system)} if node else None


def _start(design: Design, entry: int) -> dict[str, Any]:
    """Where a set of rules starts, or what it says if it runs nothing."""
    if entry < 0:
        return {"entry": None, "says": "positive" if entry == POSITIVE else "negative"}
    return {"entry": design.system.nodes[design.model.target(entry)].name}


def _training(design: Design) -> dict[str, Any] | None:
    """Present exactly where the figures come from training rows."""
    if not (training := design.training):
        return None
    miss_rate = min(max(design.worst_case.miss_rate, design.nominal.miss_rate, 0.0), 1.0)
    return {
        "rows": training.rows,
        "positives": training.positives,
        "missing": dict(training.missing),
        "highest_miss_rate": wilson(miss_rate, training.positives).high,
        "notes": list(design.table_notes),
    }


def _auto(design: Design) -> dict[str, Any] | None:
    if not (doubt := design.doubt):
        return None
    chosen = {
        node.name: {name: list(getattr(node.uncertainty, name)) for name in node.auto}
        for node in design.system.nodes
        if node.auto
    }
    return {"nodes": chosen, "risk": doubt.risk, "risk_without": doubt.risk_without, "reason": doubt.reason}


def _stream(design: Design) -> dict[str, Any] | None:
    system, modes = design.system, design.program.modes
    if not system.is_stream:
        return None
    flows = design.flows(design.worst_case_traffic)
    return {
        "memory": system.memory,
        "duration": system.duration,
        "holdoff": system.holdoff,
        "min_gap": system.min_gap,
        "collar": list(system.collar),
        "max_delay": system.max_delay,
        "modes": len(modes),
        "longest_sleep": max(mode.sleep for mode in modes),
        "asleep": sum(flow for (source, action), flow in flows.items() if source is None and action < 0),
    }


def _nodes(design: Design) -> dict[str, Any]:
    system, model, found = design.system, design.model, {}
    runs = _runs(design)
    # A menu has a step for each set of nodes, and a policy reaches few of them.
    listed = {step for step, _ in places_of(model, design.mix)} if system.menus else range(len(model.steps))
    for number, (node, admissible) in enumerate(zip(system.nodes, admissible_ranges(design))):
        priors = np.unique(np.linspace(*admissible.prior_range, _ACTIVATION_POINTS))
        taken = activation(design, number, priors)
        found[node.name] = {
            "ratio_bounds": [bound if math.isfinite(bound) else None for bound in admissible.ratio_bounds],
            "prior_range": list(admissible.prior_range),
            "posterior_range": list(admissible.posterior_range),
            "device": node.device,
            "cost": node.cost,
            "idle": node.idle,
            "startup": node.startup,
            "rule": "comparator" if node.comparator else "threshold" if node.threshold else None,
            "epsilon": list(node.uncertainty.epsilon),
            "nu": list(node.uncertainty.nu),
            "runs": runs[node.name],
            "activation": {
                "prior": priors.tolist(),
                **{phrases.action(system, to): p.tolist() for to, p in taken.items()},
            },
            "bin_edges": model.evidence[number].bin_edges.tolist(),
            "steps": [_step(design, step) for step in model.steps_of[number] if step in listed],
        }
    return found


def _step(design: Design, number: int) -> dict[str, Any]:
    system, step = design.system, design.model.steps[number]
    rules = []
    for _, rule_set in design.mix:
        rule = rule_set.rules[number]
        actions = [phrases.action(system, design.model.target(action)) for action in rule.actions]
        rules.append({"thresholds": design.posterior(rule.cuts).tolist(), "actions": actions})
    return {
        "log_ratios": {
            system.nodes[node].name: (table / SCALE).tolist() for node, table in zip(step.sources, step.tables)
        },
        "base": None if step.base is None else step.base / SCALE,
        "move_bounds": [step.low / SCALE, step.high / SCALE],
        "rules": rules,
    }
