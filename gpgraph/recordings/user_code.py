"""Importing the user's functions, and saying what went wrong in them."""

from __future__ import annotations

import importlib
import os
import sys
import threading
import traceback
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

_lock = threading.Lock()
_version = ("", "")


def import_function(reference: str, folder: str) -> Callable[..., Any]:
    module, _, attributes = reference.partition(":")
    with _lock:
        if sys.path[:1] != [folder]:
            sys.path.insert(0, folder)
            sys.path.append(os.getcwd())
        function: Any = reduce(getattr, attributes.split("."), importlib.import_module(module))
    if not callable(function):
        raise TypeError("it is not a function")
    found: Callable[..., Any] = function
    return found


def forget_older(folder: str, code: str) -> None:
    """A cluster's worker outlives a job, and must not serve the next with this one's modules."""
    global _version
    with _lock:
        if _version[0] and _version != (folder, code):
            for name, module in list(sys.modules.items()):
                top = Path(_version[0], name.partition(".")[0])
                file = Path(getattr(module, "__dict__", {}).get("__file__") or "")
                if file == top.with_suffix(".py") or (top in file.parents and top.name != "gpgraph"):
                    del sys.modules[name]
            importlib.invalidate_caches()
        _version = folder, code


def module_text(reference: str) -> bytes:
    """The source of an imported function's module, where it has any."""
    file = getattr(sys.modules[reference.partition(":")[0]], "__file__", None)
    return Path(file).read_bytes() if file and os.path.isfile(file) else b""


def describe(error: BaseException) -> str:
    """One line, with the first place outside gpgraph that the error passed through."""
    own = (str(Path(__file__).parent.parent), str(Path(importlib.__file__).parent), "<")
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(own)]
    place = f" ({Path(frames[0].filename).name}:{frames[0].lineno})" if frames else ""
    return f"{type(error).__name__}: {str(error)[:300]}{place}"
