"""Small array tools. Places `z` are complex numbers, x + iy."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

# More than any index.
_PAIR_BASE = np.int64(2**32)


def as_complex(xy: np.ndarray) -> np.ndarray:
    """(..., 2) as (...). Like `as_pairs`, it shares the memory where it can."""
    return np.ascontiguousarray(xy, dtype=np.float64).view(np.complex128)[..., 0]


def as_pairs(z: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(z, dtype=np.complex128).view(np.float64).reshape(-1, 2)


def tree_of(z: np.ndarray) -> cKDTree:
    return quick_tree(as_pairs(z))


def quick_tree(xy: np.ndarray) -> cKDTree:
    """Built three times as fast as a balanced one, and searched nearly as fast."""
    return cKDTree(xy, balanced_tree=False, compact_nodes=False)


def direction(vectors: np.ndarray) -> np.ndarray:
    """Unit vectors; 0 stays 0."""
    return np.asarray(vectors / np.maximum(np.abs(vectors), 1e-12))


def ranges(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes laid end to end, each entry's group and its rank within it."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) - (np.cumsum(sizes) - sizes)[owner]


def rows_by_label(labels: np.ndarray, count: int) -> list[np.ndarray]:
    """The rows that have each of the labels from 0 to `count` - 1."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(1, count)))


def firsts(labels: np.ndarray) -> np.ndarray:
    """Mask of the entries that differ from the one before."""
    return np.append(True, labels[1:] != labels[:-1])[: len(labels)]


def rank_in_run(starts: np.ndarray) -> np.ndarray:
    """Entries since the last True of a mask."""
    index = np.arange(len(starts))
    return index - np.maximum.accumulate(index * starts)


def add_up(index: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """`np.bincount` for complex values."""
    return np.bincount(index, values.real, size) + 1j * np.bincount(index, values.imag, size)


def largest(index: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """The largest of each index's values, or 0."""
    order = np.argsort(values, kind="stable")
    most = np.zeros(size, dtype=values.dtype)
    most[index[order]] = values[order]
    return most


def find(keys: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each wanted value is among sorted keys (at least one), and whether it is there."""
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return at, keys[at] == wanted


def pair_key(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One number for each pair of indices, which sorts by the first and then by the second.

    It has 64 bits whatever the indices have: on Windows, numpy 1 counts in 32.
    """
    return np.asarray(np.asarray(first, dtype=np.int64) * _PAIR_BASE + second)


def key_pair(keys: np.ndarray) -> np.ndarray:
    """(n, 2): the indices of each `pair_key`."""
    return np.column_stack(np.divmod(keys, _PAIR_BASE))


def edge_key(edges: np.ndarray) -> np.ndarray:
    """One number for each of the (m, 2) edges, the same whichever way it points."""
    return pair_key(np.minimum(*edges.T), np.maximum(*edges.T))


def scramble(values: np.ndarray) -> np.ndarray:
    """A repeatable number from 0 to 1 for each float, by the SplitMix64 mixing function."""
    bits = (values + 0.0).view(np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray((bits >> np.uint64(11)) / 2.0**53)
