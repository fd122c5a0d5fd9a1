"""What the solver chose besides rules, as text and as JSON: an order, sleeps, fixed thresholds, fewer bins."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from gpgraph.base.formatting import columns, counted, listed, number, percent, scaled
from gpgraph.design.finishing.latency import longest_time
from gpgraph.design.result import Design
from gpgraph.explain.rules import first_confirming_step
from gpgraph.program.rule import NEGATIVE, POSITIVE
from gpgraph.views import phrases

_ROUTES_SHOWN = 5  # in the summary, where they share a screen with the figures
_ROUTES_LISTED = 20  # in the JSON; a menu may have thousands


def order_lines(design: Design) -> Iterator[str]:
    """Yields, for a system with menus, the routes that frames take, and what each node is worth."""
    system, runs = design.system, design.runs(design.worst_case_traffic)
    if not system.menus:
        return
    names, routes = [node.name for node in system.nodes], design.routes
    yield f"Order (chosen frame by frame; {listed(_first_nodes(design) or ['nothing'])} runs first)"
    shown = [[percent(route.share), " -> ".join(names[n] for n in route.nodes) or "nothing"] for route in routes]
    rest = routes[_ROUTES_SHOWN:]
    others = [[percent(sum(route.share for route in rest)), counted(len(rest), "other route")]] if rest else []
    yield from columns([["frames", "route"], *shown[:_ROUTES_SHOWN], *others])
    rows, unused = [["node", "runs on", "risk without it"]], design.unused_nodes
    for node, risk in sorted(design.risks_without.items(), key=lambda each: -runs[each[0]]):
        if node not in unused:
            rise = f"{percent(risk / design.risk - 1, 2)} more" if risk and design.risk else "no policy"
            rows.append([names[node], percent(runs[node]), rise if risk != design.risk else "the same"])
    if len(rows) > 1:
        yield from ["", *columns(rows)]
    if unused:
        yield f"  Never used, so the board can do without: {listed([names[node] for node in unused], 12)}"


def memory_lines(design: Design) -> Iterator[str]:
    """Yields, for a stream, what one frame leaves to the next."""
    system, program, flows = design.system, design.program, design.flows(design.worst_case_traffic)
    if not system.is_stream:
        return
    yield f"Between frames (an event lasts {phrases.duration(system, system.duration or 1)} on average)"
    starts = design.posterior([mode.belief * design.model.quantum for mode in program.modes])
    if percent(starts.min()) != percent(starts.max()):
        yield f"  The belief carries over: a frame starts from {percent(starts.min())} to {percent(starts.max())}."
    elif system.memory:
        yield "  The belief does not carry over, since that gained nothing."
    if first_confirming_step(design):
        yield "  It debounces: a high belief may be negative at first, and the next frame has the confirming rules."
    for action, word in ((NEGATIVE, "negative"), (POSITIVE, "positive")):
        modes = [
            program.modes[mode]
            for stage in program.stages
            for start, end, taken in stage.rule.intervals()
            if taken == action and stage.carry
            for mode in stage.carry.within(start, end - 1).actions
        ]
        if longest := max((mode.sleep for mode in modes), default=0):
            most = "up to " if any(mode.sleep < longest for mode in modes) else ""
            held = max(mode.hold for mode in modes)
            saying = f", and says positive for {'all' if held == longest else 'some'} of that" if held else ""
            yield f"  After a {word}, it sleeps for {most}{phrases.duration(system, longest)}{saying}."
    asleep = sum(flow for (source, action), flow in flows.items() if source is None and action < 0)
    yield f"  {percent(asleep)} of frames run nothing." if asleep > 1e-9 else "  Every frame runs a node."


def structure_notes(design: Design) -> Iterator[str]:
    """Yields sentences on fixed thresholds, the longest path and what `tolerance` bought."""
    system, origin = design.system, design.model.origin
    for node, threshold in _thresholds(design).items():
        value = f"{threshold['value']:.7g}"
        waking = f"a score of {value} or more" if threshold["wakes"] == "above" else f"a score under {value}"
        if threshold["comparator"]:
            yield f"Comparator: {node} fires on {waking}. No more is learnt of it, and nothing runs until then."
        else:
            yield f"Fixed threshold: at {node}, {waking} wakes the next node."
    if any(node.time for node in system.nodes):
        limit = "" if system.deadline is None else f", within the deadline of {_time(design, system.deadline)}"
        yield f"The longest path takes {_time(design, longest_time(design))}{limit}."
    if shrinkage := _shrinkage(design):
        assert origin
        what = "cost" if system.minimises_cost else "risk"
        lost = shrinkage["given_up"]
        gave = f"gave up {percent(lost, 2)} of the {what}" if lost and lost > 0 else "was used"
        before, after = (sum(each[side] for each in shrinkage["bins"].values()) for side in (0, 1))
        mix = ", and one set of rules in place of a mix" if origin.rule_sets > len(design.mix) == 1 else ""
        yield f"The tolerance of {percent(system.tolerance)} {gave}, for {after:,} bins in place of {before:,}{mix}."


def structure_document(design: Design) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Returns keys of the policy, and keys of each node by its name."""
    system, names = design.system, [node.name for node in design.system.nodes]
    thresholds, worth = _thresholds(design), design.risks_without
    routes = design.routes[:_ROUTES_LISTED]
    policy = {
        "first": _first_nodes(design),
        "routes": [{"path": [names[n] for n in route.nodes], "share": route.share} for route in routes] or None,
        "unused": [names[node] for node in design.unused_nodes],
        "deadline": system.deadline,
        "longest_time": longest_time(design) if any(node.time for node in system.nodes) else None,
        "tolerance": _shrinkage(design),
    }
    nodes = {
        name: {"threshold": own and own["value"], "wakes": own and own["wakes"], "risk_without": worth.get(node)}
        for node, name in enumerate(names)
        for own in [thresholds.get(name)]
    }
    return policy, nodes


def _first_nodes(design: Design) -> list[str]:
    flows = design.flows(design.worst_case_traffic)
    firsts = sorted((node for source, node in flows if source is None and node >= 0), key=lambda n: -flows[None, n])
    return [design.system.nodes[node].name for node in firsts]


def _thresholds(design: Design) -> dict[str, dict[str, Any]]:
    found = {}
    for step in map(design.model.steps.__getitem__, design.model.entries):
        if step.gate and step.gate.published:
            edges, above = design.model.evidence[step.node].bin_edges, step.gate.first == 0
            value = float(edges[step.gate.last if above else step.gate.first - 1])
            node = design.system.nodes[step.node]
            found[node.name] = {
                "value": int(value) if "int" in node.score else value,
                "wakes": "above" if above else "below",
                "comparator": node.comparator,
            }
    return found


def _shrinkage(design: Design) -> dict[str, Any] | None:
    system, origin = design.system, design.model.origin
    if not origin:
        return None
    used = sorted({stage.node for stage in design.program.stages})
    bins = {system.nodes[node].name: [origin.bins[node], design.program.features[node].bins] for node in used}
    return {"allowed": system.tolerance, "given_up": design.given_up, "bins": bins}


def _time(design: Design, time: float) -> str:
    return scaled(time, "s") if design.system.timed_in_seconds else number(time)
