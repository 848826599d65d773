"""Keeping what was read, so that a source that fits in memory is read only once."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from typing import Any

from ...core.points.source import Batch, Part

#: Bytes of points that one source may keep: 16 million points, or 11 million with weights.
KEEP_BYTES = 1 << 28


def keep(parts: Sequence[Part], limit: int = KEEP_BYTES) -> list[Part]:
    """The same parts, remembering their batches for as long as all of them fit in `limit`."""
    store = _Store(limit)
    return [_Kept(part, index, store) for index, part in enumerate(parts)]


class _Store:
    def __init__(self, limit: int) -> None:
        self.room = limit
        self.batches: dict[int, list[Batch]] = {}
        self.lock = threading.Lock()

    def take(self, size: int) -> bool:
        """Claim memory. Once that fails the source is a large one, and nothing is kept."""
        with self.lock:
            if self.room >= 0:
                self.room -= size
            if self.room < 0:
                self.batches.clear()
            return self.room >= 0


class _Kept:
    def __init__(self, part: Part, index: int, store: _Store) -> None:
        self.part, self.index, self.store = part, index, store

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker gets the way to the file, not the points.
        return _same, (self.part,)

    def __call__(self) -> Iterator[Batch]:
        kept = self.store.batches.get(self.index)
        return self._read() if kept is None else iter(kept)

    def _read(self) -> Iterator[Batch]:
        batches, claimed = [], 0
        try:
            for batch in self.part():
                size = sum(
                    array.nbytes
                    for array in (*batch[:2], *batch.values.values())
                    if array is not None
                )
                if self.store.take(size):
                    batches.append(batch)
                    claimed += size
                else:
                    batches.clear()
                yield batch
        except BaseException:
            self.store.take(-claimed)  # The pass was cut short.
            raise
        if self.store.take(0):
            self.store.batches[self.index] = batches


def _same(part: Part) -> Part:
    return part
