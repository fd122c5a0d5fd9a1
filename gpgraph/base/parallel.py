"""Shares independent pieces of work among the machine's cores. The results do not depend on how many there are."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_worker = threading.local()  # in a worker thread, `abandoned` is the event that says that nobody waits for it


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Returns the results in the order of the items. It uses threads, so it helps only work that frees the GIL.

    After an error or Ctrl-C, no other piece is started, and those that have begun end at their next `checkpoint`.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if min(cores, len(items)) < 2:
        return list(map(work, items))
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(min(cores, len(items)), initializer=setattr, initargs=(_worker, "abandoned", abandoned))
    try:
        return list(pool.map(work, items))
    finally:
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)


def checkpoint() -> None:
    """Ends a long piece of work in a worker thread, if nobody waits for its result any more."""
    if hasattr(_worker, "abandoned") and _worker.abandoned.is_set():
        raise CancelledError
