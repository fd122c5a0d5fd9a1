"""Which recording a label file means, though the case, the extension or the folders differ."""

from __future__ import annotations

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from gpgraph.base.errors import fault, quote
from gpgraph.base.formatting import listed

# What programs and people put after a recording's name, to name its label file.
_ENDING = re.compile(r"(\.table\.\d+|\.birdnet)?[._ -](selections?(\.table)?|results|labels?|annotations?|events)$")


@dataclass(frozen=True)
class Mention:
    """A recording as a label file names it: in a column, or else by the file's own name."""

    source: Path
    written: str | None

    def __str__(self) -> str:
        return self.written or str(self.source)

    @property
    def folders(self) -> list[str]:
        return self.parts[:-1]

    @property
    def names(self) -> list[str]:
        """The likeliest first."""
        name = _folded(self.parts[-1])
        if self.written:
            return [name, re.sub(r"\.(?=\d*[a-z])\w{1,5}$", "", name)]
        return [Path(name).stem, _ENDING.sub("", Path(name).stem)]

    @property
    def parts(self) -> list[str]:
        if self.written:
            return [part for part in re.split(r"[/\\]", self.written) if part not in ("", ".", "..")] or [""]
        return list(Path(os.path.abspath(self.source)).parts)


class Recordings:
    def __init__(self, paths: Sequence[Path], label_files: Iterable[Path]) -> None:
        self._by_name = _index(paths)
        others = {Path(os.path.abspath(path)) for path in label_files}
        self._neighbours = _index(
            path for folder in {path.parent for path in paths} for path in _files(folder) if path not in others
        )

    def match(self, mentions: Iterable[Mention]) -> dict[Mention, Path]:
        """Where a/x.wav and b/x.wav both seem to mean one recording, it goes to the one whose folders agree best."""
        claims: dict[Path, list[tuple[int, Mention]]] = defaultdict(list)
        for mention in mentions:
            rated = [(_agreement(mention, path), path) for path in _look_up(mention, self._by_name)]
            rated = [pair for pair in rated if not _means_another(mention, pair[1])]
            best = [pair for pair in rated if pair[0] == max(score for score, _ in rated)]
            if len(best) > 1:  # the label file may lie beside one of them, or in a folder named like its own
                near = [(_agreement(Mention(mention.source, None), path), (score, path)) for score, path in best]
                best = [pair for score, pair in near if score == max(score for score, _ in near)]
            if len(best) > 1:
                cause = f"{quote(str(mention))} could mean {listed([str(path) for _, path in best], 3)}"
                raise fault(str(mention.source), cause, "give more of its path, or lay labels out like the recordings")
            for score, path in best:
                claims[path].append((score, mention))
        return {mention: path for path, rivals in claims.items() for mention in _winners(rivals)}

    def exists_beside(self, mention: Mention) -> bool:
        """Whether it is in a folder with the recordings, as when they are split into training and test lists."""
        return bool(_look_up(mention, self._neighbours))


def _winners(rivals: list[tuple[int, Mention]]) -> list[Mention]:
    """A name with no folders contradicts none."""
    top = max(score for score, _ in rivals)
    return [mention for score, mention in rivals if score == top or not mention.folders]


def _agreement(mention: Mention, path: Path) -> int:
    """How many of the nearest folders have the same names."""
    pairs = zip(reversed(mention.folders), reversed(path.parent.parts))
    return len(list(takewhile(lambda pair: _folded(pair[0]) == _folded(pair[1]), pairs)))


def _means_another(mention: Mention, path: Path) -> bool:
    """site2/x.wav is not site1/x.wav, if both exist."""
    depth = _agreement(mention, path)
    if depth >= min(len(mention.folders), len(path.parents) - 1):
        return False
    other = path.parents[depth + 1].joinpath(*mention.folders[-depth - 1 :], path.name)
    with suppress(OSError, ValueError):
        return not other.samefile(path)
    return False


def _index(paths: Iterable[Path]) -> dict[tuple[bool, str], list[Path]]:
    index = defaultdict(list)
    for path in paths:
        index[True, _folded(path.name)].append(path)
        index[False, _folded(path.stem)].append(path)
    return index


def _look_up(mention: Mention, index: dict[tuple[bool, str], list[Path]]) -> list[Path]:
    keys = [(whole, name) for name in mention.names for whole in (True, False)]
    found = next((index[key] for key in keys if key in index), [])
    return [path for path in found if path.name == mention.parts[-1]] or found


def _files(folder: Path) -> list[Path]:
    with suppress(OSError):
        return list(folder.iterdir())
    return []


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
