"""A sample of positions that depends neither on the order of the rows nor on how they are split.

It keeps the positions whose hashes are lowest, so the repeats of a position stay together, the
samples of parts merge into the sample of the whole, and any start of it is a sample too.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_NO_LIMIT = 2**64 - 1
# Rows hashed at once, so that the temporaries stay in the processor's cache.
_CHUNK = 1 << 14
# Odd constants with well-mixed bits, from the SplitMix64 generator.
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@dataclass(frozen=True)
class Sample:
    """Distinct positions in the order of their hashes, each with the totals of its rows."""

    key: np.ndarray
    xy: np.ndarray
    weight: np.ndarray
    count: np.ndarray
    first_row: np.ndarray
    limit: int = _NO_LIMIT
    """Every position with a hash up to this is in the sample."""

    def __len__(self) -> int:
        return len(self.key)

    @property
    def rate(self) -> float:
        """The share of all positions that the sample holds."""
        return self.limit / _NO_LIMIT

    def take(self, rows: np.ndarray | slice, limit: int | None = None) -> Sample:
        """Some of the positions."""
        columns = (self.key, self.xy, self.weight, self.count, self.first_row)
        key, xy, weight, count, first_row = (column[rows] for column in columns)
        return Sample(key, xy, weight, count, first_row, self.limit if limit is None else limit)

    def head(self, size: int) -> Sample:
        """The sample of at most `size` positions."""
        return self if len(self) <= size else self.take(slice(size), int(self.key[size - 1]))

    def in_row_order(self) -> Sample:
        """The same positions, in the order in which they first appear in the input."""
        return self.take(np.argsort(self.first_row, kind="stable"))


def draw(
    xy: np.ndarray, weight: np.ndarray | None, size: int, first_row: int, limit: int = _NO_LIMIT
) -> Sample:
    """Sample one batch. Hashes above `limit` are known not to be wanted."""
    key = _hash(xy)
    guess = min(limit, int(1.1 * size / max(len(key), 1) * _NO_LIMIT))
    while True:
        rows = np.flatnonzero(key <= np.uint64(guess))
        ones = np.ones(len(rows), dtype=np.int64)
        weights = ones.astype(np.float64) if weight is None else weight[rows]
        chosen = np.take(xy, rows, axis=0)
        sample = _distinct(Sample(key[rows], chosen, weights, ones, first_row + rows, guess))
        if len(sample) >= size or guess == limit:
            return sample.head(size)
        guess = min(limit, int(guess * 1.2 * size / max(len(sample), 1)) + 1)  # many repeats


def merge(samples: list[Sample], size: int) -> Sample:
    """The sample of all the rows that `samples` were drawn from."""
    limit = min(sample.limit for sample in samples)
    columns = zip(*((s.key, s.xy, s.weight, s.count, s.first_row) for s in samples))
    key, xy, weight, count, first_row = map(np.concatenate, columns)
    joined = Sample(key, xy, weight, count, first_row, limit)
    return _distinct(joined.take(key <= np.uint64(limit))).head(size)


def _distinct(sample: Sample) -> Sample:
    if len(sample) == 0:
        return sample
    order = np.argsort(sample.key)
    key = sample.key[order]
    starts = np.flatnonzero(np.r_[True, key[1:] != key[:-1]])
    return Sample(
        key[starts],
        np.take(sample.xy, order[starts], axis=0),
        np.add.reduceat(sample.weight[order], starts),
        np.add.reduceat(sample.count[order], starts),
        np.minimum.reduceat(sample.first_row[order], starts),
        sample.limit,
    )


def _hash(xy: np.ndarray) -> np.ndarray:
    keys = np.zeros(len(xy), dtype=np.uint64)
    half = np.uint64(32)
    for start in range(0, len(xy), _CHUNK):
        key = keys[start : start + _CHUNK]
        for axis, mixer in enumerate(_MIXERS):
            key += (xy[start : start + _CHUNK, axis] + 0.0).view(np.uint64)  # -0.0 becomes 0.0
            key ^= key >> half
            key *= mixer
            key ^= key >> half
        key *= _MIXERS[0]
    return keys
