"""Checks on the graph: known names, no cycle, a way to every node, and few enough paths to fit."""

import networkx as nx

from gpgraph.base import limits
from gpgraph.base.errors import fault, quote, suggest
from gpgraph.language import syntax
from gpgraph.language.log import Log
from gpgraph.language.outline import Outline
from gpgraph.language.settings import Settings
from gpgraph.language.system import System


def check_graph(outline: Outline, settings: Settings, log: Log) -> list[str]:
    """Report the graph's mistakes, and return its entry nodes."""
    graph = nx.DiGraph()
    graph.add_nodes_from(outline.nodes)
    listed: list[syntax.Name] = settings.get("entry", [])
    used = dict.fromkeys([*(end for edge in outline.edges.values() for end in (edge.parent, edge.child)), *listed])
    unknown = [name for name in used if name.word not in outline.nodes]
    for name in unknown:
        fix = suggest(name.word, outline.nodes, f"declare it: node {name.word} {{ cost = ... }}")
        log.missing(name.span, f"unknown node {quote(name.word)}", fix)
    graph.add_edges_from(ends for ends in outline.edges if all(end in outline.nodes for end in ends))
    cyclic = _report_cycles(graph, outline, log)
    entries = list(dict.fromkeys(name.word for name in listed))
    if unknown or ("entry" in settings and not entries):
        return entries
    roots = [name for name in graph if not graph.in_degree(name)]
    if not entries and roots:
        entries = [max(roots, key=lambda name: graph.out_degree(name) > 0)]
    if listed or not cyclic:
        suspects = [name for name in roots if name not in entries]
    else:
        suspects = [name for name in roots if not graph.degree(name)]
    for name in suspects:
        fix = f"add an edge such as {entries[0]} -> {name}, or set entry = {', '.join([*entries[:5], name])}"
        log.missing(outline.nodes[name].name.span, f"no edge leads to node '{name}', and it is not an entry", fix)
    return entries


def _report_cycles(graph: nx.DiGraph, outline: Outline, log: Log) -> bool:
    """One cycle for each tangle, shown at the edge that was written last."""
    found = False
    for members in nx.strongly_connected_components(graph):
        inside = [(a, b) for a in members for b in graph.succ[a] if b in members]
        if inside:
            found = True
            last, first = max(inside, key=lambda ends: (outline.edges[ends].span.end, ends))
            spelt = " -> ".join([*nx.shortest_path(graph, first, last), first])
            fix = f"remove an edge, such as {last} -> {first}: a frame visits a node at most once"
            log.error(outline.edges[last, first].span, f"the edges form a cycle: {spelt}", fix)
    return found


def check_paths(system: System) -> None:
    """A correlated fit has a model for each path from an entry, so they are counted before any is made."""
    ending_at: dict[int, int] = {}
    for node in system.order:
        arriving = sum(ending_at[parent] for parent in system.graph.pred[node]) + (node in system.entries)
        ending_at[node] = min(arriving, limits.CORRELATED_PATHS + 1)
    paths, rows = sum(ending_at.values()), len(system.table.labels) if system.table else 0
    for size, limit, what in (
        (paths, limits.CORRELATED_PATHS, "paths"),
        (len(system.nodes), limits.CORRELATED_NODES, "nodes"),
        (paths * rows, limits.CORRELATED_CELLS, "paths times rows"),
    ):
        if size > limit:
            cause = f"a correlated fit of this graph is over the limit of {limit:,} {what}"
            raise fault(system.span, cause, "set features = independent, or use a smaller graph")
