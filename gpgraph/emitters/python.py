"""The Python runtime."""

from dataclasses import asdict

from gpgraph.emitters.program import Program, template_values
from gpgraph.emitters.rendering import render
from gpgraph.solution import NEGATIVE, POSITIVE


def python_source(program: Program) -> str:
    system = program.solution.system
    return render(
        "runtime.py.j2",
        **template_values(program),
        adaptive=program.adaptive,
        extractors={
            node.name: node.extractor for n, node in enumerate(system.nodes) if n in program.edges and node.extractor
        },
        trackers={node: asdict(tracker) for node, tracker in program.trackers.items()},
        text=_text,
        action=lambda action: {NEGATIVE: "_NEGATIVE", POSITIVE: "_POSITIVE"}.get(action, str(action)),
    )


def _text(text: str) -> str:
    """An ASCII literal in double quotes."""
    return '"' + text.encode("unicode_escape").decode().replace('"', '\\"') + '"'
