"""Work on other threads. The user's progress callback is called only on the one that waits."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from ..errors import Cancelled
from ..progress import REPORT_INTERVAL, Progress, Tick

T = TypeVar("T")
J = TypeVar("J")
Stage = Callable[[Progress], T]

# Jobs for each thread that may be finished early, while a long one is waited for.
_AHEAD = 8
# Steps in which the progress of the early stage is passed on.
_STEPS = 1000


@contextmanager
def in_background(stage: Stage[T]) -> Iterator[Stage[T]]:
    """Start `stage`, and yield one that waits for its result. Leaving the block cancels it."""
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


def side_by_side(
    work: Callable[[J, Tick], T], jobs: Sequence[J], threads: int, tick: Tick
) -> Iterator[T]:
    """The results in the order of the jobs. If `tick` raises, each job stops at its own next."""
    if threads == 1:
        yield from (work(job, tick) for job in jobs)
        return
    over, waiting = threading.Event(), deque(jobs)

    def own_tick() -> None:
        if over.is_set():
            raise Cancelled("The run was cancelled.")

    with ThreadPoolExecutor(threads) as pool:
        begun: deque[Future[T]] = deque()
        try:
            while begun or waiting:
                while waiting and len(begun) < _AHEAD * threads:
                    begun.append(pool.submit(work, waiting.popleft(), own_tick))
                while not wait([begun[0]], REPORT_INTERVAL).done:
                    tick()
                yield begun.popleft().result()
        finally:
            over.set()
            for future in begun:
                future.cancel()
