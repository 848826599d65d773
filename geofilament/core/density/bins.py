"""Points summed by small square cells. No later stage needs the points themselves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..structures.backends import Backend
from ..structures.cell_index import group, unpack

# Points binned at a time: bounds the temporaries, and gives the threads something to share.
BATCH = 1 << 20

# Points in a bin. From here on, distinct positions set every one of the 64 bits.
SATURATED = 2048

# A bin is split if its weight times its deviation is over this many times the average (which adds
# about a third to the masses), ...
SPLIT_ABOVE = 2.0
# ... taken as if there were at least this many bins, since splitting so few costs nothing, ...
FEW_BINS = 10_000
# ... and unless its deviation is under this many cells.
POINT_LIKE = 0.02


def _counting_tables() -> tuple[np.ndarray, np.ndarray]:
    """The fewest bits that so many distinct positions set, and the positions for so many bits.

    This is linear counting (Whang and others, 1990): chance alone makes some positions share a bit.
    """
    load = np.arange(SATURATED + 1) * -np.log1p(-1 / 64)
    clear = np.exp(-load)
    deviation = np.sqrt(64 * clear * np.maximum(1 - (1 + load) * clear, 0))
    positions = np.log1p(-np.minimum(np.arange(65), 63) / 64) / np.log1p(-1 / 64)
    return 64 * (1 - clear) - 3 * deviation - 0.01, positions


_FEWEST_BITS, _POSITIONS = _counting_tables()
_BITS_SET = (
    np.unpackbits(np.arange(1 << 16, dtype=np.uint16).view(np.uint8))
    .reshape(-1, 16)
    .sum(1, np.uint16)
)


@dataclass(frozen=True)
class Bins:
    """The occupied cells of a lattice with a corner at (0, 0), sorted by `key`.

    `xy` is the weighted mean position, `scatter` the covariance about it (xx, xy, yy, in cells) and
    `weight2` the sum of squared weights. Each position sets one of the 64 bits of `marks`, so
    repeats can be told from new points in any order of reading and without keeping them.
    """

    size: float
    key: np.ndarray
    xy: np.ndarray
    count: np.ndarray
    weight: np.ndarray
    weight2: np.ndarray
    marks: np.ndarray
    scatter: np.ndarray

    def __len__(self) -> int:
        return len(self.key)

    @property
    def _columns(self) -> tuple[np.ndarray, ...]:
        return self.key, self.xy, self.count, self.weight, self.weight2, self.marks, self.scatter

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self._columns)

    def take(self, which: np.ndarray | slice) -> Bins:
        return Bins(self.size, *(column[which] for column in self._columns))

    def distinct(self) -> np.ndarray:
        """How many different positions each bin holds; an estimate where some are repeated."""
        bits = _BITS_SET.take(np.ascontiguousarray(self.marks).view(np.uint16)).view(np.uint64)
        marked = ((bits * np.uint64(0x0001000100010001)) >> np.uint64(48)).astype(np.intp)
        fewest = _FEWEST_BITS.take(self.count.astype(np.intp), mode="clip")
        return np.where(
            marked < fewest, np.minimum(_POSITIONS.take(marked), self.count), self.count
        )

    def spread(self) -> np.ndarray:
        """The variance of each bin's points about their mean, averaged over the two axes."""
        return (self.scatter[:, 0] + self.scatter[:, 2]) * np.float64(self.size**2 / 2)

    def starts(self) -> tuple[np.ndarray, np.ndarray]:
        """Places and weights of the paths that stand for those of all the points."""
        return self.stand_ins()[:2]

    def stand_ins(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Places, weights and spreads of masses that stand for the points.

        One mass to a bin shortens the paths in a heap and moves the saddles of a thin line, which
        can cost 3 % of the path density. So the bins that matter most get four, which have their
        covariance.
        """
        xx, xy, yy = self.scatter.T
        loss = self.weight * np.sqrt(xx + yy) * (xx + yy > POINT_LIKE**2)
        split = np.flatnonzero(loss > SPLIT_ABOVE * loss.sum() / max(len(self), FEW_BINS))
        xx, xy, yy = self.scatter[split].T.astype(np.float64)
        # The columns of the covariance's Cholesky factor, which give a pair of points back exactly.
        lean = xy / np.sqrt(xx + 1e-12)
        a = np.column_stack([np.sqrt(xx), lean]) * self.size
        b = np.column_stack([0 * xx, np.sqrt(np.maximum(yy - lean * lean, 0))]) * self.size
        mean, weight = self.xy.take(split, axis=0), self.weight.copy()
        place = np.concatenate([self.xy, mean + a - b, mean - a + b, mean - a - b])
        place[split] = mean + a + b
        weight[split] /= 4
        spread = np.append(self.spread(), np.zeros(3 * len(split)))
        spread[split] = 0
        return place, np.concatenate([weight, *[weight[split]] * 3]), spread


def bin_size(bandwidth: float, path_bandwidth: float) -> float:
    """Bins this small are fine enough both for the density field and as starts of paths."""
    return min(bandwidth / 3, path_bandwidth)


def bin_points(xy: np.ndarray, weight: np.ndarray | None, size: float, backend: Backend) -> Bins:
    """Bin finite points (n, 2) with positive weights."""
    xy = np.asarray(xy, dtype=np.float64)
    if not len(xy):
        none = np.empty(0)
        key, marks = none.astype(np.int64), none.astype(np.uint64)
        return Bins(size, key, xy, none, none, none, marks, np.empty((0, 3), np.float32))

    def bin_batch(first: int) -> Bins:
        part = slice(first, first + BATCH)
        mass = None if weight is None else np.asarray(weight[part], dtype=np.float64)
        key, sums, marks = backend.loops.accumulate(xy[part], mass, size)
        return _from_sums(size, key, sums, marks)

    held: list[Bins] = []
    for part in backend.map(bin_batch, range(0, len(xy), BATCH)):
        held.append(part)
        if sum(map(len, held[1:])) > 4 * len(held[0]):
            held = [merge(held)]
    return merge(held)


def merge(parts: Sequence[Bins]) -> Bins:
    """The bins of all the parts' points together. The parts share one bin size."""
    if len(parts) == 1 or not any(map(len, parts)):
        return parts[0]
    size = parts[0].size
    key, cell = group(*unpack(np.concatenate([part.key for part in parts])))
    sums, marks = np.zeros((8, len(key))), np.zeros(len(key), dtype=np.uint64)
    for part, at in zip(parts, np.split(cell, np.cumsum([len(part) for part in parts[:-1]]))):
        u, v = (axis / size - corner for axis, corner in zip(part.xy.T, unpack(part.key)))
        xx, xy, yy = part.scatter.T
        moments = (part.weight * term for term in (u, v, xx + u * u, xy + u * v, yy + v * v))
        for total, term in zip(sums, (part.count, part.weight2, part.weight, *moments)):
            total[at] += term  # no cell stands twice in one part
        marks[at] |= part.marks
    return _from_sums(size, key, sums, marks)


def _from_sums(size: float, key: np.ndarray, sums: np.ndarray, marks: np.ndarray) -> Bins:
    """Bins from what the kernels' `accumulate` returns."""
    count, weight2, weight = (column.copy() for column in sums[:3])
    u, v, uu, uv, vv = (column / weight for column in sums[3:])
    xy, scatter = np.empty((len(key), 2)), np.empty((len(key), 3), dtype=np.float32)
    col, row = unpack(key)
    xy[:, 0], xy[:, 1] = (col + u) * size, (row + v) * size
    scatter[:, 0], scatter[:, 1], scatter[:, 2] = np.abs(uu - u * u), uv - u * v, np.abs(vv - v * v)
    return Bins(size, key, xy, count, weight, weight2, marks, scatter)
