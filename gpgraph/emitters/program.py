"""A policy as the state machine that both runtimes lay out.

A stage is a step under one set of rules, so a mixed policy differs from a plain one only in having
several first stages. Stages are numbered across all devices, and a stage leads only to higher numbers.
"""

from __future__ import annotations

import json
import zlib
from dataclasses import astuple, dataclass

from gpgraph.arrays import logit
from gpgraph.emitters import tracking
from gpgraph.emitters.tracking import Tracker, trackers
from gpgraph.errors import fault, quote, suggest
from gpgraph.formatting import listed
from gpgraph.model import SCALE
from gpgraph.solution import PHASE_STEP, Solution

FORMAT = 1  # of hand-offs and saved state


@dataclass(frozen=True)
class Stage:
    node: int
    terms: tuple[tuple[int, int], ...]  # (node, table) for each score that it reads, its own last
    base: int
    low: int
    high: int
    cuts: tuple[int, ...]
    actions: tuple[int, ...]  # stages, or exits


@dataclass(frozen=True, eq=False)
class Program:
    """`stages`, `edges`, `tables` and `trackers` hold only what the device needs."""

    solution: Solution
    device: str | None
    adaptive: bool
    entries: list[int]
    stage_nodes: list[int]
    stages: dict[int, Stage]
    edges: dict[int, list[float]]  # by node
    tables: dict[int, tuple[int, ...]]
    trackers: dict[int, Tracker]  # by node
    policy_id: int  # the same on every device, in every language
    state_id: int  # the same only where saved state means the same

    @property
    def bin_counts(self) -> list[int]:
        """By node. It is also the bin of a missing score."""
        return [len(evidence.edges) + 1 for evidence in self.solution.model.evidence]


def compile_program(solution: Solution, adaptive: bool, device: str | None) -> Program:
    system = solution.system
    if device is not None and device not in system.devices:
        fix = suggest(device, system.devices, f"the spec has {listed([quote(known) for known in system.devices])}")
        raise fault("--device", f"no node runs on a device named {quote(device)}", fix)
    entries, stages, tables = _stages(solution)
    edges = {stage.node: solution.model.evidence[stage.node].edges.tolist() for stage in stages}
    nodes = [(node.name, node.device, node.cost, node.idle) for node in system.nodes]
    machine = [entries, solution.phase_limits, [astuple(stage) for stage in stages], tables, sorted(edges.items())]
    policy_id = _checksum([system.name, system.prior, nodes, sorted(system.edges.items()), machine])
    own = {number: stage for number, stage in enumerate(stages) if device in (None, system.nodes[stage.node].device)}
    own_nodes = sorted({stage.node for stage in own.values()})
    tracked = {node: tracker for node, tracker in trackers(solution).items() if node in own_nodes} if adaptive else {}
    return Program(
        solution=solution,
        device=device,
        adaptive=adaptive,
        entries=entries,
        stage_nodes=[stage.node for stage in stages],
        stages=own,
        edges={node: edges[node] for node in own_nodes},
        tables={table: tables[table] for stage in own.values() for _, table in stage.terms},
        trackers=tracked,
        policy_id=policy_id,
        state_id=_checksum([policy_id, device, [(node, tracker.trained) for node, tracker in tracked.items()]]),
    )


def template_values(program: Program) -> dict[str, object]:
    """What the templates of both runtimes are given."""
    system = program.solution.system
    return {
        "program": program,
        "system": system,
        "correlated": system.correlated,
        "mixed": len(program.entries) > 1,
        "split": program.device is not None,
        "prior_log_odds": float(logit(system.prior)),
        "scale": SCALE,
        "format": FORMAT,
        "phase_step": PHASE_STEP,
        "tracking": tracking,
    }


def _stages(solution: Solution) -> tuple[list[int], list[Stage], list[tuple[int, ...]]]:
    model = solution.model
    rules = [rule_set.pruned(model) for _, rule_set in solution.mix]
    places = sorted((step, index) for index, by_step in enumerate(rules) for step in by_step)
    number = {place: stage for stage, place in enumerate(places)}
    tables: dict[tuple[int, ...], int] = {}
    stages = []
    for step_number, index in places:
        step, rule = model.steps[step_number], rules[index][step_number]
        used = [tables.setdefault(tuple(table.tolist()), len(tables)) for table in step.tables]
        actions = tuple(action if action < 0 else number[action, index] for action in rule.actions)
        stages.append(
            Stage(step.node, tuple(zip(step.sources, used)), step.base or 0, step.low, step.high, rule.cuts, actions)
        )
    return [number[rule_set.entry, index] for index, (_, rule_set) in enumerate(solution.mix)], stages, list(tables)


def _checksum(content: object) -> int:
    return zlib.crc32(json.dumps(content).encode())
