"""Whether the parts of a saved policy fit together. The compiled replay loop checks no index, so this must."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import networkx as nx

from gpgraph.base.formatting import c_identifier
from gpgraph.design.result import Design
from gpgraph.evidence.model import Model
from gpgraph.program.form import INTEGER_SCORES, Feature, Gate, Program, Stage
from gpgraph.program.profiles import combined
from gpgraph.program.rule import NEGATIVE, Rule
from gpgraph.saving.codecs import Damaged
from gpgraph.solvers.lowering import places_of
from gpgraph.solvers.rules import RuleSet
from gpgraph.spec.system import DEFAULT_PROFILE, System


def check_designs(designs: Sequence[Design]) -> None:
    """Raises Damaged unless the designs, one for each profile, are such as a solver could have made."""
    _need(designs[0].profile == DEFAULT_PROFILE or len(designs) == 1, "the first profile is not the default")
    _need(_distinct(design.profile for design in designs), "two profiles have one name")
    for design in designs:
        _check_system(design.system)
        _check_program(design.program, design.system)
        _check_model(design.model, design.system)
        _check_mix(design)
        _check_findings(design)
        _need(_nodes_of(design.system) == _nodes_of(designs[0].system), "its profiles have different nodes")
    try:
        combined({design.profile: design.program for design in designs})
    except ValueError as error:
        raise Damaged(str(error)) from None


def _need(holds: object, otherwise: str) -> None:
    if not holds:
        raise Damaged(otherwise)


def _within(indices: Iterable[int], things: Sequence[object]) -> bool:
    return all(index < len(things) for index in indices)


def _rising(values: Iterable[float]) -> bool:
    return all(first <= second for first, second in pairwise(values))


def _distinct(names: Iterable[str]) -> bool:
    constants = [c_identifier(name).upper() for name in names]
    return len(set(constants)) == len(constants)


def _nodes_of(system: System) -> list[tuple[object, ...]]:
    return [(node.name, node.device, node.score, node.extractor) for node in system.nodes]


def _check_system(system: System) -> None:
    ends = [node for group in (*system.edges, system.entries, *system.menus) for node in group]
    _need(_within(ends, system.nodes), "an edge, an entry or a menu names no node")
    _need(_distinct(node.name for node in system.nodes), "two nodes have one name")
    _need(nx.is_directed_acyclic_graph(system.graph), "the edges form a cycle")
    sources = (node for node in system.order if not system.graph.in_degree(node))
    _need(all(node in system.entries for node in sources), "a node cannot be reached")
    _need(system.duration or not system.is_stream, "a stream's events have no duration")
    _need(not system.lifetime or (system.battery and system.period), "a lifetime has no battery or no period")


def _check_rule(rule: Rule) -> None:
    _need(len(rule.actions) == len(rule.cuts) + 1 and _rising(rule.cuts), "a rule's cuts do not part its actions")


def _check_gate(gate: Gate | None, bins: int) -> None:
    _need(not gate or (gate.first <= bins and -1 <= gate.last < bins), "a gate covers bins that its score lacks")


def _check_feature(feature: Feature) -> None:
    _need(_rising(feature.bin_edges), "a score's bin edges do not rise")
    if feature.score in INTEGER_SCORES:
        low, high = INTEGER_SCORES[feature.score]
        values = [*feature.bin_edges, feature.blank or 0]
        _need(all(low <= value <= high + 1 and value % 1 == 0 for value in values), "a score does not fit its type")


def _check_program(program: Program, system: System) -> None:
    features, stages = program.features, program.stages
    named = [(each.name, each.device, each.score, each.extractor) for each in features]
    _need(named == _nodes_of(system) and program.name == system.name, "the program is of another spec")
    _need(program.order is None or sorted(program.order) == sorted(system.order), "the order is of other nodes")
    _need(_rising(program.phase_limits), "the shares of a mix are out of order")
    _need(not program.modes[0].sleep, "a stream starts asleep")
    for feature in features:
        _check_feature(feature)
    before: dict[int, frozenset[int]] = {}  # by stage: the nodes that every frame has run on its way there
    for mode in program.modes:
        _need(len(mode.entries) == len(program.phase_limits) + 1, "a mode lacks an entry for a set of rules")
        _need(_within(mode.entries, stages) and mode.hold <= mode.sleep, "a mode's entry or hold is out of range")
        before |= dict.fromkeys(mode.entries, frozenset())
    for number, stage in enumerate(stages):
        _check_stage(program, number, stage)
        ran = before.get(number, frozenset(node for node, _ in stage.terms)) | {stage.node}
        _need(all(node in ran for node, _ in stage.terms), "a stage reads a score that its frame may not have")
        before |= {action: ran & before.get(action, ran) for action in stage.rule.actions}


def _check_stage(program: Program, number: int, stage: Stage) -> None:
    for node, table in stage.terms:
        _need(node < len(program.features) and table < len(program.tables), "a stage names no node or no table")
        _need(len(program.tables[table]) == program.features[node].bins + 1, "a table is not as long as its bins")
    _need(stage.terms[-1][0] == stage.node, "a stage does not read its own score last")
    _need(len(stage.terms) == 1 or stage.base is not None, "a stage with several terms has no base")
    _need(stage.low <= stage.high, "a stage's bounds are out of order")
    _check_gate(stage.gate, program.features[stage.node].bins)
    _check_rule(stage.rule)
    onward = [action for action in stage.rule.actions if action >= 0]
    _need(all(number < action < len(program.stages) for action in onward), "a stage leads to no later stage")
    _need(stage.costs.keys() == {NEGATIVE, *stage.rule.actions}, "a stage's costs are not those of its actions")
    if stage.carry:
        _check_rule(stage.carry)
        _need(all(0 <= mode < len(program.modes) for mode in stage.carry.actions), "a stage leads to no mode")


def _check_model(model: Model, system: System) -> None:
    _need(len(model.evidence) == len(system.nodes), "the model is of other nodes")
    for own in model.evidence:
        shape = (2, len(own.bin_edges) + 1)
        _need(own.nominal.shape == own.worst_case.shape == shape, "a score's masses are not by its bins")
    for number, step in enumerate(model.steps):
        _need(_within(step.sources, system.nodes) and step.sources[-1] == step.node, "a step reads no node")
        sizes = [len(model.evidence[node].bin_edges) + 2 for node in step.sources]
        _need(list(map(len, step.tables)) == sizes, "a step's tables are not as long as its bins")
        _need(step.move_masses.shape[1] == len(step.moves) and step.low <= step.high, "a step's moves are not whole")
        _check_gate(step.gate, sizes[-1] - 1)
        for node, child in step.onward.items():
            _need(number < child < len(model.steps) and model.target(child) == node, "a step leads to no later step")
    _need(_within(model.entries, model.steps), "the model starts at no step")
    _need(not model.origin or len(model.origin.bins) == len(system.nodes), "the bins before shrinking are not by node")


def _check_rule_set(rule_set: RuleSet, model: Model) -> None:
    entries = [rule_set.entry, *(entry for mode in rule_set.modes for entry in mode.entries)]
    _need(len(rule_set.rules) == len(model.steps) and _within(entries, model.steps), "a set of rules is of other steps")
    for step, rule in zip(model.steps, rule_set.rules):
        _check_rule(rule)
        _need(all(to < 0 or to in step.onward.values() for to in rule.actions), "a rule leads where its step cannot")


def _check_mix(design: Design) -> None:
    model = design.model
    for _, rule_set in design.mix:
        _check_rule_set(rule_set, model)
    _need(math.isclose(sum(share for share, _ in design.mix), 1, abs_tol=1e-6), "a mix's shares do not add up to 1")
    reached = {step for step, _ in places_of(model, design.mix)}
    for traffic in (design.worst_case_traffic, design.nominal_traffic):
        for (step, action), flow in traffic.items():
            _need(_within((step or 0, action), model.steps), "frames come to no step")
            _need(action < 0 or action in reached or not flow.any(), "frames come to a step that no rule leads to")


def _check_findings(design: Design) -> None:
    system, gate = design.system, design.open_gate
    nodes = [*design.risks_without, *design.trackers, *design.blanks, *design.misplaced, *([gate.node] if gate else [])]
    nodes += [node for route in design.routes for node in route.nodes]
    _need(_within(nodes, system.nodes), "a finding names no node")
    _need(bool(design.training) == bool(system.fitted), "fitted nodes and training rows do not go together")
    _need(not design.estimates or len(design.estimates.runs) == len(system.nodes), "the estimates are of other nodes")
    for each in design.trackers.values():
        size = len(each.trained)
        sizes = {len(each.rates), len(each.gains), *(len(own) - 1 for own in (each.shifts, each.stretches, each.lacks))}
        sound = sizes == {size} and each.lower < each.upper < size and each.scale > 0
        _need(sound and each.trained[each.lower] < each.trained[each.upper], "adaptive thresholds are not whole")
