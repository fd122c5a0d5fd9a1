"""One recording to one part file, a frame at a time. This is what a worker runs."""

from __future__ import annotations

import csv
import io
import json
import math
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from gpgraph.base.errors import SpecError
from gpgraph.base.writing import csv_text, replacing
from gpgraph.recordings.jobs import Job
from gpgraph.recordings.marks import Marks
from gpgraph.recordings.user_code import describe, import_function
from gpgraph.tables import meaning


@dataclass(frozen=True)
class Task:
    name: str  # as the user gave it
    path: Path
    part: Path
    marks: Marks | None = field(compare=False)  # or None for the reader's labels

    @property
    def tally(self) -> Path:
        return self.part.with_suffix(".json")


@dataclass
class Tally:
    """What a part's rows leave out. Labels are kept as written, since their meaning may depend on all the others."""

    rows: int = 0
    cost: float = 0.0
    calls: dict[str, int] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    runs: list[list[Any]] = field(default_factory=list)  # a label, a decision, and how many frames running have both

    def add(self, label: str, positive: bool) -> None:
        if self.runs and self.runs[-1][0] == label and self.runs[-1][1] == positive:
            self.runs[-1][2] += 1
        else:
            self.runs.append([label, positive, 1])


class _Unreadable(Exception):
    pass


def process(job: Job, task: Task) -> str | SpecError | None:
    """None once the part exists; otherwise why the recording is skipped, or the error that ends the job."""
    tally = Tally()
    try:
        with replacing(task.part) as file:
            for row in _rows(job, task, tally):
                file.write(csv_line(job, row))
                tally.rows += 1
            with replacing(task.tally) as beside:
                beside.write(json.dumps(vars(tally)).encode())
    except _Unreadable as error:
        return str(error)
    except SpecError as error:
        return error
    return None


def csv_line(job: Job, cells: Any) -> bytes:
    line = io.StringIO()
    safe = [csv_text(cell) if isinstance(cell, str) else cell for cell in cells]
    csv.writer(line, delimiter=job.separator, lineterminator="\r\n").writerow(safe)  # so that either line end is quoted
    return (line.getvalue()[:-2] + "\n").encode(errors="backslashreplace")


def _rows(job: Job, task: Task, tally: Tally) -> Iterator[list[Any]]:
    """Anything that the user's code raises makes the recording unreadable."""
    doing, index = "the reader", 0

    def timed(name: str, extractor: Callable[[Any], Any]) -> Callable[[Any], float]:
        def measure(frame: Any) -> float:
            nonlocal doing
            doing, start = f"the extractor of '{name}'", time.perf_counter()
            score = extractor(frame)
            tally.seconds[name] = tally.seconds.get(name, 0.0) + time.perf_counter() - start
            tally.calls[name] = tally.calls.get(name, 0) + 1
            return math.nan if score is None else float(score)

        return measure

    try:
        extractors = {name: timed(name, import_function(reference, job.folder)) for name, reference in job.extractors}
        detector = _detector(job.runtime, extractors, task) if job.runtime else None
        marked, events = task.marks and task.marks.labels(), _Events(job, task.name)
        for item in import_function(job.reader, job.folder)(str(task.path)):
            if not isinstance(item, tuple | list) or len(item) != 2:
                raise TypeError("it must yield (frame, label or None)")
            frame, label, positive = item[0], next(marked) if marked else _label(item[1]), False
            if not detector:
                scores = [extractor(frame) for extractor in extractors.values()]
                yield [task.name, index, label, *(None if math.isnan(score) else score for score in scores)]
            else:
                decision = detector.decide(frame)
                positive = bool(decision.positive)
                tally.cost += decision.cost
                if job.rows == "events":
                    yield from events.add(index, decision.posterior, label) if positive else ()
                elif positive or job.rows == "frames":
                    outcome = [int(positive), decision.posterior, decision.cost, " ".join(decision.path)]
                    yield [task.name, index, *_times(job, index), *outcome, label]
            tally.add("" if label is None else str(label), positive)
            doing, index = "the reader", index + 1
        yield from events.close()
    except (Exception, SystemExit) as error:
        raise _Unreadable(f"{doing} failed at frame {index}: {describe(error)}") from None


class _Events:
    """Joins detections that are as close together as the holdoff lets them be."""

    def __init__(self, job: Job, name: str) -> None:
        self._job, self._name = job, name
        self._first = self._last = self._count = 0
        self._posterior = 0.0
        self._label: tuple[bool, Any] = False, None  # a present one is preferred

    def add(self, index: int, posterior: float, label: Any) -> Iterator[list[Any]]:
        if index > self._last + self._job.holdoff + 1:
            yield from self.close()
        present = meaning(label, self._job.schema) == "present"
        if not self._count:
            self._first, self._posterior = index, posterior
        if not self._count or present > self._label[0]:
            self._label = present, label
        self._last, self._count, self._posterior = index, self._count + 1, max(self._posterior, posterior)

    def close(self) -> Iterator[list[Any]]:
        if self._count:
            times = _times(self._job, self._first, self._last + 1)
            yield [self._name, self._first, self._last, *times, self._count, self._posterior, self._label[1]]
        self._count = 0


def _times(job: Job, *frames: int) -> list[float]:
    return [round(frame * job.period, 9) for frame in frames] if job.period else []


def _label(label: Any) -> int | float | str | None:
    label = label.item() if hasattr(label, "item") else label
    if label is None or label != label:
        return None
    if isinstance(label, int | float):
        return int(label) if float(label).is_integer() else label
    return str(label)


def _detector(runtime: str, extractors: dict[str, Callable[[Any], float]], task: Task) -> Any:
    """Each recording starts a mixed policy at a phase of its own, so that short ones keep its shares."""
    detector = _module(runtime).Detector(extractors)
    detector._phase = zlib.crc32(ascii(task.name).encode())
    return detector


@lru_cache(1)
def _module(source: str) -> ModuleType:
    module = sys.modules["_gpgraph_runtime"] = ModuleType("_gpgraph_runtime")
    exec(compile(source, "<runtime>", "exec"), vars(module))
    return module
