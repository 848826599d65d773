"""Keep the parts of a graph whose evidence pays for their length.

A gain is evidence less cost, per bandwidth of length. The sums below are of gain over length.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import minimum_spanning_tree

from ..progress import Tick, no_tick
from ..structures.arrays import pair_key
from ..structures.graph import components
from .evidence import SPARSE
from .net import Net, best_of

# What a free end costs. A network of its own has two, as chance may start one anywhere; and a
# stretch that loses more than one is cut out of its line.
END_COST = 5.0

# What a dead end, or a chain that closes a loop, must earn.
JUNCTION_COST = 1.2

# Bandwidths within which two crests merge, so that a chain's evidence may be that of the other.
RESOLUTION = 2.0


def prune(
    net: Net, gain: np.ndarray, height: np.ndarray, strictness: float = 1.0, tick: Tick = no_tick
) -> Net:
    """`gain` and the `height` of the density are given for each vertex."""
    if _earned(net, np.maximum(gain, 0)[net.chains.vertices]).sum() < 2 * END_COST * strictness:
        return Net(net.xy[:0], net.edges[:0])
    net = net.moved(net.z, gain=gain, height=height)
    # What loses goes first: until then a real line is in pieces too short to pay for anything.
    for margin in (0.0, strictness):
        while len(net.edges):
            tick()
            keep = _paying(net, margin, 2 * END_COST * strictness)
            keep[net.chains.first] = True
            if keep.all():
                break
            net = net.keeping(keep).compact()
    net = _without_rungs(net) if len(net.edges) else net
    return Net(net.xy, net.edges)


def _without_rungs(net: Net) -> Net:
    """Drop the links that earn nothing in the dip between two dense lines."""
    runs, rate, height = net.chains, net.values["gain"][net.chains.vertices], net.values["height"]
    ends = runs.vertices[np.stack([runs.first, runs.last])]
    dip = np.maximum(np.minimum.reduceat(height[runs.vertices], runs.first), SPARSE)
    rung = ((net.degree[ends] > 2) & (height[ends] > 2 * dip)).all(axis=0)
    rung &= runs.total(_earned(net, rate)) < _borrowed(net, rate)
    return net.keeping(~rung[runs.owner]).compact()


def _borrowed(net: Net, rate: np.ndarray, keep: np.ndarray | bool = True) -> np.ndarray:
    """What each chain earns so near a junction that it may be the other line's."""
    near = net.to_junction < RESOLUTION
    return net.chains.total(_earned(net, np.maximum(rate, 0) * near) * keep)


def _earned(net: Net, rate: np.ndarray) -> np.ndarray:
    """The gain on the edge that leads up to each entry."""
    return net.step * (rate + np.roll(rate, 1)) / 2


def _paying(net: Net, margin: float, least: float) -> np.ndarray:
    """The entries that survive one round. Spurs and loops pay `margin` times their price."""
    runs, rate, height = net.chains, net.values["gain"][net.chains.vertices], net.values["height"]
    owner, earned = runs.owner, _earned(net, rate)
    balance = np.cumsum(earned)
    balance -= balance[runs.first][owner]
    total = balance[runs.last]
    head, tail = runs.vertices[runs.first], runs.vertices[runs.last]
    free_head, free_tail = net.degree[head] == 1, net.degree[tail] == 1

    start, stop = _best_ends(net, balance)
    whole = (start == runs.first) & (stop == runs.last)
    keep = _between(net, start, stop) & ~(whole[owner] & _gaps(net, balance))

    # The weakest link of a loop goes, unless its chain pays.
    borrowed = _borrowed(net, rate, keep) if margin else 0.0
    drop = (total - borrowed < JUNCTION_COST * margin) & ~free_head & ~free_tail
    number = np.zeros(len(net.z), dtype=np.int64)
    number[head] = number[tail] = 1
    number = np.cumsum(number) - 1
    n, pair = int(number[-1]) + 1, np.column_stack([number[head], number[tail]])
    if drop.any():
        drop &= ~_spanning(n, pair, np.minimum.reduceat(height[runs.vertices], runs.first))

    # Of the spurs at one junction only the poorest goes: the other may be the line's own end.
    worth = balance[stop] - balance[start] - borrowed
    spurs = np.flatnonzero((free_head != free_tail) & (worth < JUNCTION_COST * margin))
    drop[spurs[best_of(np.where(free_head, tail, head)[spurs], -worth[spurs])]] = True
    keep &= ~drop[owner]

    # A network that is still shedding what loses is judged by what it could come to.
    piece = components(n, pair)[pair[:, 0]]
    settled = (np.bincount(piece, runs.total(~keep) > 1) == 0) & (margin > 0)
    best_case = np.where(
        settled, np.bincount(piece, total), np.bincount(piece, runs.total(np.maximum(earned, 0)))
    )
    return keep & (best_case >= least)[piece][owner]


def _best_ends(net: Net, balance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each chain's first and last entry, once free ends are cut back to the best balance.

    No cut passes a stretch that could stand alone.
    """
    runs = net.chains
    owner, entry = runs.owner, np.arange(len(balance))
    free = net.degree[runs.vertices] == 1
    paid = balance + _running_max(owner, -balance) >= 2 * END_COST
    passed = np.maximum.accumulate(np.where(paid, owner, -1)) == owner
    start = _argmax(net, np.where(passed, -np.inf, -balance))
    start = np.where(free[runs.first], start, runs.first)
    will_pay = _running_max(-owner[::-1], balance[::-1])[::-1] - balance >= 2 * END_COST
    coming = np.minimum.accumulate(np.where(will_pay, owner, len(runs))[::-1])[::-1] == owner
    stop = _argmax(net, np.where(coming | (entry < start[owner]), -np.inf, balance))
    return start, np.where(free[runs.last], stop, runs.last)


def _gaps(net: Net, balance: np.ndarray) -> np.ndarray:
    """The entries of the stretch of each chain that loses most, if more than an end costs."""
    owner = net.chains.owner
    loss = _running_max(owner, balance) - balance
    if loss.max() <= END_COST:
        return np.zeros(len(loss), dtype=bool)
    bottom = _argmax(net, loss)
    top = np.maximum.accumulate(np.where(np.isclose(loss, 0, atol=1e-6), np.arange(len(loss)), 0))[
        bottom
    ]
    return (loss[bottom] > END_COST)[owner] & _between(net, top, bottom)


def _running_max(owner: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The highest value so far, starting afresh wherever `owner` rises."""
    lift = owner * (np.ptp(values) + 1)
    return np.maximum.accumulate(values + lift) - lift


def _between(net: Net, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """The entries whose edges lead from each chain's `start` to its `stop`."""
    owner = net.chains.owner
    entry = np.arange(len(owner))
    return (entry > start[owner]) & (entry <= stop[owner])


def _argmax(net: Net, values: np.ndarray) -> np.ndarray:
    """The first entry of each chain at which `values` are highest."""
    runs = net.chains
    at_top = np.flatnonzero(values == np.maximum.reduceat(values, runs.first)[runs.owner])
    return at_top[np.searchsorted(at_top, runs.first)]


def _spanning(n: int, pair: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """Which chains, each a pair of the `n` ends, make up the strongest forest."""
    order = np.argsort(-strength, kind="stable")
    low, high = np.minimum(*pair.T)[order], np.maximum(*pair.T)[order]
    rank = np.unique(pair_key(low, high), return_index=True)[1]
    rank = rank[low[rank] != high[rank]]
    ends = low[rank].astype(np.int32), high[rank].astype(np.int32)
    tree = minimum_spanning_tree(csr_matrix((rank + 1.0, ends), shape=(n, n)))
    spanning = np.zeros(len(pair), dtype=bool)
    spanning[order[tree.data.astype(np.int64) - 1]] = True
    return spanning
