"""The Python runtime."""

from dataclasses import asdict

from gpgraph.arrays import logit
from gpgraph.emitters import tracking
from gpgraph.emitters.program import FORMAT, Program
from gpgraph.emitters.rendering import render
from gpgraph.model import SCALE
from gpgraph.solution import NEGATIVE, PHASE_STEP, POSITIVE


def python_source(program: Program) -> str:
    system = program.solution.system
    return render(
        "runtime.py.j2",
        program=program,
        system=system,
        correlated=system.correlated,
        mixed=len(program.entries) > 1,
        split=program.device is not None,
        adaptive=program.adaptive,
        extractors={
            node.name: node.extractor for n, node in enumerate(system.nodes) if n in program.edges and node.extractor
        },
        trackers={node: asdict(tracker) for node, tracker in program.trackers.items()},
        prior_log_odds=float(logit(system.prior)),
        scale=SCALE,
        format=FORMAT,
        phase_step=PHASE_STEP,
        tracking=tracking,
        text=_text,
        action=lambda action: {NEGATIVE: "_NEGATIVE", POSITIVE: "_POSITIVE"}.get(action, str(action)),
    )


def _text(text: str) -> str:
    """An ASCII literal in double quotes."""
    return '"' + text.encode("unicode_escape").decode().replace('"', '\\"') + '"'
