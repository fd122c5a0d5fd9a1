"""One recording to one part file, a frame at a time. This is what a worker runs."""

from __future__ import annotations

import csv
import io
import json
import math
import sys
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from gpgraph.base.errors import SpecError
from gpgraph.base.writing import csv_text, replacing
from gpgraph.recordings.jobs import Job
from gpgraph.recordings.user_code import describe, import_function
from gpgraph.tables.labels import is_present


@dataclass(frozen=True)
class Task:
    name: str  # as the user gave it
    path: Path
    part: Path

    @property
    def tally(self) -> Path:
        return self.part.with_suffix(".json")


class _Unreadable(Exception):
    pass


def process(job: Job, task: Task) -> str | SpecError | None:
    """None once the part exists; otherwise why the recording is skipped, or the error that ends the job."""
    tally: dict[str, float] = defaultdict(int)
    try:
        with replacing(task.part) as file:
            for row in _rows(job, task, tally):
                file.write(csv_line(job, row))
            with replacing(task.tally) as beside:
                beside.write(json.dumps(tally).encode())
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


def _rows(job: Job, task: Task, tally: dict[str, float]) -> Iterator[list[Any]]:
    """Anything that the user's code raises makes the recording unreadable."""
    doing = ["the reader"]

    def timed(name: str, extractor: Callable[[Any], Any]) -> Callable[[Any], float]:
        def measure(frame: Any) -> float:
            doing[0], start = f"the extractor of '{name}'", time.perf_counter()
            score = extractor(frame)
            tally[f"seconds {name}"] += time.perf_counter() - start
            tally[f"calls {name}"] += 1
            return math.nan if score is None else float(score)

        return measure

    try:
        extractors = {name: timed(name, import_function(reference, job.folder)) for name, reference in job.extractors}
        detector = _detector(job.runtime, extractors, task) if job.runtime else None
        for index, item in enumerate(import_function(job.reader, job.folder)(str(task.path))):
            if not isinstance(item, tuple | list) or len(item) != 2:
                raise TypeError("it must yield (frame, label or None)")
            frame, label = item[0], _label(item[1])
            truth = "unlabelled" if label is None else "present" if is_present(str(label), job.positive) else "absent"
            if detector:
                decision = detector.decide(frame)
                tally["cost"] += decision.cost
                tally[f"said positive {truth}"] += decision.positive
                if decision.positive or job.every_frame:
                    when = [round(index * job.period, 9)] if job.period else []
                    outcome = [int(decision.positive), decision.posterior, decision.cost, " ".join(decision.path)]
                    yield [task.name, index, *when, *outcome, label]
            else:
                scores = [extractor(frame) for extractor in extractors.values()]
                yield [task.name, index, label, *(None if math.isnan(score) else score for score in scores)]
            tally[truth] += 1
            tally["frames"] += 1
            doing[0] = "the reader"
    except (Exception, SystemExit) as error:
        raise _Unreadable(f"{doing[0]} failed at frame {tally['frames']}: {describe(error)}") from None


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
