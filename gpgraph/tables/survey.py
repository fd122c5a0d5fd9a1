"""A guess at how to read a table that has no spec yet: its label, groups and scores."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gpgraph.base.arrays import Bools, Floats, Ints
from gpgraph.base.errors import Mistake, SpecError, fault, quote
from gpgraph.base.formatting import listed
from gpgraph.tables import roles
from gpgraph.tables.column import MISSING, Column, Sheet, header_key
from gpgraph.tables.labels import is_doubtful, meanings, truth
from gpgraph.tables.scores import is_number, read_scores
from gpgraph.tables.table import Schema

_CLASSES = 50  # a column with more values is the label only by its name
_BINS = 10
_ENOUGH = 50  # rows of each class, to show that a score tells nothing
_DEVIATIONS = 3  # of a chi-square, for a score to tell something


@dataclass(frozen=True)
class Survey:
    schema: Schema
    scores: dict[str, float]  # each with how much it tells alone, in the table's order
    left_out: dict[str, str]  # other columns, each with the reason
    other_labels: list[str]  # columns that could have been the label


@dataclass(frozen=True, eq=False)
class _Field:
    """A column over all files."""

    title: str
    cells: list[str]  # the distinct ones
    codes: Ints
    values: Floats | None  # if all are numbers or blank
    mistake: Mistake | None  # what keeps a column of mostly numbers from being read

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell.casefold() not in MISSING]

    @property
    def whole(self) -> bool:
        return self.values is not None and bool((np.isnan(self.values) | (self.values == np.floor(self.values))).all())


def survey(sheets: Iterable[Sheet], name: str) -> Survey:
    """Of sheets with every column."""
    fields = _fields(sheets, name)
    label, *rivals = _label_candidates(fields, name)
    positive, ignore = _classes(label)
    said = np.array(list(meanings(label.cells, Schema(label.title, positive, ignore)).values()))[label.codes]
    present, absent = said == "present", said == "absent"
    others = [field for field in fields if field is not label]
    group, weight = _group(others, present, absent), _weight(others, label)
    frames = weight.values if weight and weight.values is not None else np.ones(len(said))
    scores, left_out = {}, {}
    for field in (field for field in others if field not in (group, weight)):
        if reason := _unfit(field, label, present, absent):
            left_out[field.title] = reason
        elif field.values is not None:
            scores[field.title] = _strength(field.values, present * frames, absent * frames)
    if not scores:
        if mistakes := [field.mistake for field in others if field.mistake]:
            raise SpecError(*mistakes)
        cause = f"no column but the label {quote(label.title)} looks like a score"
        raise fault(name, cause, "add a column of numbers for each feature")
    schema = Schema(label.title, positive, ignore, group.title if group else None, weight.title if weight else None)
    return Survey(schema, scores, left_out, [] if roles.is_label_name(label.title) else [f.title for f in rivals[:3]])


def _fields(sheets: Iterable[Sheet], name: str) -> list[_Field]:
    """The columns that every file has."""
    found: dict[str, list[Column]] = {}
    count = 0
    for sheet in (sheet for sheet in sheets if sheet.rows):
        count += 1
        for column in sorted(sheet.columns.values(), key=lambda own: own.number):
            found.setdefault(header_key(column.header), []).append(column)
    if not count:
        raise fault(name, "the table has no rows", "it needs a header, and one row a frame")
    return [_field(parts) for parts in found.values() if len(parts) == count]


def _field(parts: list[Column]) -> _Field:
    mistakes: list[Mistake] = []
    numbered: dict[str, int] = {}
    codes = [
        np.array([numbered.setdefault(c, len(numbered)) for c in own])[at] for own, at in map(Column.distinct, parts)
    ]
    cells = list(numbered)
    numeric = sum(map(is_number, cells[:100])) > len(cells[:100]) / 3
    read = [read_scores({"": part}, mistakes).get("", np.zeros(0)) for part in parts if numeric]
    values = np.concatenate(read) if numeric and not mistakes else None
    return _Field(parts[0].header, cells, np.concatenate(codes), values, next(iter(mistakes), None))


def _label_candidates(fields: list[_Field], name: str) -> list[_Field]:
    """The likeliest first: by name, then yes and no, then words, then the fewest classes, then the last."""

    def rank(field: _Field) -> tuple[int, bool, bool, int]:
        truths = {truth(cell) for cell in field.filled[:_CLASSES]} == {True, False}
        return roles.label_rank(field.title), truths, field.values is None, -len(field.filled)

    def may_be(field: _Field) -> bool:
        classes, named = len(field.filled), roles.label_rank(field.title)
        if classes < 2 or not (field.values is None or field.whole or classes == 2) or roles.is_split(field.title):
            return False
        if roles.is_label_name(field.title):
            return classes <= max(_CLASSES, len(field.codes) / 2)
        other = roles.is_index(field.title) or roles.group_rank(field.title) or all(map(roles.is_split, field.filled))
        return classes <= min(_CLASSES, max(2, len(field.codes) / 4)) and bool(named or not other)

    for field in fields:
        if header_key(field.title) == "label" and len(field.filled) < 2:
            raise fault(name, f"column {quote(field.title)} has one class only", "the table needs rows of both classes")
    if candidates := sorted(filter(may_be, reversed(fields)), key=rank, reverse=True):
        return candidates
    cause = f"no column looks like a label; the table has {listed([quote(f.title) for f in fields] or ['none'], 12)}"
    raise fault(name, cause, "add a column named label, with 1 where the target is present and 0 where it is absent")


def _classes(label: _Field) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The labels to call positive, and those to ignore. The target is seldom the commonest class."""
    counts = Counter(dict(zip(label.cells, np.bincount(label.codes).tolist())))
    filled = set(label.filled)
    known = [cell for cell, _ in counts.most_common() if cell in filled]
    numbers = {float(cell): cell for cell in known if cell.lstrip("+-").replace(".", "", 1).isdecimal()}
    unsure = [numbers[-1]] if set(numbers) == {-1, 0, 1} and len(known) == 3 else list(filter(is_doubtful, known))
    unsure = unsure if len(known) - len(unsure) >= 2 else []
    ignore = (*unsure, *[""] * (len(known) < len(counts)))
    known = [cell for cell in known if cell not in unsure]
    if {truth(cell) for cell in known} == {True, False} and len({cell.lower() for cell in known if len(cell) == 1}) < 3:
        return (), ignore
    commonest = known[0].casefold()
    chosen = max(known, key=lambda cell: (cell.isprintable(), roles.class_hint(cell), cell.casefold() != commonest))
    said = meanings(known, Schema(label.title, (chosen,), ignore))
    lists = [cell for cell in known if said[cell] == "present" and len(cell) > len(chosen) + 1 and cell.isprintable()]
    return (chosen, *lists[:8]), ignore


def _group(fields: list[_Field], present: Bools, absent: Bools) -> _Field | None:
    def may_be(field: _Field) -> bool:
        count = len(field.cells)
        if not (count == len(field.filled) <= len(field.codes) / 2 and (field.values is None or field.whole)):
            return False
        if roles.is_split(field.title) or all(map(roles.is_split, field.cells)) or roles.label_rank(field.title):
            return False
        in_runs = np.count_nonzero(np.diff(field.codes)) + 1 == count > 2
        named = roles.group_rank(field.title) or (in_runs and (field.values is None or roles.is_id(field.title)))
        return bool(named) and all(len(np.unique(field.codes[rows])) > 1 for rows in (present, absent))

    return max(filter(may_be, fields), key=lambda f: (len(f.cells) > 4, roles.group_rank(f.title)), default=None)


def _weight(fields: list[_Field], label: _Field) -> _Field | None:
    """A count, in a tally. Elsewhere, a count is a score."""
    for field in (field for field in fields if roles.is_count(field.title) and field.whole):
        rest = [label, *(other for other in fields if other is not field)]
        if rest[1:] and roles.is_tally([other.codes for other in rest]):
            return field if field.values is not None and (field.values >= 0).all() else None
    return None


def _unfit(field: _Field, label: _Field, present: Bools, absent: Bools) -> str:
    """Why the column is not a score."""
    if roles.is_split(field.title):
        return "split flags"
    if roles.is_index(field.title) or (roles.group_rank(field.title) and (field.values is None or field.whole)):
        return "ids or times"
    if field.mistake:
        return f"text among numbers, as at {field.mistake.where}"
    if field.values is None:
        return "text"
    if len(field.filled) < 2 or any(np.isnan(field.values[rows]).all() for rows in (present, absent)):
        return "constant or blank"
    with np.errstate(all="ignore"):
        steps = np.diff(field.values)
        even = np.isclose(steps, np.median(steps), rtol=0.2, atol=0).mean() > 0.9 and np.median(steps) > 0
    if even and len(field.cells) > 20:
        return "ids or times"
    if len(field.cells) <= len(label.cells) or (field.whole and roles.label_rank(field.title) > 1):
        pairs = len(np.unique(label.codes * len(field.cells) + field.codes))
        if pairs == len(label.cells) < len(label.codes) / 2 or roles.label_rank(field.title) > 1:
            return "other labels"
    return ""


def _strength(values: Floats, present: Floats, absent: Floats) -> float:
    """The Bhattacharyya distance between the classes' histograms, or 0 if they may differ by chance.

    `present` and `absent` are the frames that each row stands for. A blank is no evidence, so it adds no distance.
    """
    known = ~np.isnan(values)
    cuts = [
        np.quantile(values[known & (own > 0)], np.arange(1, _BINS) / _BINS, method="lower")
        for own in (present, absent)
        if own[known].any()
    ]
    bins = np.searchsorted(np.unique(np.concatenate([[], *cuts])), values[known])
    counts = np.array([np.bincount(bins, own[known]) for own in (present, absent)])
    counts = counts[:, counts.sum(0) > 0]
    if not counts.sum(1).all():
        return 0.0
    expected = np.outer(counts.sum(1), counts.sum(0)) / counts.sum()
    freedom = counts.shape[1] - 1
    by_chance = ((counts - expected) ** 2 / expected).sum() <= freedom + _DEVIATIONS * math.sqrt(2 * freedom)
    if by_chance and counts.sum(1).min() >= _ENOUGH:
        return 0.0
    return -math.log(np.clip(np.sqrt((counts / counts.sum(1, keepdims=True)).prod(0)).sum(), 1e-9, 1))
