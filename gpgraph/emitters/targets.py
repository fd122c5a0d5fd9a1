"""The back end for each target."""

from gpgraph.emitters.c import c_source
from gpgraph.emitters.dot import dot_source
from gpgraph.emitters.program import compile_program
from gpgraph.emitters.python import python_source
from gpgraph.errors import fault, quote
from gpgraph.solution import Solution

RUNTIMES = {"python": python_source, "c": c_source}


def source(solution: Solution, target: str, adaptive: bool = False, device: str | None = None) -> str:
    """The diagram is of the whole policy, whatever the runtime's options."""
    if target == "dot":
        return dot_source(solution)
    if target not in RUNTIMES:
        raise fault("emit", f"unknown target {quote(str(target))}", 'use "python", "c" or "dot"')
    return RUNTIMES[target](compile_program(solution, adaptive, device))
