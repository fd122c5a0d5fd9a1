"""One reader for each file format. The format is told from the content, not the extension."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import numpy as np

from gpgraph.base import limits
from gpgraph.base.errors import SpecError, fault, quote
from gpgraph.base.reading import decode, tidy
from gpgraph.tables.column import BREAK, Column, Sheet, Wanted
from gpgraph.tables.layout import HEADER_SEARCH, Row, best_header, check_length, gather, locate

_SEPARATORS = ",;\t| "
_SHEET_ROWS = 2**20  # Excel's own limit


def read_sheets(content: bytes, name: str, wanted: Wanted) -> Iterator[Sheet]:
    yield _sheet(content, name, wanted)


def _sheet(content: bytes, name: str, wanted: Wanted) -> Sheet:
    if content.startswith(b"PAR1"):
        return _parquet(content, name, wanted)
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, name, wanted)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise fault(name, "this is an old .xls or a password-protected workbook", "save it as plain .xlsx or CSV")
    return _delimited(tidy(decode(content, name)).encode(), name, wanted)


def _delimited(text: bytes, name: str, wanted: Wanted) -> Sheet:
    if not text.strip():
        raise fault(name, "the file is empty", "it needs a header, and one row a frame")

    def rate(separator: str) -> tuple[tuple[int, int], Row]:
        first: list[Row] = []
        with suppress(SpecError):  # quotes that are broken under this separator may be fine under another
            first.extend(islice(_rows(text, name, separator), HEADER_SEARCH))
        (matches, width), header = best_header(first, wanted.required)
        return (matches, width if separator != " " else min(width, 2)), header

    rated = {separator: rate(separator) for separator in _SEPARATORS}
    separator = max(rated, key=lambda candidate: rated[candidate][0])
    return gather(name, _rows(text, name, separator), rated[separator][1], wanted, separator)


def _rows(text: bytes, name: str, separator: str) -> Iterator[Row]:
    """The csv module is used for its exact line numbers and field counts: no short row is padded."""
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    # Strict quoting keeps a stray quote from swallowing rows. Padding after a closing quote is not a fault.
    padding = re.compile(f'" +(?=[{re.escape(separator)}\\n])')
    source: Iterator[str] = lines
    if separator == " ":  # numpy puts "# " before a header
        source = (re.sub("^# +", "#", line.strip(" \n")) + "\n" for line in lines)
    elif b'" ' in text:
        source = (padding.sub('"', line) for line in lines)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise fault(f"{name}:{line}:1", f"row {line} cannot be read: {error}", 'look for an unclosed "') from None


@contextmanager
def _opening(name: str, kind: str) -> Iterator[None]:
    """Damage shows as any exception at all from these libraries, a Rust panic included."""
    try:
        yield
    except (SpecError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:
        cause = f"cannot read this as {kind}: {quote(str(error).partition(chr(10))[0])}"
        raise fault(name, cause, "export it again, or save it as CSV") from None


def _parquet(content: bytes, name: str, wanted: Wanted) -> Sheet:
    import polars as pl

    columns = {}
    with _opening(name, "Parquet"):
        scan = pl.scan_parquet(io.BytesIO(content))
        titles = scan.collect_schema().names()
        names = wanted.among(titles)
        places = locate(name, (1, titles), names)
        check_length(name, scan.select(pl.len()).collect().item())
        for column, place in zip(names, places):
            series = scan.select(pl.nth(place)).collect().to_series()
            where = (name, titles[place], place + 1, np.arange(1, len(series) + 1))
            if series.dtype.is_float():
                columns[column] = Column(*where, [], numbers=series.cast(pl.Float64).to_numpy())
            else:
                cells = series.cast(pl.String).fill_null("").str.replace_all(BREAK, "\ufffd", literal=True)
                columns[column] = Column(*where, [BREAK.join(cells)])
    return Sheet(name, titles, columns)


def _workbook(content: bytes, name: str, wanted: Wanted) -> Sheet:
    import openpyxl

    with _opening(name, "an xlsx workbook"), warnings.catch_warnings(action="ignore"):
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > limits.TABLE_BYTES:
            raise fault(name, f"unpacked, the workbook is over the limit of {limits.TABLE_BYTES // 2**20:,} MiB")
        sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
        rated = {sheet: best_header(islice(_sheet_rows(sheet), HEADER_SEARCH), wanted.required) for sheet in sheets}
        complete = [quote(sheet.title) for sheet in sheets if rated[sheet][0][0] == len(wanted.required)]
        if len(complete) > 1:
            cause = f"the workbook is ambiguous: sheets {' and '.join(complete)} each have the columns"
            raise fault(name, cause, "keep one such sheet in a file")
        sheet = max(sheets, key=lambda candidate: rated[candidate][0])
        return gather(name, _sheet_rows(sheet), rated[sheet][1], wanted, "")


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers record the wrong size, which would cut rows off
    for line, cells in enumerate(islice(sheet.iter_rows(values_only=True), _SHEET_ROWS), 1):
        yield line, ["" if cell is None else str(cell) for cell in cells]
