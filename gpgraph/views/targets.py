"""A solution as the source of a runtime or of its diagram."""

from dataclasses import replace

from gpgraph.analysis.drift import trackers
from gpgraph.backends.c import c_source
from gpgraph.backends.python import python_source
from gpgraph.base.errors import fault, quote, suggest
from gpgraph.base.formatting import listed
from gpgraph.program.form import Program
from gpgraph.program.shrink import without_idle_edges
from gpgraph.solver.lowering import fingerprint
from gpgraph.solver.solution import Solution
from gpgraph.views.dot import dot_source

RUNTIMES = {"python": python_source, "c": c_source}


def source(solution: Solution, target: str, adaptive: bool = False, device: str | None = None) -> str:
    """The diagram is of the whole policy, whatever the runtime's options."""
    if target == "dot":
        return dot_source(solution)
    if target not in RUNTIMES:
        raise fault("emit", f"unknown target {quote(str(target))}", 'use "python", "c" or "dot"')
    return RUNTIMES[target](compile_program(solution, adaptive, device))


def compile_program(solution: Solution, adaptive: bool, device: str | None) -> Program:
    system, program = solution.system, solution.program
    if device is not None and device not in system.devices:
        fix = suggest(device, system.devices, f"the spec has {listed([quote(known) for known in system.devices])}")
        raise fault("--device", f"no node runs on a device named {quote(device)}", fix)
    identity = fingerprint(system, solution.model, program)
    program = replace(program, policy_id=identity, device=device, adaptive=adaptive)
    own, tracked = {stage.node for stage in program.own_stages.values()}, trackers(solution) if adaptive else {}
    features = (replace(each, tracker=tracked.get(n) if n in own else None) for n, each in enumerate(program.features))
    return without_idle_edges(replace(program, features=tuple(features)))
