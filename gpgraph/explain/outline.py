"""What a diagram shows of a policy: boxes, and the arcs that frames take between them.

A box is a node. In a menu a node's rule depends on which others have run, so there a box is one state of the frame.
Only the busiest states are kept, and the frames that go to any other end in ELSEWHERE.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from dataclasses import dataclass, field

from gpgraph.design.result import Design
from gpgraph.explain.rules import NodeRule, node_rules, score_intervals, step_flows

ELSEWHERE = -3
_MOST_STATES = 9  # of menus; with more, the picture no longer fits a page
_LEAST_SHARE = 1e-3  # of the frames, or of the targets, that a state of a menu must see to be shown


@dataclass
class Box:
    """A node, or one state of a frame in a menu, with the share of frames that come to it."""

    node: int
    via: tuple[str, ...] = ()
    share: float = 0.0
    rejoining: float = 0.0  # the part of `share` that comes from states with no box
    gate: tuple[float, float] | None = None


@dataclass
class Arc:
    """One way out of a box, with the share of frames that take it and the conditions on which they do."""

    share: float = 0.0
    conditions: list[tuple[NodeRule, float, float]] = field(default_factory=list)  # each an interval of a rule
    scores: list[tuple[float, float]] = field(default_factory=list)  # the same, where the score alone decides
    nodes: set[int] = field(default_factory=set)  # those that it may run next


@dataclass(frozen=True)
class Outline:
    """A node's first box has the node's number. Arcs go from a box or None, to a box, an exit or ELSEWHERE."""

    boxes: dict[int, Box]
    arcs: dict[tuple[int | None, int], Arc]
    hidden: int  # states that frames reach, and that have no box


def outline(design: Design) -> Outline:
    """Returns what the diagram of a design shows."""
    system, model, flows = design.system, design.model, step_flows(design)
    in_menu = {node for menu in system.menus for node in menu}
    reached = {action for _, action in flows if action >= 0}
    boxes: dict[int, Box] = {}
    box_of: dict[int, int] = {}
    for step in _busiest(design, in_menu) if in_menu else sorted(reached):
        node = model.target(step)
        box_of[step] = len(system.nodes) + len(box_of) if node in in_menu and node in boxes else node
        boxes.setdefault(box_of[step], Box(node))
    arcs: dict[tuple[int | None, int], Arc] = defaultdict(Arc)
    heads: dict[tuple[int | None, int], int] = {}
    for (source, action), flow in flows.items():
        head = heads[source, model.target(action)] = action if action < 0 else box_of.get(action, ELSEWHERE)
        if head >= 0:
            boxes[head].share += flow
        if source is None or source in box_of:
            arc = arcs[None if source is None else box_of[source], head]
            arc.share += flow
            arc.nodes.add(model.target(action))
        elif head >= 0:
            boxes[head].rejoining += flow
    for rule in node_rules(design):
        if rule.step in box_of:
            box = boxes[box_of[rule.step]]
            box.via, box.gate = rule.via if rule.node in in_menu else (), rule.gate
            for low, high, target in rule.intervals:
                if (rule.step, target) in heads:
                    arcs[box_of[rule.step], heads[rule.step, target]].conditions.append((rule, low, high))
            for low, high, target in (rule.shared and score_intervals(design, rule)) or ():
                if (rule.step, target) in heads:
                    arcs[box_of[rule.step], heads[rule.step, target]].scores.append((low, high))
    running = {model.target(step) for step in reached}
    boxes |= {node: Box(node) for node in range(len(system.nodes)) if node not in running}
    return Outline(dict(sorted(boxes.items())), dict(arcs), len(reached) - len(box_of))


def _busiest(design: Design, in_menu: set[int]) -> list[int]:
    """Steps that hang together from the start. Targets count apart, or a rare one's route would never be shown."""
    onward: dict[int | None, list[int]] = defaultdict(list)
    weight: dict[int, float] = defaultdict(float)
    for source, action in step_flows(design):
        if action >= 0:
            onward[source].append(action)
            weight[action] += float(design.worst_case_traffic[source, action].sum())
    queue, states = sorted((-weight[step], step) for step in onward[None]), 0
    kept: dict[int, None] = {}
    while queue:
        _, step = heapq.heappop(queue)
        counts = design.model.target(step) in in_menu
        if step not in kept and not (counts and (states == _MOST_STATES or (kept and weight[step] < _LEAST_SHARE))):
            kept[step], states = None, states + counts
            for child in onward[step]:
                heapq.heappush(queue, (-weight[child], child))
    return list(kept)
