"""The C runtime: one C99 header."""

import numpy as np

from gpgraph.emitters import tracking
from gpgraph.emitters.program import Program, template_values
from gpgraph.emitters.rendering import render
from gpgraph.errors import fault
from gpgraph.language.names import c_identifier
from gpgraph.solution import NEGATIVE, POSITIVE

_FLOAT = np.finfo(np.float32)


def c_source(program: Program) -> str:
    system = program.solution.system
    _check_range(program)
    name = c_identifier(system.name)
    upper = name.upper()
    starts = np.cumsum([0, *(len(tracker.trained) + 3 for tracker in program.trackers.values())]).tolist()
    return render(
        "runtime.h.j2",
        **template_values(program),
        name=name,
        NAME=upper,
        constants=[f"{upper}_NODE_{c_identifier(node.name).upper()}" for node in system.nodes],
        adaptive=bool(program.trackers),
        edges={node: _rounded_up(edges) for node, edges in program.edges.items()},
        ladder_starts=dict(zip(program.trackers, starts)),
        thresholds=starts[-1],
        real=lambda value: f"{np.float32(value):.8e}f",
        action=lambda action: {NEGATIVE: f"{upper}_NEGATIVE", POSITIVE: f"{upper}_POSITIVE"}.get(action, str(action)),
    )


def _rounded_up(edges: list[float]) -> list[float]:
    """The least float32 at or above each edge: a float32 score reaches one exactly when it reaches the other."""
    exact = np.maximum(np.array(edges, float), float(_FLOAT.min))
    near = exact.astype(np.float32)
    with np.errstate(over="ignore"):
        return [float(edge) for edge in np.where(near < exact, np.nextafter(near, np.float32(np.inf)), near)]


def _check_range(program: Program) -> None:
    for number, edges in program.edges.items():
        tracker = program.trackers.get(number)
        sizes = [tracker.scale, 1 / tracker.scale, *map(abs, [tracker.origin, *tracker.trained])] if tracker else []
        if max([*edges, *(size * tracking.REACH for size in sizes)], default=0) > float(_FLOAT.max):
            node = program.solution.system.nodes[number]
            raise fault(
                node.span, f"the scores of node '{node.name}' do not fit a C float", "rescale them, or take their log"
            )
