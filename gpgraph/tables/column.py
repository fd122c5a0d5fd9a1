"""One column of a file, before its cells are understood."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from gpgraph.base.arrays import Floats, Ints
from gpgraph.base.errors import Mistake, quote

BREAK = "\0"
MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", "?"})


@dataclass(frozen=True, eq=False)
class Column:
    """Cells are held in blocks joined by BREAK, which takes a sixth of the memory of a list."""

    file: str
    header: str
    number: int
    lines: Ints  # each row's place in the file
    blocks: list[str]
    separator: str = ""
    numbers: Floats | None = None  # where the file's format says that the cells are numbers

    def cells(self) -> Iterator[str]:
        if self.numbers is not None:
            yield from map(repr, self.numbers.tolist())
        for block in self.blocks:
            yield from block.split(BREAK)

    def mistake(self, row: int, cause: str, fix: str) -> Mistake:
        line = self.lines[row]
        return Mistake(f"{self.file}:{line}:{self.number}", f"row {line}, column {quote(self.header)}: {cause}", fix)
