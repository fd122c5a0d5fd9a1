"""What `collect` and `run` did, as text and as JSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gpgraph.base.formatting import amount, columns, counted, percent, scaled
from gpgraph.language.system import System
from gpgraph.views.document import heading


def tally_document(system: System, tally: Mapping[str, float], ran_policy: bool) -> dict[str, Any]:
    """`tally` gives 0 for what was never counted."""

    def ratio(part: float, whole: float) -> float | None:
        return part / whole if whole else None

    document = heading(system) | {key: tally[key] for key in ("files", "frames", "present", "absent", "unlabelled")}
    document["nodes"] = {
        name: {"calls": tally[f"calls {name}"], "seconds_per_call": tally[f"seconds {name}"] / tally[f"calls {name}"]}
        for name in (node.name for node in system.nodes)
        if tally[f"calls {name}"]
    }
    if ran_policy:
        document["detections"] = sum(tally[f"said positive {truth}"] for truth in ("present", "absent", "unlabelled"))
        document["cost"] = ratio(tally["cost"], tally["frames"])
        document["miss_rate"] = ratio(tally["present"] - tally["said positive present"], tally["present"])
        document["false_alarm_rate"] = ratio(tally["said positive absent"], tally["absent"])
    return document


def collect_text(document: Mapping[str, Any]) -> str:
    labels = ", ".join(f"{document[key]:,} {key}" for key in ("present", "absent", "unlabelled") if document[key])
    lines = [f"{_extent(document)}: {labels or 'nothing to score'}"]
    if document["unlabelled"]:
        lines.append("Fill in the missing labels, or drop those rows, before fitting to this table.")
    rows = [
        [f"node {name} {{ cost = {scaled(node['seconds_per_call'], 's')} }}"]
        for name, node in document["nodes"].items()
    ]
    return "\n".join([*lines, *["", "Measured time per frame, to paste as costs:"] * bool(rows), *columns(rows)])


def run_text(system: System, document: Mapping[str, Any]) -> str:
    frames, nodes = document["frames"], document["nodes"]
    rows = [[f"{name} ran on", f"{percent(node['calls'] / frames)} of frames"] for name, node in nodes.items()]
    if frames:
        seconds = sum(node["calls"] * node["seconds_per_call"] for node in nodes.values())
        rows += [["mean cost per frame", amount(document["cost"], system.unit)]]
        rows += [["measured time in extractors", f"{scaled(seconds / frames, 's')} per frame"]]
    for key, name, among in (("miss_rate", "miss rate", "present"), ("false_alarm_rate", "false-alarm rate", "absent")):
        if document[key] is not None:
            rows.append([name, f"{percent(document[key])} of {document[among]:,} frames labelled {among}"])
    caveat = ["  Any recordings that went into the spec's data count here as training rows."]
    lines = [f"{_extent(document)}: {counted(document['detections'], 'detection')}", *columns(rows)]
    return "\n".join(lines + caveat * bool(system.fitted and document["present"] + document["absent"]))


def _extent(document: Mapping[str, Any]) -> str:
    return f"{counted(document['frames'], 'frame')} from {counted(document['files'], 'file')}"
