"""Users' tables of labelled scores: CSV, TSV, Parquet or xlsx in, arrays out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpgraph.base import limits
from gpgraph.base.arrays import Bools, Floats, Ints
from gpgraph.base.errors import Mistake, SpecError, fault, quote
from gpgraph.base.reading import read_bytes
from gpgraph.tables.formats import read_columns
from gpgraph.tables.labels import read_groups, read_labels
from gpgraph.tables.layout import header_key
from gpgraph.tables.scores import read_scores


@dataclass(frozen=True)
class Schema:
    """What a spec says about how its tables are read."""

    label: str = "label"
    positive: str | None = None
    group: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """One row a frame. A missing score is NaN."""

    name: str
    labels: Bools
    scores: Mapping[str, Floats]
    groups: Ints | None = None

    @property
    def positives(self) -> int:
        return int(self.labels.sum())

    def take(self, rows: Bools | Ints) -> Table:
        scores = {column: values[rows] for column, values in self.scores.items()}
        return Table(self.name, self.labels[rows], scores, None if self.groups is None else self.groups[rows])

    def missing(self) -> dict[str, int]:
        """How many scores each column lacks, for the columns that lack any."""
        counts = {column: int(np.isnan(values).sum()) for column, values in self.scores.items()}
        return {column: count for column, count in counts.items() if count}

    def check_fittable(self) -> None:
        fix = "fill it in, or declare the node's distributions"
        mistakes = [
            Mistake(self.name, f"column {quote(column)} has no score on any row where the target is {state}", fix)
            for column, values in self.scores.items()
            for state, rows in (("absent", ~self.labels), ("present", self.labels))
            if np.isnan(values[rows]).all()
        ]
        if mistakes:
            raise SpecError(*mistakes)


def read_table(paths: Sequence[Path], columns: Sequence[str], schema: Schema) -> Table:
    (path,) = paths
    return parse_table(read_bytes(path, limits.TABLE_BYTES), str(path), columns, schema)


def parse_table(content: bytes, name: str, columns: Sequence[str], schema: Schema) -> Table:
    label, positive, group = schema.label, schema.positive, schema.group
    if header_key(label) in map(header_key, columns):
        raise fault(name, f"column {quote(label)} is both the label and a score", "set label, or the node's column")
    found = read_columns(content, name, list(dict.fromkeys([label, *columns, *([group] if group else [])])))
    if not len(found[label].lines):
        raise fault(name, "the table has a header but no rows", "add one row a frame")
    mistakes: list[Mistake] = []
    try:
        labels = read_labels(found[label], positive)
    except SpecError as error:
        mistakes += error.mistakes
    scores = read_scores({column: found[column] for column in columns}, mistakes)
    if mistakes:
        raise SpecError(*mistakes)
    return Table(name, labels, scores, read_groups(found[group]) if group else None)
