"""The C runtime: one C99 header."""

import numpy as np

from gpgraph.backends.layout import template_values
from gpgraph.base.errors import fault
from gpgraph.base.formatting import c_identifier
from gpgraph.base.rendering import render
from gpgraph.program import drift
from gpgraph.program.form import Program
from gpgraph.program.rule import NEGATIVE, POSITIVE

_FLOAT = np.finfo(np.float32)


def c_source(program: Program) -> str:
    values = template_values(program)
    _check_range(program, values["bin_edges"])
    name = c_identifier(program.name)
    upper = name.upper()
    starts = np.cumsum([0, *(len(tracker.trained) + 3 for tracker in values["trackers"].values())]).tolist()
    return render(
        "runtime.h.j2",
        **values,
        name=name,
        NAME=upper,
        constants=[f"{upper}_NODE_{c_identifier(node.name).upper()}" for node in program.features],
        adaptive=bool(values["trackers"]),
        edges={node: _rounded_up(edges) for node, edges in values["bin_edges"].items()},
        ladder_starts=dict(zip(values["trackers"], starts)),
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


def _check_range(program: Program, bin_edges: dict[int, tuple[float, ...]]) -> None:
    for number, edges in bin_edges.items():
        tracker = program.features[number].tracker
        sizes = [tracker.scale, 1 / tracker.scale, *map(abs, [tracker.origin, *tracker.trained])] if tracker else []
        if max([*edges, *(size * drift.REACH for size in sizes)], default=0) > float(_FLOAT.max):
            node = program.features[number]
            raise fault(
                program.name,
                f"the scores of node '{node.name}' do not fit a C float",
                "rescale them, or take their log",
            )
