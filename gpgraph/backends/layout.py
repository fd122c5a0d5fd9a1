"""What the templates of both runtimes are given."""

from typing import Any

from gpgraph.program import drift
from gpgraph.program.form import FORMAT, Program


def template_values(program: Program) -> dict[str, Any]:
    stages = program.own_stages
    return {
        "program": program,
        "stages": stages,
        "bin_edges": {node: program.features[node].bin_edges for node in sorted({s.node for s in stages.values()})},
        "tables": {table: program.tables[table] for stage in stages.values() for _, table in stage.terms},
        "trackers": {node: feature.tracker for node, feature in enumerate(program.features) if feature.tracker},
        "stage_nodes": [stage.node for stage in program.stages],
        "bin_counts": [feature.bins for feature in program.features],
        "entries": list(program.modes[0].entries),
        "correlated": any(stage.base is not None for stage in program.stages),
        "mixed": bool(program.phase_limits),
        "split": program.device is not None,
        "format": FORMAT,
        "tracking": drift,
    }
