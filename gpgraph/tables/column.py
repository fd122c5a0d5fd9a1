"""What is asked of a file, and its columns before their cells are understood."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpgraph.base.arrays import Ints
from gpgraph.base.errors import Mistake, quote
from gpgraph.tables.remarks import Remarks

Row = tuple[int, list[str]]  # its line in the file, and its cells

BREAK = "\0"
MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", "?"})


@lru_cache(512)
def header_key(header: str) -> str:
    """The same for "Freeze Index", "freeze.index" and freeze_index, but not for pm1.0 and pm10."""
    words = re.sub(r"[\s_.\-\"'#\ufeff\u200b]+", " ", unicodedata.normalize("NFKC", header).casefold())
    return re.sub(r"(?<!\d) | (?!\d)", "", words)


@dataclass(frozen=True)
class Wanted:
    """The columns to read. A file need not have the `optional` ones. With no label, all are read."""

    label: str
    scores: tuple[str, ...]
    others: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    recording: bool = False  # also the column in which `collect` names each row's recording, if there is one
    named: tuple[str, ...] = ()  # the labels that the spec names

    @property
    def required(self) -> list[str]:
        return list(dict.fromkeys([self.label, *self.scores, *self.others])) if self.label else []

    def among(self, titles: Sequence[str]) -> list[str]:
        keys = list(map(header_key, titles))
        extra = [name for name in self.optional if header_key(name) in keys]
        return list(dict.fromkeys([*self.required, *extra, *filter(None, [self.recording_among(titles)])]))

    def recording_among(self, titles: Sequence[str]) -> str | None:
        """`collect` writes `file` and `frame`, with `source_` in front where the spec has taken the name."""
        taken = set(map(header_key, self.required))
        keys = [key for key in map(header_key, titles) if key not in taken] if self.recording else []
        files, frames = ([key for key in keys if re.fullmatch(f"(source)*{own}", key)] for own in ("file", "frame"))
        if frames and len(files) == 1:
            return next(title for title in titles if header_key(title) == files[0])
        return None


EVERYTHING = Wanted("", ())


@dataclass(frozen=True, eq=False)
class Column:
    """Cells are held in blocks joined by BREAK, which takes a sixth of the memory of a list."""

    file: str
    header: str
    number: int
    lines: Ints  # each row's place in the file
    blocks: list[str]
    separator: str = ""
    numbers: NDArray[Any] | None = None  # where the file's format says that the cells are numbers

    def cells(self) -> Iterator[str]:
        if self.numbers is not None:
            return (repr(value).removesuffix(".0") for value in self.numbers.tolist())
        return chain.from_iterable(block.split(BREAK) for block in self.blocks)

    def distinct(self) -> tuple[list[str], Ints]:
        """The distinct cells in order of appearance, and each row's index among them."""
        if self.numbers is not None:
            _, firsts, ranks = np.unique(self.numbers, return_index=True, return_inverse=True)
            order = np.argsort(firsts)
            return list(replace(self, numbers=self.numbers[firsts[order]]).cells()), np.argsort(order)[ranks]
        seen: dict[str, int] = {}
        codes = {cell: seen.setdefault(cell.strip(), len(seen)) for cell in dict.fromkeys(self.cells())}
        return list(seen), np.fromiter(map(codes.__getitem__, self.cells()), np.int64)

    def mistake(self, row: int, cause: str, fix: str) -> Mistake:
        line = self.lines[row]
        return Mistake(f"{self.file}:{line}:{self.number}", f"row {line}, column {quote(self.header)}: {cause}", fix)


@dataclass(frozen=True, eq=False)
class Sheet:
    """The wanted columns of one file or data frame."""

    name: str
    titles: list[str]
    columns: dict[str, Column]
    restarts: list[int] = field(default_factory=list)  # rows before which the logger started again
    remarks: Remarks = field(default_factory=Remarks)

    @property
    def rows(self) -> int:
        return next((len(column.lines) for column in self.columns.values()), 0)
