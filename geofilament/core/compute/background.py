"""Starting a later stage early, on a thread of its own."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from ..progress import REPORT_INTERVAL, Progress

T = TypeVar("T")
Stage = Callable[[Progress], T]

# Steps in which the progress of the early stage is passed on.
_STEPS = 1000


@contextmanager
def in_background(stage: Stage[T]) -> Iterator[Stage[T]]:
    """Start `stage`, and yield one that waits for its result. Leaving the block cancels it.

    The user's progress callback is still called only on the thread that waits.
    """
    over, done = threading.Event(), 0

    def listen(fraction: float, _: str) -> bool:
        nonlocal done
        done = int(fraction * _STEPS)
        return not over.is_set()

    def finish(progress: Progress) -> T:
        while not wait([future], REPORT_INTERVAL).done:
            progress.advance(done, _STEPS)
        return future.result()

    unseen = Progress(listen, {"aside": 1})
    unseen.begin("aside")
    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(stage, unseen)
            yield finish
        finally:
            over.set()
