"""The last step of the method: all that the views will want and that takes the table or a solver is worked out here."""

from __future__ import annotations

from dataclasses import replace

from gpgraph.base.errors import Mistake
from gpgraph.base.progress import step
from gpgraph.design.finishing.advice import early_saving, open_gate
from gpgraph.design.finishing.cautions import cautions
from gpgraph.design.finishing.drift import trackers
from gpgraph.design.finishing.menus import risks_without, usual_routes
from gpgraph.design.finishing.rounding import misplaced_shares
from gpgraph.design.provenance import Provenance, Training
from gpgraph.design.result import Design
from gpgraph.program.form import INTEGER_SCORES
from gpgraph.program.rule import POSITIVE
from gpgraph.spec.system import System
from gpgraph.tables.score_types import ungated_blanks


def finished(design: Design) -> Design:
    """Returns the design and its profiles with their warnings, advice and provenance."""
    with step("warnings and advice"):
        provenance = Provenance.of(design.system)
        own = _finished(design, provenance)
        profiles = {name: replace(_finished(each, provenance), profile=name) for name, each in design.profiles.items()}
    return replace(own, profiles=profiles)


def all_warnings(design: Design) -> list[Mistake]:
    """Returns the design's warnings, and then those that only a profile has."""
    known = {warning.cause for warning in design.warnings}
    further = (
        replace(warning, cause=f"in profile '{name}', {warning.cause}")
        for name, profile in design.profiles.items()
        for warning in profile.warnings
        if warning.cause not in known
    )
    return [*design.warnings, *further]


def _finished(design: Design, provenance: Provenance) -> Design:
    system = design.system
    return replace(
        design,
        warnings=tuple(cautions(design)),
        provenance=provenance,
        training=_training(design),
        table_notes=system.table.notes if system.table else (),
        positive_share=_positive_share(design),
        open_gate=open_gate(design),
        early_saving=early_saving(design),
        routes=usual_routes(design),
        risks_without=risks_without(design),
        trackers={} if system.is_stream else trackers(design),
        blanks=_blanks(design.system),
        misplaced=misplaced_shares(design),
    )


def _training(design: Design) -> Training | None:
    if not (table := design.system.training):
        return None
    columns = [node.column for node in design.system.fitted]
    if not design.held_out:
        return Training.of(table, columns, None, None)
    validation = design.held_out.validation
    return Training.of(validation.table, columns, len(validation.folds), validation.draws)


def _blanks(system: System) -> dict[int, int]:
    """How many scores each fitted integer node lacks, for those that lack any."""
    if not (table := system.training):
        return {}
    whole = {n: node for n, node in enumerate(system.nodes) if node.score in INTEGER_SCORES and not node.declared}
    return {n: count for n, node in whole.items() if (count := ungated_blanks(table, node.column))}


def _positive_share(design: Design) -> float:
    """The share of all frames that are called positive, on the basis of the design's main figures."""
    if design.held_out:
        seen = design.held_out.replay
        return seen.weighting.mean(seen.positive * 1.0, None).value
    return sum(share for (_, action), share in design.flows(design.worst_case_traffic).items() if action == POSITIVE)
