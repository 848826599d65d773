"""The innermost loops, which exist twice behind one signature: for numpy and for numba."""

from __future__ import annotations

import importlib
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from types import ModuleType
from typing import TypeVar

from ...errors import OptionError

T = TypeVar("T")
R = TypeVar("R")

# Points. Smaller jobs finish on numpy before numba has been imported, let alone has compiled.
NUMBA_FROM = 100_000


@dataclass(frozen=True)
class Backend:
    """Which loops to run ("numpy" or "numba"), and on how many threads."""

    name: str = "numpy"
    threads: int = 1

    @property
    def loops(self) -> ModuleType:
        return importlib.import_module(f".with_{self.name}", __package__)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Results in the order of `items`, so that sums do not depend on the thread count."""
        if self.threads == 1:
            yield from map(function, items)
            return
        with ThreadPoolExecutor(self.threads) as pool:
            # A short queue bounds both the memory held and the wait after a cancel.
            pending: deque[Future[R]] = deque()
            try:
                for item in items:
                    pending.append(pool.submit(function, item))
                    if len(pending) > 2 * self.threads:
                        yield pending.popleft().result()
                while pending:
                    yield pending.popleft().result()
            finally:
                for future in pending:
                    future.cancel()


def select(name: str, n_points: int, threads: int | None = None) -> Backend:
    """Resolve "auto", and a thread count of None (every core that this process may use)."""
    if threads is None:
        usable = getattr(os, "sched_getaffinity", None)
        threads = len(usable(0)) if usable else os.cpu_count() or 1
    if name == "numpy" or (name == "auto" and n_points < NUMBA_FROM):
        return Backend("numpy", threads)
    try:
        importlib.import_module(".with_numba", __package__)
    except ImportError as error:
        if name == "numba":
            raise OptionError(
                f"The numba kernels cannot be loaded ({error}). "
                "Install numba, or use the numpy kernels."
            ) from error
        return Backend("numpy", threads)
    return Backend("numba", threads)
