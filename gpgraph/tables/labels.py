"""The label column and the group column."""

from contextlib import suppress

import numpy as np

from gpgraph.base.arrays import Bools, Ints
from gpgraph.base.errors import SpecError, fault, quote, suggest
from gpgraph.tables.column import MISSING, Column

_SPELLINGS = {**dict.fromkeys(["true", "t", "yes", "y"], "1"), **dict.fromkeys(["false", "f", "no", "n"], "0")}


def _meaning(cell: str) -> str:
    """The same for 1, 1.0, "1,0", TRUE and yes."""
    word = cell.strip().lstrip("'").casefold().replace("−", "-")
    with suppress(ValueError):
        return f"{float(word.replace(',', '.')) + 0.0:.15g}"
    return _SPELLINGS.get(word, word)


def is_present(cell: str, positive: str | None) -> bool:
    return _meaning(cell) == _meaning(positive or "1")


def _distinct(column: Column, what: str) -> tuple[list[str], Ints]:
    """The distinct cells in order of appearance, and each row's index among them."""
    seen: dict[str, int] = {}
    codes = np.fromiter((seen.setdefault(cell.strip(), len(seen)) for cell in column.cells()), np.int64)
    empty = np.array([cell.casefold() in MISSING for cell in seen])[codes]
    if empty.any():
        others = f" (as on {empty.sum() - 1:,} more rows)" if empty.sum() > 1 else ""
        raise SpecError(
            column.mistake(int(empty.argmax()), f"the {what} is missing{others}", "fill it in, or drop the row")
        )
    return list(seen), codes


def read_labels(column: Column, positive: str | None) -> Bools:
    """With `positive`, any other label means absent. Without it, labels must be a known pair."""
    cells, codes = _distinct(column, "label")
    meanings = [_meaning(cell) for cell in cells]
    if positive is None:
        absent = next((meaning for meaning in meanings if meaning in ("0", "-1")), "0")
        for code, meaning in enumerate(meanings):
            if meaning not in ("1", absent):
                cause = f"cannot tell whether the label {quote(cells[code])} means present or absent"
                fix = 'use 1 and 0, or name the label that means present: positive = "..."'
                raise SpecError(column.mistake(int((codes == code).argmax()), cause, fix))
    labels: Bools = np.array([is_present(cell, positive) for cell in cells])[codes]
    if labels.all() or not labels.any():
        state = "every row is present" if labels.all() else f"no row is {quote(positive) if positive else 'present'}"
        fix = "the table needs rows of both classes"
        if positive and not labels.any():
            fix = suggest(positive, cells[:1000], f"{fix}; its labels include {', '.join(map(quote, cells[:5]))}")
        place = f"{column.file}:{column.lines[0]}:{column.number}"
        raise fault(place, f"column {quote(column.header)} has one class only: {state}", fix)
    return labels


def read_groups(column: Column) -> Ints:
    return _distinct(column, "group")[1]
