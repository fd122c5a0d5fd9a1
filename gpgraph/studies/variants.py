"""Other problems made from the user's: with nodes left out, or with one terminal alone."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import networkx as nx

from gpgraph.base.errors import fault, quote, suggest
from gpgraph.measure.risk import Prices
from gpgraph.solvers import at_prices, solve
from gpgraph.solvers.solution import Solution
from gpgraph.spec.problem import Problem

_START = -1  # the start of a frame, as a node of the graph


def node_numbers(problem: Problem, names: Collection[str], flag: str) -> list[int]:
    """Returns the numbers of the named nodes. An unknown name is an error of the `flag` that gave it."""
    numbers = {node.name: number for number, node in enumerate(problem.nodes)}
    for name in names:
        if name not in numbers:
            raise fault(flag, f"unknown node {quote(name)}", suggest(name, numbers, "name a node of the spec"))
    return list(dict.fromkeys(numbers[name] for name in names))


def without(problem: Problem, dropped: Collection[int]) -> Problem:
    """Returns the problem without some nodes.

    The edges into and out of each are joined, and their costs added. The cheapest way is kept. A node that leaves
    others in its menu is only removed, since frames must still pass through the menu.
    """
    kept = [node for node in range(len(problem.nodes)) if node not in dropped]
    if not kept:
        raise fault("--without", "this leaves no node", "keep at least one")
    graph = _with_start(problem)
    menus = [left for menu in problem.menus if (left := [node for node in menu if node not in dropped])]
    graph.remove_nodes_from(node for menu in problem.menus if set(menu) - {*dropped} for node in {*dropped} & {*menu})
    for node in filter(graph.has_node, dropped):
        for parent, first in graph.pred[node].items():
            for child, second in graph.succ[node].items():
                joined = first["cost"] + second["cost"]
                graph.add_edge(parent, child, cost=min(joined, graph.succ[parent].get(child, {"cost": joined})["cost"]))
        graph.remove_node(node)
    number = {node: index for index, node in enumerate(kept)}
    return replace(
        problem,
        nodes=tuple(problem.nodes[node] for node in kept),
        edges={(number[a], number[b]): cost for a, b, cost in graph.edges(data="cost") if a != _START},
        entries={number[child]: edge["cost"] for child, edge in graph.succ[_START].items()},
        menus=tuple(tuple(number[node] for node in menu) for menu in menus if len(menu) > 1),
    )


def as_chosen(problem: Problem) -> Problem:
    """Returns the problem with what `auto` chose for it kept, and not chosen again."""
    return replace(problem, nodes=tuple(replace(node, auto=()) for node in problem.nodes))


def best_terminal(problem: Problem) -> Solution:
    """Returns the terminal that errs least by itself, run on every frame by the cheapest edges that lead to it.

    It decides each frame alone, and its figures count frames.
    """
    distances = nx.single_source_dijkstra_path_length(_with_start(problem), _START, weight="cost")
    free = at_prices(problem, Prices(0.0, problem.miss_cost, problem.false_alarm_cost))
    free = replace(free.by_frames(), edges={}, menus=(), deadline=None, tolerance=0.0)
    terminals = list(filter(problem.is_terminal, problem.order))
    in_time = [node for node in terminals if problem.deadline is None or problem.nodes[node].time <= problem.deadline]
    singles = []
    for node in in_time or terminals:
        alone = replace(free.nodes[node], threshold=False, comparator=False)
        singles.append(solve(replace(free, nodes=(alone,), entries={0: float(distances[node])})))
    return min(singles, key=lambda solution: (solution.risk, solution.worst_case.cost))


def resolved(solution: Solution, problem: Problem) -> Solution:
    """Solves a problem that differs from the solution's own only in its prices or its prior.

    A fit stands as it is, with its bins and its fixed thresholds, so that this is one solve and no more. Declared
    scores are binned anew, since their bins depend on the prior and the costs of errors.
    """
    return solve(replace(problem, tolerance=0.0), solution.model) if problem.fitted else solve(problem)


def usual_price(solution: Solution) -> float:
    """Returns its λ, or if cost is free, one at which running everything is a tenth as bad as missing everything."""
    problem = solution.problem
    return solution.price or problem.miss_cost * problem.target_rate / (problem.full_cost or 1.0) / 10


def _with_start(problem: Problem) -> nx.DiGraph:
    graph = problem.graph.copy()
    graph.add_weighted_edges_from(((_START, entry, cost) for entry, cost in problem.entries.items()), weight="cost")
    return graph
