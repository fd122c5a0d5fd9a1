import os
import threading
from concurrent.futures import CancelledError

import pytest

from gpgraph.base.parallel import checkpoint, in_parallel


def test_work_that_has_begun_ends_at_its_checkpoint_once_another_piece_is_interrupted(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    begun, ended = threading.Event(), threading.Event()

    def work(piece):
        if piece == 0:
            begun.wait(60)
            raise KeyboardInterrupt
        begun.set()
        try:
            for _ in range(6000):
                checkpoint()
                ended.wait(0.01)
        except CancelledError:
            ended.set()

    with pytest.raises(KeyboardInterrupt):
        in_parallel(work, [0, 1])
    assert ended.wait(30)
