"""A spec's table: where it is, how it is read, and reading it."""

from __future__ import annotations

import os
from pathlib import Path

from gpgraph.base.errors import SpecError, quote, suggest
from gpgraph.language.log import Log
from gpgraph.language.overrides import OVERRIDE
from gpgraph.language.settings import Settings
from gpgraph.language.system import Node
from gpgraph.tables import Schema, Table, read_table


def schema_of(settings: Settings, nodes: list[Node], log: Log) -> Schema:
    return Schema(settings.get("label", "label"), settings.get("positive"))


def find_data(settings: Settings, folder: Path) -> tuple[Path, ...]:
    written = settings.get("data")
    if written is None:
        return ()
    folders = [folder, Path()] if settings.spans["data"].source.name == OVERRIDE else [folder]
    places = [base / form for base in folders for form in (written, written.replace("\\", "/"))]
    return (next((place for place in places if os.path.exists(place)), places[-1]),)


def read_training(
    paths: tuple[Path, ...], schema: Schema, settings: Settings, fitted: list[Node], log: Log
) -> Table | None:
    (path,) = paths
    if not os.path.exists(path):
        beside = os.listdir(path.parent) if os.access(path.parent, os.R_OK) and os.path.isdir(path.parent) else []
        fix = suggest(path.name, beside, "paths are relative to the spec; `gpgraph collect` can make the table")
        log.error(settings.spans["data"], f"the data file {quote(settings.get('data'))} does not exist", fix)
    elif not log.damaged and (fitted or "prior" not in settings):
        try:
            columns = [node.column for node in fitted]
            table = read_table(paths, columns, schema)
            table.check_fittable()
            return table
        except SpecError as error:
            log.mistakes += error.mistakes
    return None
