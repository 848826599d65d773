"""Points summed by small square cells. No later stage needs the points themselves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .kernels import Kernels
from .lattice import group, unpack

# Points binned at a time: bounds the temporaries, and gives the threads something to share.
BATCH = 1 << 19

_BITS_IN_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)).reshape(256, 8).sum(1, np.uint8)


@dataclass(frozen=True)
class Bins:
    """The occupied cells of a lattice with a corner at (0, 0), sorted by `key`.

    `xy` is the weighted mean position and `weight2` the sum of squared weights. Each position
    sets one of the 64 bits of `marks`, so repeats can be told from new points in any order of
    reading and without keeping them.
    """

    size: float
    key: np.ndarray
    xy: np.ndarray
    count: np.ndarray
    weight: np.ndarray
    weight2: np.ndarray
    marks: np.ndarray

    def __len__(self) -> int:
        return len(self.key)

    @property
    def _columns(self) -> tuple[np.ndarray, ...]:
        return self.key, self.xy, self.count, self.weight, self.weight2, self.marks

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self._columns)

    def take(self, which: np.ndarray | slice) -> Bins:
        return Bins(self.size, *(column[which] for column in self._columns))

    def distinct(self) -> np.ndarray:
        """How many different positions each bin holds; an estimate where some are repeated."""
        bits = _BITS_IN_BYTE[np.ascontiguousarray(self.marks).view(np.uint8)].view(np.uint64)
        marked = ((bits * np.uint64(0x0101010101010101)) >> np.uint64(56)).astype(np.float64)
        # Linear counting (Whang and others, 1990): chance alone makes some positions share a bit.
        load = self.count * -np.log1p(-1 / 64)
        clear = np.exp(-load)
        deviation = np.sqrt(64 * clear * np.maximum(1 - (1 + load) * clear, 0))
        repeated = marked < 64 * (1 - clear) - 3 * deviation - 0.01
        estimate = np.log1p(-np.minimum(marked, 63) / 64) / np.log1p(-1 / 64)
        return np.where(repeated, np.minimum(estimate, self.count), self.count)

    def spread(self) -> np.ndarray:
        """The expected variance of each bin's points about their mean, along one axis."""
        share = np.maximum(self.weight2 / self.weight**2, 1 / self.distinct())
        return np.maximum(1 - share, 0) * self.size**2 / 12


def bin_size(bandwidth: float, path_bandwidth: float) -> float:
    """Bins this small are fine enough both for the density field and as starts of paths."""
    return min(bandwidth / 3, path_bandwidth)


def bin_points(xy: np.ndarray, weight: np.ndarray | None, size: float, kernels: Kernels) -> Bins:
    """Bin finite points (n, 2) with positive weights."""
    xy = np.asarray(xy, dtype=np.float64)
    if not len(xy):
        none = np.empty(0)
        return Bins(size, none.astype(np.int64), xy, none, none, none, none.astype(np.uint64))

    def bin_batch(first: int) -> Bins:
        part = slice(first, first + BATCH)
        mass = None if weight is None else np.asarray(weight[part], dtype=np.float64)
        key, sums, marks = kernels.loops.accumulate(xy[part], mass, size)
        count, total, squares = np.ascontiguousarray(sums[:, :3].T)
        return Bins(size, key, sums[:, 3:] / total[:, None], count, total, squares, marks)

    held: list[Bins] = []
    for part in kernels.map(bin_batch, range(0, len(xy), BATCH)):
        held.append(part)
        if sum(map(len, held[1:])) > 4 * len(held[0]):
            held = [merge(held)]
    return merge(held)


def merge(parts: Sequence[Bins]) -> Bins:
    """The bins of all the parts' points together. The parts share one bin size."""
    if len(parts) == 1 or not any(map(len, parts)):
        return parts[0]
    keys, xy, count, weight, weight2, marks = map(np.concatenate, zip(*(p._columns for p in parts)))
    key, cell = group(*unpack(keys))
    joined = np.zeros(len(key), dtype=np.uint64)
    first = 0
    for part in parts:  # no cell stands twice in one part
        joined[cell[first : first + len(part)]] |= marks[first : first + len(part)]
        first += len(part)
    total = np.bincount(cell, weight)
    mean = np.column_stack([np.bincount(cell, weight * axis) / total for axis in xy.T])
    count, weight2 = np.bincount(cell, count), np.bincount(cell, weight2)
    return Bins(parts[0].size, key, mean, count, total, weight2, joined)
