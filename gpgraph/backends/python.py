"""The Python runtime."""

from gpgraph.backends.layout import template_values
from gpgraph.base.rendering import render
from gpgraph.program.form import Program
from gpgraph.program.rule import NEGATIVE, POSITIVE


def python_source(program: Program) -> str:
    values, stages = template_values(program), program.stages
    own = [program.features[node] for node in values["bin_edges"]]
    return render(
        "runtime.py.j2",
        **values,
        adaptive=program.adaptive,
        extractors={feature.name: feature.extractor for feature in own if feature.extractor},
        costs={(s.node, to if to < 0 else stages[to].node): paid for s in stages for to, paid in s.costs.items()},
        text=_text,
        action=lambda action: {NEGATIVE: "_NEGATIVE", POSITIVE: "_POSITIVE"}.get(action, str(action)),
    )


def _text(text: str) -> str:
    """An ASCII literal in double quotes."""
    return '"' + text.encode("unicode_escape").decode().replace('"', '\\"') + '"'
