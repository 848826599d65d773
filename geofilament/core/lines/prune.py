"""Keep the parts of a graph whose evidence pays for their length."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import minimum_spanning_tree

from ..graph import components
from .net import Net, best_of

SPUR = 1.5
GAP = 10.0
PIECE = 10.0
LOOP = 1.5
SHARED = 2.0


def prune(net: Net, gain: np.ndarray, height: np.ndarray, strictness: float = 1.0) -> Net:
    """`gain` per unit length and `height` of the density are given for each vertex."""
    # What loses goes first: until then a real line is in pieces too short to pay for anything.
    for level in (0.0, strictness):
        while len(net.edges):
            rate = gain[net.chains.vertices]
            earned = net.step * (rate + np.roll(rate, 1)) / 2
            keep = _paying(net, earned, height, level, strictness)
            keep[net.chains.first] = True
            if keep.all():
                break
            net, former = net.keeping(keep).compact()
            gain, height = gain[former], height[former]
    return net


OWN = 2.5
INNER = 10.0
FAINT = 0.3
TAIL = 2.0
STRAY = 0.08


def dock(net: Net, gain: np.ndarray, excess: np.ndarray, surround: np.ndarray) -> Net:
    """Cut off faint tails: a strong line that stops would else wander on through stray points."""
    entry = np.arange(len(gain))
    level = net.running_mean(excess * (net.to_junction > OWN), 4)
    nearby = np.max([level[net.shifted(entry, by)] for by in range(-16, 17, 4)], axis=0)
    rate = gain - TAIL * (excess < FAINT * nearby) * surround / (surround + STRAY)
    balance = np.cumsum(rate * net.share)
    start, stop = _best_ends(net, balance)
    owner = net.chains.owner
    short = (stop - start < 4)[owner]
    keep = short | (entry > start[owner]) & (entry <= stop[owner])
    return net.keeping(keep & ~_worst_stretch(net, balance, INNER)).compact()[0]


def _worst_stretch(net: Net, balance: np.ndarray, limit: float) -> np.ndarray:
    """The entries of the stretch of each chain that loses most, if that is more than `limit`."""
    owner, entry = net.chains.owner, np.arange(len(balance))
    lift = owner * (np.ptp(balance) + 1)
    loss = np.maximum.accumulate(balance + lift) - lift - balance
    bottom = _argmax(net, loss)
    top = np.maximum.accumulate(np.where(loss < 1e-6, entry, 0))[bottom]
    return (loss[bottom] > limit)[owner] & (entry > top[owner]) & (entry <= bottom[owner])


def _best_ends(net: Net, balance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each chain's first and last entry, once free ends are cut back to the best balance."""
    runs = net.chains
    free = net.degree[runs.vertices] == 1
    start = np.where(free[runs.first], _argmax(net, -balance), runs.first)
    onward = np.where(np.arange(len(balance)) < start[runs.owner], -np.inf, balance)
    return start, np.where(free[runs.last], _argmax(net, onward), runs.last)


def _paying(net: Net, earned: np.ndarray, height: np.ndarray, strictness: float, floor: float) -> np.ndarray:
    runs = net.chains
    owner, entry = runs.owner, np.arange(len(earned))
    balance = np.cumsum(earned)
    balance -= balance[runs.first][owner]
    total = balance[runs.last]
    head, tail = runs.vertices[runs.first], runs.vertices[runs.last]
    free_head, free_tail = net.degree[head] == 1, net.degree[tail] == 1

    start, stop = _best_ends(net, balance)
    keep = (entry > start[owner]) & (entry <= stop[owner])
    whole = (start == runs.first) & (stop == runs.last)

    # The stretch that loses most goes if it costs more than a gap.
    keep &= ~(whole[owner] & _worst_stretch(net, balance, GAP))

    # So does the weakest link of a loop, unless its chain pays.
    borrowed = np.zeros(len(runs))
    if strictness:
        borrowed = runs.total(np.maximum(earned, 0) * keep * (net.to_junction < SHARED))
    drop = (total - borrowed < LOOP * strictness) & ~free_head & ~free_tail
    ends, pair = np.unique(np.append(head, tail), return_inverse=True)
    pair = pair.reshape(2, -1)
    if drop.any():
        lowest = np.minimum.reduceat(height[runs.vertices], runs.first)
        drop &= ~_spanning(len(ends), *pair, lowest)

    # Of the spurs at one junction only the poorest goes: the other may be the line's own end.
    worth = balance[stop] - balance[start] - borrowed
    spurs = np.flatnonzero((free_head != free_tail) & (worth < SPUR * strictness))
    drop[spurs[best_of(np.where(free_head, tail, head)[spurs], -worth[spurs])]] = True
    keep &= ~drop[owner]

    piece = components(len(ends), pair.T)[pair[0]]
    settled = (np.bincount(piece, runs.total(~keep) > 1) == 0) & (strictness > 0)
    best_case = np.where(
        settled, np.bincount(piece, total), np.bincount(piece, runs.total(np.maximum(earned, 0)))
    )
    return keep & (best_case >= PIECE * max(strictness, floor))[piece][owner]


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
