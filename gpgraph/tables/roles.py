"""What a column is likely to be for, by its name or its values."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from gpgraph.base.arrays import Ints
from gpgraph.tables.column import Wanted, header_key
from gpgraph.tables.scores import is_number

_LABELS = ("label", "groundtruth", "truth", "target", "class", "gt", "annotation", "outcome", "present", "actual", "y")
_GROUPS = (
    *("group", "subject", "participant", "person", "patient", "user", "speaker", "animal", "site", "station"),
    *("stream", "recording", "session", "file", "filename", "clip", "video", "run", "trial", "experiment", "device"),
)
_SPLITS = "train(ing)?|test(ing)?|val(id|idation)?|dev|eval|holdout|held out|split|(k )?fold|cv|set|subset|partition"
_INDICES = (
    "index|idx|i|t|ts|key|row|line|frame|sample|seq|sequence|record|serial|unnamed|window|segment|step|ticks?|"
    "time|timestamp|stamp|date|datetime|clock|epoch|unix|utc|uptime|elapsed|millis|micros|start|begin|end|stop|onset|"
    "year|month|day|hour|minutes?|seconds?"
)
_FILLERS = "id|no|nr|num|number|name|source|[mun]?s|secs?"
_PRESENT = (
    "p|pos|positive|present|target|event|on|active|alarm|anomal(y|ous)|abnormal|fault(y)?|fail(ed|ure)?|bad|detected"
)
_ABSENT = (
    "n|neg|negative|absent|none|nothing|off|ok|good|pass|normal|healthy|benign|idle|empty|quiet|silen(ce|t)|noise|"
    "background|bg|other|unknown|(no|non|not)( .*)?"
)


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


def is_split(title: str) -> bool:
    return bool(re.fullmatch(rf"(is |in )?({_SPLITS})( set| flag| id)?( \d+)?", " ".join(words(title))))


def is_index(title: str) -> bool:
    """An id or a time. rise_time is neither."""
    parts = [part for part in words(title) if not part.isdigit()]
    own = [part for part in parts if not re.fullmatch(_FILLERS, part)]
    numbered = not own and bool({"no", "nr", "num", "number"}.intersection(parts))
    lettered = len(own) == 1 and len(own[0]) == 1 and len(parts) < len(words(title))  # t3 is a sensor
    return is_id(title) or numbered or (bool(own) and not lettered and all(re.fullmatch(_INDICES, p) for p in own))


def is_id(title: str) -> bool:
    return words(title)[-1:] in (["id"], ["uuid"])


def group_rank(title: str) -> int:
    """Higher for a likelier name of the groups, and 0 for any other. A person's recordings are not independent."""
    own = [part.removesuffix("s") for part in words(title) if not re.fullmatch(_FILLERS, part)]
    return len(_GROUPS) - _GROUPS.index(own[0]) if len(own) == 1 and own[0] in _GROUPS else 0


def is_count(title: str) -> bool:
    return header_key(title) in ("count", "counts", "weight", "n", "frames", "nframes", "freq", "frequency")


def is_tally(codes: Sequence[Ints]) -> bool:
    """Whether the rows are combinations of a few coarse values, each once. `codes` number each column's values."""
    rows = len(codes[0])
    return math.prod(int(own.max()) + 1 for own in codes) < 10 * rows and np.unique(codes, axis=1).shape[1] == rows


def class_hint(label: str) -> int:
    """1 if the label sounds like a target, -1 if like its absence, and otherwise 0."""
    text = " ".join(words(label))
    return -1 if re.fullmatch(_ABSENT, text) or label.strip() in ("-", "0") else int(bool(re.fullmatch(_PRESENT, text)))
