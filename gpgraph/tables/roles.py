"""What a column is likely to be for, by its name."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from gpgraph.tables.column import Wanted, header_key
from gpgraph.tables.scores import is_number

_LABELS = ("label", "groundtruth", "truth", "target", "class", "gt", "annotation", "outcome", "present", "actual", "y")


def words(title: str) -> list[str]:
    """Of clipID, clip_id or "Clip ID"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", title))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def label_rank(title: str) -> int:
    """Higher for a likelier name of the label column, and 0 for any other."""
    key, parts = header_key(title), words(title)
    if key.removesuffix("s") in _LABELS or key in _LABELS:
        return 2 + len(_LABELS) - _LABELS.index(key if key in _LABELS else key[:-1])
    if any(re.match("pred|guess|estim|prob|score", part) for part in parts):
        return 0
    return (
        2 if {"label", "truth", "true", "target", "class"}.intersection(parts) else int(parts[:1] in (["is"], ["has"]))
    )


def is_label_name(title: str) -> bool:
    return len(title) < 40 and label_rank(title) > 2 and header_key(title) != "y"


def settled(wanted: Wanted, titles: Sequence[str], sample: Sequence[Sequence[str]]) -> Wanted:
    """Where all columns are wanted: those that a spec could name, with a first guess at which hold what."""
    if wanted.label:
        return wanted
    keys = Counter(map(header_key, titles))
    cells = {
        title: [row[place] for row in sample if place < len(row)]
        for place, title in enumerate(titles)
        if header_key(title) and keys[header_key(title)] == 1
    }
    if not cells:
        return Wanted("label", ())
    label = max(cells, key=lambda title: (is_label_name(title), len(set(cells[title])) > 1, -len(set(cells[title]))))
    scores = [title for title, own in cells.items() if title != label and sum(map(is_number, own)) > len(own) / 2]
    return Wanted(label, tuple(scores), tuple(cells))
