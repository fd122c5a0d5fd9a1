"""From an outline to a checked System: defaults, and the rules that span several settings."""

from __future__ import annotations

from pathlib import Path

from gpgraph.base import limits
from gpgraph.base.errors import Source, Span
from gpgraph.language import syntax
from gpgraph.language.arithmetic import Scope
from gpgraph.language.costs import Costs
from gpgraph.language.data import find_data, read_training, schema_of
from gpgraph.language.graph import check_graph, check_paths
from gpgraph.language.log import Log
from gpgraph.language.names import check_node_names, check_system_name
from gpgraph.language.outline import Outline
from gpgraph.language.settings import Settings, read_settings
from gpgraph.language.system import DEFAULT_BINS, DEFAULT_DEVICE, Node, System, Uncertainty


def assemble(outline: Outline, source: Source, folder: Path, log: Log, read_data: bool) -> System:
    scope = Scope(outline.lets, log)
    settings = read_settings("system", outline.system.settings if outline.system else [], scope, log)
    of_nodes = {name: read_settings("node", block.settings, scope, log) for name, block in outline.nodes.items()}
    of_edges = {ends: read_settings("edge", edge.settings, scope, log) for ends, edge in outline.edges.items()}
    costs = Costs(settings, [*of_nodes.values(), *of_edges.values()], log)
    nodes = [_node(outline.nodes[name].name, own, settings, costs, log) for name, own in of_nodes.items()]
    edges = {ends: costs.amount(own, "cost") or 0.0 for ends, own in of_edges.items()}
    price, budget, battery = costs.price(settings), costs.amount(settings, "budget"), costs.amount(settings, "battery")
    entries = check_graph(outline, settings, log)
    check_node_names((block.name for block in outline.nodes.values()), log)

    name = outline.system.name if outline.system else syntax.Name(Span(source, 0, 0), "")
    if outline.system:
        functions = [settings.get("reader"), *(node.extractor for node in nodes)]
        check_system_name(name, filter(None, functions), log)
        _check_system(name.span, settings, nodes, log)
    else:
        log.missing(name.span, "the spec has no system block", "add one: system NAME { prior = 10%; lambda = 0.01 }")

    fitted = [node for node, own in zip(nodes, of_nodes.values()) if "absent" not in own and "present" not in own]
    _check_evidence(settings, nodes, fitted, log)
    data, schema = find_data(settings, folder), schema_of(settings, nodes, log)
    table = read_training(data, schema, settings, fitted, log) if data and read_data else None
    log.raise_any()

    prior = settings.get("prior", float(table.labels.mean()) if table else 0.5)
    low, high = settings.get("prior_range", (prior, prior))
    number = {node.name: index for index, node in enumerate(nodes)}
    system = System(
        name=name.word,
        nodes=tuple(nodes),
        edges={(number[parent], number[child]): cost for (parent, child), cost in edges.items()},
        entries={number[entry]: 0.0 for entry in entries},
        prior=prior,
        prior_range=(min(low, prior), max(high, prior)),
        miss_cost=settings.get("miss_cost", 1.0),
        false_alarm_cost=settings.get("false_alarm_cost", 1.0),
        price=price,
        budget=budget,
        max_miss_rate=settings.get("max_miss_rate"),
        unit=costs.unit,
        period=settings.get("period"),
        battery=battery,
        correlated=len(fitted) == len(nodes) and settings.get("features") != "independent",
        folder=folder,
        data=data,
        schema=schema,
        reader=settings.get("reader"),
        table=table,
        span=name.span,
        spans=settings.spans,
    )
    if system.correlated:
        check_paths(system)
    return system


def _node(name: syntax.Name, own: Settings, system: Settings, costs: Costs, log: Log) -> Node:
    if "cost" not in own:
        log.missing(name.span, f"node '{name.word}' has no cost", "add what one run of it costs: cost = ...")
    cost, idle = costs.amount(own, "cost"), costs.amount(own, "idle") or 0.0
    if cost is not None and idle > cost:
        cause = f"idle ({idle:g}) is above cost ({cost:g})"
        log.error(own.spans["idle"], cause, "cost is all that a running node spends on a frame, so it includes idle")
    for given, other in (("absent", "present"), ("present", "absent")):
        if given in own.spans and other not in own:
            cause = f"node '{name.word}' declares {given} but not {other}"
            log.missing(own.spans[given], cause, f"add {other} = ..., or remove both to fit them from data")
    absent, present = own.get("absent"), own.get("present")
    if absent and present and absent.discrete != present.discrete:
        cause = f"{absent.family} and {present.family} cannot describe one score: only one of them is discrete"
        log.error(own.spans["present"], cause, "make both discrete, or both continuous")

    def per_class(setting: str) -> tuple[float, float]:
        both = own.get(setting, 0.0)
        return own.get(f"{setting}0", both), own.get(f"{setting}1", both)

    return Node(
        name=name.word,
        span=name.span,
        cost=cost or 0.0,
        idle=idle,
        uncertainty=Uncertainty(per_class("epsilon"), per_class("nu")),
        declared=(absent, present) if absent and present else None,
        column=own.get("column", name.word),
        bins=own.get("bins"),
        device=own.get("device", DEFAULT_DEVICE),
        extractor=own.get("extractor"),
        early_positive=own.get("early_positive", system.get("early_positive", False)),
    )


def _check_system(span: Span, settings: Settings, nodes: list[Node], log: Log) -> None:
    if not nodes:
        log.missing(span, "the system has no nodes", "add one: node NAME { cost = 1; ... }")
    if "prior" not in settings and "data" not in settings:
        log.missing(span, "the system has no prior", "add the share of frames with the target, as in prior = 10%")
    if "lambda" not in settings and "budget" not in settings:
        log.missing(span, "the system needs lambda or budget", "add a price of cost, or a cap on mean cost per frame")
    if "lambda" in settings.spans and "budget" in settings.spans:
        log.error(settings.spans["budget"], "lambda and budget are both set", "keep one: a budget finds its own lambda")
    if sum(node.bins or DEFAULT_BINS for node in nodes) > limits.TOTAL_BINS:
        log.error(span, f"the nodes are over the limit of {limits.TOTAL_BINS:,} bins in all", "lower their bins")


def _check_evidence(settings: Settings, nodes: list[Node], fitted: list[Node], log: Log) -> None:
    if "data" not in settings:
        for node in fitted:
            fix = 'declare absent and present, or give the system data = "scores.csv"'
            log.missing(node.span, f"node '{node.name}' has no distributions, and there is no data to fit them", fix)
    for node in fitted:
        if (node.bins or 0) > limits.FITTED_BINS:
            log.error(node.span, f"a fitted node has a limit of {limits.FITTED_BINS:,} bins", "lower its bins")
    declared = [node.name for node in nodes if node.declared]
    if declared and settings.get("features") == "correlated":
        cause = f"correlated features are fitted from data, but node '{declared[0]}' declares its distributions"
        log.error(settings.spans["features"], cause, "remove absent and present, or set features = independent")
