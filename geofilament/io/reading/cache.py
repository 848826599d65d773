"""Keeping what was read, so that a source that fits in memory is read only once."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from ...core.points.source import Batch, Part

#: Bytes of points that one source may keep: 16 million points, or 11 million with weights.
KEEP_BYTES = 1 << 28


def keep(parts: Sequence[Part], limit: int = KEEP_BYTES) -> list[Part]:
    """The same parts, remembering their batches for as long as all of them fit in `limit`."""
    cache = _Cache(limit)
    return [partial(cache.read, index, part) for index, part in enumerate(parts)]


class _Cache:
    def __init__(self, limit: int) -> None:
        self.room = limit
        self.kept: dict[int, list[Batch]] = {}
        self.lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Cache, (-1,)  # A worker gets the way to the file, not the points.

    def read(self, index: int, part: Part) -> Iterator[Batch]:
        if (kept := self.kept.get(index)) is not None:
            yield from kept
            return
        batches, claimed = [], 0
        try:
            for batch in part():
                arrays = (batch.xy, batch.weight, *batch.values.values())
                size = sum(array.nbytes for array in arrays if array is not None)
                if self._claim(size):
                    batches.append(batch)
                    claimed += size
                else:
                    batches.clear()
                yield batch
        except BaseException:
            self._claim(-claimed)  # The pass was cut short.
            raise
        if self._claim(0):
            self.kept[index] = batches

    def _claim(self, size: int) -> bool:
        """Once that fails the source is a large one, and nothing is kept."""
        with self.lock:
            if self.room >= 0:
                self.room -= size
            if self.room < 0:
                self.kept.clear()
            return self.room >= 0
