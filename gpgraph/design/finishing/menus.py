"""What the solver made of a menu: the routes that frames usually take, and what each node is worth."""

from __future__ import annotations

import numpy as np

from gpgraph.base.arrays import totals
from gpgraph.design.result import Design, Route
from gpgraph.program.interpreter import bins_of, interpret
from gpgraph.solvers import one_thread, solver_for

_FRAMES = 40_000  # drawn for declared scores, which puts a route's share within about half a percent


def usual_routes(design: Design) -> tuple[Route, ...]:
    """Returns the routes, commonest first, as counted on the training rows or on frames drawn from the model."""
    system, program, table = design.system, design.program, design.system.table
    if not system.menus:
        return ()
    if table and len(system.fitted) == len(system.nodes):
        labels, fresh = table.labels, table.fresh
        bins = bins_of(program, (table.scores[node.column] for node in system.nodes))
    else:
        event = min(round(system.duration or 1), _FRAMES // 100) if system.is_stream else _FRAMES // 2
        gap = int(np.clip(event * (1 - system.prior) / system.prior, 1, _FRAMES // 10)) if system.is_stream else event
        labels, fresh = np.arange(_FRAMES) % (event + gap) >= gap, None
        bins = list(design.model.drawn(labels))
    nodes = np.array([*(stage.node for stage in program.stages), -1])
    paths, index = np.unique(nodes[interpret(program, bins, fresh).route].T, axis=0, return_inverse=True)
    shares = totals(index.ravel(), (system.class_shares / np.bincount(labels))[labels.astype(int)])
    routes = (Route(tuple(path[path >= 0].tolist()), float(share)) for path, share in zip(paths, shares))
    return tuple(sorted(routes, key=lambda route: -route.share))


def risks_without(design: Design) -> dict[int, float | None]:
    """Returns for each node of a menu the risk of the best policy that may not run it, or None if there is none.

    Budgets and caps enter by the prices that they were found to have, so each node takes one solve. On a fitted stream
    that would be a whole search, so there only the nodes that never run are given.
    """
    system, prices = design.system, design.prices
    found: dict[int, float | None] = {}
    for node in (node for menu in system.menus for node in menu):
        if node in design.unused_nodes:
            found[node] = design.risk
        elif system.is_stream and system.fitted:
            continue
        elif (model := design.model.without(node)).entries:
            with one_thread():
                without = solver_for(system, model)(prices).worst_case
            found[node] = design.risk + max(prices.risk(system, without) - prices.risk(system, design.worst_case), 0.0)
        else:
            found[node] = None
    return found
