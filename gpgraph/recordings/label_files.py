"""Events from Raven selection tables, Audacity label tracks, and tables of onsets and offsets."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from gpgraph.base import limits
from gpgraph.base.errors import SpecError, fault, quote
from gpgraph.base.formatting import listed
from gpgraph.base.reading import decode, read_bytes, tidy
from gpgraph.tables import Schema, meaning
from gpgraph.tables.column import header_key

Row = tuple[int, list[str]]  # its line in the file, and its cells

_UNIT = r"(?:time)?[(\[]?(s|secs?|seconds|ms)?[)\]]?"
_TIMES = {"start": "onset|start|begin|tmin", "end": "offset|end|stop|tmax", "length": "duration|length|delta"}
# Headers in order of preference, as `header_key` spells them.
_FILES = (
    *("beginpath", "beginfile", "path", "filepath", "file", "filename", "recording", "audiofile", "audiofilename"),
    *("audiopath", "notatedpath", "soundfile", "soundfiles", "wav", "wavfile", "clip", "fname", "infile"),
)
_LABELS = (
    *("label", "annotation", "species", "class", "eventlabel", "commonname", "speciescode", "scientificname"),
    *("calltype", "trialtype", "event", "category", "tag", "tags", "type", "name", "text", "description"),
)
_TIME = re.compile(r"(?:(?:([0-9]{1,9}):)?([0-9]{1,9}):)?([-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?)")
_LATEST = 1e12  # seconds


@dataclass(frozen=True)
class Event:
    """Times are in seconds from the start of its recording."""

    recording: str | None  # as the file names it, where it does
    start: float
    end: float
    label: str
    place: str
    cut: bool = False  # it runs on into another recording, and the table does not say how far


def read_events(path: Path, schema: Schema) -> list[Event]:
    name = str(path)
    return parse_events(tidy(decode(read_bytes(path, limits.TABLE_BYTES), name)), name, schema)


def parse_events(text: str, name: str, schema: Schema) -> list[Event]:
    """Raven writes a selection once for each view and channel, so events that are alike count once."""
    rows = list(_rows(text, name))
    if not rows:
        return []
    bare = any(_TIME.fullmatch(cell) for cell in rows[0][1][:2])
    events = _without_header(rows, name) if bare else _Table(rows, name).events(schema)
    return list({(each.recording, each.start, each.end, each.label): each for each in events}.values())


def _rows(text: str, name: str) -> Iterator[Row]:
    """Audacity follows a label with a line of frequencies, which starts with a backslash."""
    lines = ["" if re.match(r"\s*(#|\\\s|\\?$)", line) else line for line in text.split("\n")]
    first = next(filter(None, lines), "")
    spaced = re.match(r"\s*[0-9.]+(,[0-9]+)? +[0-9]", first) or not re.search("[,;]", first)
    rows: Iterator[Row]
    if "\t" in first:  # neither program quotes, so a label may hold a lone quotation mark
        rows = ((n, [re.sub(r'^"(.*)"$', r"\1", c) for c in line.split("\t")]) for n, line in enumerate(lines, 1))
    elif spaced:
        most = 2 if _TIME.fullmatch(first.split()[0] if first else "") else -1
        rows = ((n, line.split(maxsplit=most)) for n, line in enumerate(lines, 1))
    else:
        reader = csv.reader(
            io.StringIO("\n".join(lines)), delimiter=_separator(first), skipinitialspace=True, strict=True
        )
        rows = ((reader.line_num, cells) for cells in reader)
    line = 0
    try:
        for line, cells in rows:
            if any(map(str.strip, cells)):
                yield line, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise fault(f"{name}:{line + 1}", f"this row cannot be read: {error}", 'look for an unclosed "') from None


def _separator(line: str) -> str:
    return ";" if re.match(r"[-+0-9.,:\s]*;", line) or line.count(";") >= line.count(",") else ","


def _without_header(rows: list[Row], name: str) -> Iterator[Event]:
    """Start, end and label, perhaps after a file's name. A point has its end equal to its start, or has none."""
    named = not _TIME.fullmatch(rows[0][1][0])
    for line, cells in rows:
        place, recording = f"{name}:{line}", cells[0] if named else None
        start, *rest = cells[named:] or [""]
        if named and not start and not any(rest):  # a recording with no events
            continue
        if not rest or (len(rest) == 1 and not re.match(r"[-+.,0-9]", rest[0])):
            rest = [start, *rest]
        if any(rest[2:]):
            cause = f"a row with no header is a start, an end and a label, but this has {len(cells)} fields"
            raise fault(place, cause, "add a header, as in onset,offset,label, and quote any decimal commas")
        yield _event(recording, _seconds(start, place), _seconds(rest[0], place), "".join(rest[1:2]), place)


class _Table:
    def __init__(self, rows: list[Row], name: str) -> None:
        (line, self.titles), self.name = rows[0], name
        self.keys, self.place = list(map(header_key, self.titles)), f"{name}:{line}"
        self.rows = [row for row in rows[1:] if row[1] != self.titles]  # tables may be joined end to end
        for line, cells in self.rows:
            if any(cells[len(self.titles) :]):
                cause = f"the row has {len(cells)} fields, but the header has {len(self.titles)}"
                raise fault(f"{name}:{line}", cause, "quote any decimal commas, or separate the fields with ';'")
            cells += [""] * (len(self.titles) - len(cells))

    def events(self, schema: Schema) -> Iterator[Event]:
        start, end, length = map(self._time_column, _TIMES.values())
        if not start or not (stop := end or length):
            fix = "it needs onset and offset (or start, end, duration) in seconds, or Raven's Begin Time and End Time"
            raise self._lacks("times of events", fix)
        file = next((self.keys.index(key) for key in _FILES if key in self.keys), None)
        label, found = self._label_column(schema), []
        for line, cells in self.rows:
            place = f"{self.name}:{line}"
            if file is not None and not cells[file]:
                raise fault(place, f"column {quote(self.titles[file])} is empty", "name the event's recording")
            if file is None or cells[start[0]] or cells[stop[0]]:  # or else it lists a recording with no events
                first, last = (_seconds(cells[column], place) * scale for column, scale in (start, stop))
                recording, text = None if file is None else cells[file], "" if label is None else cells[label]
                found.append((_event(recording, first, last if end else first + last, text, place), cells))
        yield from self._within_files(found) if "begintime(s)" in self.keys else (event for event, _ in found)

    def _within_files(self, found: list[tuple[Event, list[str]]]) -> Iterator[Event]:
        """Raven's Begin Time runs on through a sequence of files. File Offset is the time within Begin File."""
        offset, files = self._time_column("fileoffset"), {event.recording for event, _ in found}
        fix = "in Raven, add the measurements Begin File and File Offset, and save the table again"
        if not offset:
            if len(files) > 1:
                raise fault(self.place, "the table spans several files, but does not give the times within each", fix)
            yield from (event for event, _ in found)
            return
        shifts = [event.start - _seconds(cells[offset[0]], event.place) * offset[1] for event, cells in found]
        if files == {None} and max(map(abs, shifts)) > 0.01:
            raise fault(self.place, "the table spans several files, but does not name them", fix)
        column = {key: self.keys.index(key) for key in ("beginfile", "endfile") if key in self.keys}
        begins = {
            cells[column["beginfile"]]: (event.recording, shift)
            for (event, cells), shift in zip(found, shifts)
            if len(column) == 2
        }
        for (event, cells), shift in zip(found, shifts):
            own = replace(event, start=round(event.start - shift, 6), end=round(event.end - shift, 6))
            last = cells[column["endfile"]] if len(column) == 2 else ""
            if not last or last == cells[column["beginfile"]]:
                yield own
            elif last in begins:
                yield own
                recording, begin = begins[last]
                yield replace(event, recording=recording, start=0.0, end=max(round(event.end - begin, 6), 0.0))
            else:
                yield replace(own, cut=True)

    def _time_column(self, words: str) -> tuple[int, float] | None:
        """Its place, and the seconds in its unit."""
        found = [(n, match) for n, key in enumerate(self.keys) if (match := re.fullmatch(f"(?:{words}){_UNIT}", key))]
        found = [pair for pair in found if pair[1][1]] or found  # one with a unit beats a time of day
        if len(found) > 1:
            names = listed([quote(self.titles[place]) for place, _ in found])
            raise fault(self.place, f"columns {names} could each be the same time", "rename or remove one")
        return (found[0][0], 1e-3 if found[0][1][1] == "ms" else 1.0) if found else None

    def _label_column(self, schema: Schema) -> int | None:
        """The spec's, or of those with a usual name, the first that has a label that the spec names."""
        if header_key(schema.label) in self.keys:
            return self.keys.index(header_key(schema.label))
        places = [self.keys.index(key) for key in _LABELS if key in self.keys]
        if not places and schema.positive and self.rows:
            raise self._lacks("labels to match with positive", 'name their column, as in label = "Call"')

        def merit(place: int) -> tuple[bool, bool]:
            labels = {cells[place] for _, cells in self.rows} - {""}
            return any(meaning(label, schema) in ("present", "ignored") for label in labels), bool(labels)

        return max(places, key=merit, default=None)

    def _lacks(self, what: str, fix: str) -> SpecError:
        return fault(self.place, f"no column has the {what}; the header has {listed([*map(quote, self.titles)])}", fix)


def _seconds(cell: str, place: str) -> float:
    if match := _TIME.fullmatch(cell):
        seconds = 3600 * int(match[1] or 0) + 60 * int(match[2] or 0) + float(match[3].replace(",", "."))
        if abs(seconds) < _LATEST:
            return seconds
    raise fault(place, f"{quote(cell)} is not a time", "give seconds from the start of the recording, or h:mm:ss")


def _event(recording: str | None, start: float, end: float, label: str, place: str) -> Event:
    if end < start:
        fix = "if that column is the event's length, head it duration"
        raise fault(place, f"the event ends at {end:g} s, before its start at {start:g} s", fix)
    return Event(recording, start, end, label, place)
