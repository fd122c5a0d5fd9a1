"""A job over many recordings: what is left to do, and the output joined from the parts."""

from __future__ import annotations

import glob
import hashlib
import json
import os
import re
import shutil
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from gpgraph.base import limits
from gpgraph.base.errors import Mistake, SpecError, fault
from gpgraph.base.formatting import counted
from gpgraph.base.reading import decode, read_bytes, tidy
from gpgraph.base.writing import holds_something, not_ours, replacing, writing_to
from gpgraph.recordings.jobs import Job
from gpgraph.recordings.worker import Task, csv_line

_OWN_FILE = re.compile(r"[0-9a-f]{32}\.(part|json)|\.[0-9a-f]{16}\.tmp")


class Batch:
    """A table has no room for a marker, so a receipt beside it holds the digest of what was written."""

    def __init__(self, job: Job, names: Iterable[str], output: Path, force: bool) -> None:
        self.job, self.output, self.force = job, output, force
        if output.exists() and not output.is_file():
            raise fault(str(output), "the output must be a file", "name one, as in -o scores.csv")
        self.folder = output.resolve().with_name(f"{output.name}.parts")
        self.receipt = output.resolve().with_name(f".{output.name}.receipt")
        self.skipped: list[Mistake] = []
        self.cautions: list[Mistake] = []
        self._guard()
        self.tasks = list(self._tasks(names).values())

    def pending(self) -> list[Task]:
        return [task for task in self.tasks if not task.part.exists()]

    def record(self, task: Task, result: str | SpecError | None) -> None:
        if isinstance(result, SpecError):
            raise result
        if result:
            self.skipped.append(Mistake(task.name, f"skipped: {result}"))
        elif not task.part.exists():
            raise fault(
                str(self.folder), "a worker wrote a part that is not here", "use a folder that the workers share"
            )

    def finish(self) -> dict[str, float]:
        """Write the output, total the parts' tallies, and remove them: later, the user's data may have changed."""
        done = [task for task in self.tasks if task.part.exists()]
        total: dict[str, float] = defaultdict(int, files=len(done))
        if done:
            self._guard()
            sources = {_short_digest(ascii(task.path.resolve())) for task in done}
            self._keep_old_table(sources)
            with replacing(self.output) as file:
                digest = hashlib.sha256()
                for piece in self._pieces(done):
                    file.write(piece)
                    digest.update(piece)
                with replacing(self.receipt) as receipt:  # the old digest too, in case the output is not replaced
                    receipt.write(f"{digest.hexdigest()} {self._digest()}\n{' '.join(sorted(sources))}\n".encode())
                for task in done:
                    for key, value in json.loads(task.tally.read_bytes()).items():
                        total[key] += value
        with suppress(OSError):
            for path in sorted(self.folder.iterdir(), key=lambda path: path.suffix != ".part"):
                if _OWN_FILE.fullmatch(path.name):
                    path.unlink()
            self.folder.rmdir()
        return total

    def _pieces(self, done: list[Task]) -> Iterable[bytes]:
        yield csv_line(self.job, self.job.header)
        for task in done:
            with task.part.open("rb") as part:
                while piece := part.read(2**20):
                    yield piece

    def _tasks(self, names: Iterable[str]) -> dict[Path, Task]:
        tasks: dict[Path, Task] = {}
        key = self.job.key
        for given in names:
            for name in _expanded(given):
                try:
                    path, status = Path(name).resolve(), os.stat(name)
                except OSError as error:
                    self.skipped.append(Mistake(name, f"skipped: {error.strerror}"))
                    continue
                if path not in (self.output.resolve(), self.folder):
                    identity = _short_digest(ascii((key, name, path, status.st_size, status.st_mtime_ns)))
                    tasks.setdefault(path, Task(name, Path(name).absolute(), self.folder / f"{identity}.part"))
        return tasks

    def _digest(self) -> str:
        if not self.output.exists():
            return ""
        with self.output.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def _read_receipt(self) -> tuple[list[str], list[str]]:
        """Digests of the output, and of the paths of the recordings in it."""
        text = self.receipt.read_text("latin-1") if self.receipt.exists() else ""
        outputs, _, sources = text.partition("\n")
        return outputs.split(), sources.split()

    def _guard(self) -> None:
        with writing_to(self.output):
            if not self.force and holds_something(self.output) and self._digest() not in self._read_receipt()[0]:
                raise not_ours(self.output)

    def _keep_old_table(self, sources: set[str]) -> None:
        """Scores of recordings that the new table lacks may be impossible to make again."""
        dropped = set(self._read_receipt()[1]) - sources
        if dropped and not self.job.runtime and not self.force and holds_something(self.output):
            names = (self.output.with_name(f"{self.output.name}.old{number}") for number in count(1))
            copy = next(name for name in names if not os.path.lexists(name))
            with replacing(copy) as file, self.output.open("rb") as old:
                shutil.copyfileobj(old, file)
            cause = f"the new table lacks {counted(len(dropped), 'recording')} of the old one, which is kept as {copy}"
            self.cautions.append(Mistake(str(self.output), cause, level="warning"))


def _short_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _expanded(given: str) -> list[str]:
    """@LIST is a file of names, one to a line. Patterns are matched here too, since some shells leave them."""
    if os.path.exists(given):
        return [given]
    if given.startswith("@"):
        listing = tidy(decode(read_bytes(Path(given[1:]), limits.TABLE_BYTES), given[1:]))
        return [line for line in listing.split("\n") if line.strip()]
    return sorted(glob.glob(given)) or [given]
