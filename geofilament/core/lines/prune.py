"""Keep the parts of a graph whose evidence pays for their length."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import minimum_spanning_tree

from ..graph import components
from .net import Net, best_of

SPUR = 4.0
GAP = 10.0
PIECE = 10.0
LOOP = 2.0


def prune(net: Net, gain: np.ndarray, height: np.ndarray, strictness: float = 1.0) -> Net:
    """`gain` per unit length and `height` of the density are given for each vertex."""
    while len(net.edges):
        rate = gain[net.chains.vertices]
        earned = net.step * (rate + np.roll(rate, 1)) / 2
        keep = _paying(net, earned, height, strictness)
        keep[net.chains.first] = True
        if keep.all():
            break
        net, former = net.keeping(keep).compact()
        gain, height = gain[former], height[former]
    return net


def _paying(net: Net, earned: np.ndarray, height: np.ndarray, strictness: float) -> np.ndarray:
    runs = net.chains
    owner, entry = runs.owner, np.arange(len(earned))
    balance = np.cumsum(earned)
    balance -= balance[runs.first][owner]
    total = balance[runs.last]
    head, tail = runs.vertices[runs.first], runs.vertices[runs.last]
    free_head, free_tail = net.degree[head] == 1, net.degree[tail] == 1

    # Free ends are cut back to where the balance is best.
    start = np.where(free_head, _argmax(net, -balance), runs.first)
    stop = np.where(free_tail, _argmax(net, np.where(entry < start[owner], -np.inf, balance)), runs.last)
    keep = (entry > start[owner]) & (entry <= stop[owner])
    whole = (start == runs.first) & (stop == runs.last)

    # The stretch that loses most goes if it costs more than a gap.
    lift = owner * (np.ptp(balance) + 1)
    peak = np.maximum.accumulate(balance + lift) - lift
    bottom = _argmax(net, peak - balance)
    top = np.maximum.accumulate(np.where(peak - balance < 1e-6, entry, 0))[bottom]
    cut = whole & ((peak - balance)[bottom] > GAP)

    # So does the weakest link of a loop, unless its chain pays.
    lowest = np.minimum.reduceat(height[runs.vertices], runs.first)
    closing = ~_spanning(len(net.z), head, tail, lowest)
    drop = closing & (total < LOOP * strictness)
    keep &= ~(cut[owner] & (entry > top[owner]) & (entry <= bottom[owner]))

    # Of the spurs at one junction only the poorest goes: the other may be the line's own end.
    worth = balance[stop] - balance[start]
    spurs = np.flatnonzero((free_head != free_tail) & (worth < SPUR * strictness))
    drop[spurs[best_of(np.where(free_head, tail, head)[spurs], -worth[spurs])]] = True
    keep &= ~drop[owner]

    piece = components(len(net.z), np.column_stack([head, tail]))[head]
    settled = np.bincount(piece, runs.total(~keep) > 1) == 0
    best_case = np.where(settled, np.bincount(piece, total), np.bincount(piece, runs.total(np.maximum(earned, 0))))
    return keep & (best_case >= PIECE * strictness)[piece][owner]


def _argmax(net: Net, values: np.ndarray) -> np.ndarray:
    """The first entry of each chain at which `values` are highest."""
    runs = net.chains
    at_top = values == np.maximum.reduceat(values, runs.first)[runs.owner]
    return np.minimum.reduceat(np.where(at_top, np.arange(len(values)), len(values)), runs.first)


def _spanning(n: int, head: np.ndarray, tail: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """Which chains make up the strongest forest."""
    order = np.argsort(-strength, kind="stable")
    low, high = np.minimum(head, tail)[order], np.maximum(head, tail)[order]
    rank = np.unique(low * n + high, return_index=True)[1]
    rank = rank[low[rank] != high[rank]]
    ends = low[rank].astype(np.int32), high[rank].astype(np.int32)
    tree = minimum_spanning_tree(csr_matrix((rank + 1.0, ends), shape=(n, n)))
    spanning = np.zeros(len(head), dtype=bool)
    spanning[order[tree.data.astype(np.int64) - 1]] = True
    return spanning
