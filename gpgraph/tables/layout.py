"""Finds the header among titles and blank rows, and lines the rows up under it."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from gpgraph.base import limits
from gpgraph.base.errors import Mistake, SpecError, fault, quote, suggest
from gpgraph.tables.column import BREAK, Column, Sheet, Wanted
from gpgraph.tables.column import header_key as header_key

Row = tuple[int, list[str]]  # its line in the file, and its cells

HEADER_SEARCH = 100  # rows
_MANY_NAMES = 30  # this many whole parts of scores would hardly all differ
_BLOCK = 20_000


def best_header(rows: Iterable[Row], wanted: Sequence[str]) -> tuple[tuple[int, int], Row]:
    """The likeliest header, and how likely: the wanted columns that it has, then its width."""
    keys = set(map(header_key, wanted))
    rated = [((len(keys.intersection(map(header_key, row[1]))), len(row[1])), row) for row in rows]
    complete = (pair for pair in rated if pair[0][0] == len(keys))
    return next(complete, None) or max(rated, key=lambda pair: pair[0], default=((0, 0), (1, [])))


def locate(name: str, header: Row, wanted: Sequence[str]) -> list[int]:
    """Where each wanted column is."""
    line, cells = header
    keys = [header_key(cell) for cell in cells]
    places, mistakes = [], []
    for column in wanted:
        found = [place for place, key in enumerate(keys) if key == header_key(column)]
        places += found
        if not found:
            listed = ", ".join(quote(cell) for cell in cells[:12] if cell.strip()) or "nothing"
            fix = suggest(column, cells, "add it to the header, or set label or the node's column to match")
            mistakes.append(Mistake(f"{name}:{line}:1", f"no column {quote(column)}; the header has {listed}", fix))
        elif len(found) > 1:
            cause = f"row {line}: column {quote(column)} is ambiguous: it is column {found[0] + 1} and {found[1] + 1}"
            mistakes.append(Mistake(f"{name}:{line}:{found[1] + 1}", cause, "rename or remove one"))
    if mistakes:
        raise SpecError(*mistakes)
    return places


def gather(name: str, rows: Iterator[Row], header: Row, asked: Wanted, separator: str) -> Sheet:
    """The wanted columns of the rows below `header`. With no `separator`, the rows are a sheet's."""
    wanted = asked.among(header[1])
    places = locate(name, header, wanted)
    titles = header[1]
    body = (row for row in rows if row[0] > header[0] and row[1] != titles and not _is_blank(row[1]))
    sample = list(islice(body, HEADER_SEARCH))
    shift = bool(separator) and _has_row_names([cells for _, cells in sample], len(titles))
    width = len(titles) + shift
    least = max(place for place, title in enumerate(titles) if title.strip() or place in places) + 1 + shift
    lines = array("q")
    blocks: list[list[str]] = [[] for _ in places]
    remaining = chain(sample, body)
    while True:
        cut: list[list[str]] = [[] for _ in places]
        targets = [(cells.append, place + shift) for cells, place in zip(cut, places)]
        for line, cells in islice(remaining, _BLOCK):
            if len(cells) != width:
                if not separator:
                    cells = cells + [""] * (width - len(cells))
                elif len(cells) < least or any(cell.strip() for cell in cells[width:]):
                    raise _ragged(name, line, len(cells), width, separator)
            lines.append(line)
            for append, place in targets:
                append(cells[place])
        if not cut[0]:
            break
        check_length(name, len(lines))
        for block, cells in zip(blocks, cut):
            block.append(BREAK.join(cells))
    columns = {
        column: Column(name, titles[place].strip(), place + shift + 1, np.asarray(lines), block, separator)
        for column, place, block in zip(wanted, places, blocks)
    }
    return Sheet(name, titles, columns)


def check_length(name: str, rows: int) -> None:
    if rows > limits.TABLE_ROWS:
        raise fault(name, f"the table is over the limit of {limits.TABLE_ROWS:,} rows", "use a random sample of them")


def _is_blank(cells: list[str]) -> bool:
    """Empty, or a comment."""
    if not cells:
        return True
    first = cells[0].strip()
    return first[0] == "#" and len(cells) == 1 if first else not "".join(cells).strip()


def _has_row_names(sample: list[list[str]], width: int) -> bool:
    """R writes a distinct name before each row, and no header for it. A score must not pass for one."""
    longer = [cells for cells in sample if len(cells) == width + 1]
    names = [cells[0].strip() for cells in longer]
    if not (len(set(names)) == len(names) > len(sample) / 2 and any(cells[-1].strip() for cells in longer)):
        return False
    if all(re.fullmatch(r"[0-9]{1,15}", name) for name in names):  # row numbers, which may have been shuffled
        return len(names) >= _MANY_NAMES or (names == sorted(names, key=int) and int(names[0]) <= 1)
    return sum(bool(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", name, re.IGNORECASE)) for name in names) <= len(names) / 2


def _ragged(name: str, line: int, found: int, width: int, separator: str) -> SpecError:
    fix = "give every row one field a column, leaving a missing score empty"
    if found > width and separator == ",":
        fix = "if the numbers have decimal commas, quote them or separate the fields with ';'"
    return fault(
        f"{name}:{line}:{min(found, width) + 1}", f"row {line} has {found} fields, but should have {width}", fix
    )
