"""Crossings, and which arms of a junction are one line."""

from __future__ import annotations

import math

import numpy as np

from .counts import BLUR
from .net import TURN_LIMIT, Net, dot, unit
from .prune import RESOLUTION


def _arms(net: Net) -> tuple[dict[int, list[int]], np.ndarray, np.ndarray]:
    """The arms at each junction; and for every arm a point on it and its way from there on."""
    entry, inward = net.arms
    length = np.tile(net.chain_lengths, 2)
    near = net.walk(entry, inward * np.minimum(RESOLUTION, length / BLUR))
    heading = unit(net.walk(entry, inward * 2 * BLUR) - near)
    at: dict[int, list[int]] = {}
    vertex = net.chains.vertices[entry]
    for arm in np.flatnonzero(net.degree[vertex] > 2).tolist():
        at.setdefault(int(vertex[arm]), []).append(arm)
    return at, near, heading


def merge_forks(net: Net) -> Net:
    """Make one node of two forks that are too near to tell apart, or are two lines crossing."""
    if not len(net.edges):
        return net
    at, near, heading = _arms(net)
    runs, n = net.chains, len(net.chains)
    head, tail = runs.vertices[runs.first], runs.vertices[runs.last]
    between = np.flatnonzero((net.degree[head] > 2) & (net.degree[tail] > 2) & (head != tail))
    entry, inward = net.arms
    keep = np.ones(len(net.points), dtype=bool)
    middles: list[complex] = []
    links = []
    taken: set[int] = set()
    for chain in between[np.argsort(net.chain_lengths[between], kind="stable")].tolist():
        a, b, length = int(head[chain]), int(tail[chain]), net.chain_lengths[chain]
        left = [arm for arm in at[a] if arm != chain]
        right = [arm for arm in at[b] if arm != chain + n]
        if a in taken or b in taken or {arm % n for arm in left} & {arm % n for arm in right}:
            continue
        arms, middle = left + right, (net.z[a] + net.z[b]) / 2
        if length > RESOLUTION and not _crossing(near[arms] - middle, heading[arms], length):
            continue
        taken |= {a, b}
        keep[runs.first[chain] : runs.last[chain] + 1] = False
        for arm in arms:
            # The last stretch of each arm bent towards the fork, so it is drawn afresh.
            steps = int(
                min(RESOLUTION, net.chain_lengths[arm % n] / BLUR) / net.step[runs.last[arm % n]]
            )
            stub = entry[arm] + inward[arm] * steps
            low, high = sorted((entry[arm], stub))
            keep[low + 1 : high + 1] = False
            links.append((runs.vertices[stub], len(net.z) + len(middles)))
        middles.append(middle)
    return net.keeping(keep).extended(
        np.array(middles), np.array(links, dtype=np.int64).reshape(-1, 2)
    )


def _crossing(offset: np.ndarray, heading: np.ndarray, length: float) -> bool:
    """Whether four arms, two from each fork, are two straight lines through the middle."""
    if len(offset) != 4:
        return False
    opposed = -dot(heading[:2, None], heading[2:])
    straight = max(opposed.diagonal().min(), opposed[::-1].diagonal().min())
    miss = np.abs(dot(offset, 1j * heading))
    aimed = miss.mean() < 1 and miss.max() < RESOLUTION
    return bool(straight > math.cos(TURN_LIMIT) and (length < BLUR or aimed))


def through(net: Net) -> np.ndarray:
    """Triples of vertices (before, junction, after) along the lines that run through junctions."""
    at, _, heading = _arms(net)
    entry, inward = net.arms
    beside = net.chains.vertices[entry + inward]
    triples = []
    for vertex, arms in at.items():
        opposed = -dot(heading[arms, None], heading[arms])
        while opposed.max() > math.cos(TURN_LIMIT):
            i, j = np.unravel_index(opposed.argmax(), opposed.shape)
            triples.append((beside[arms[i]], vertex, beside[arms[j]]))
            opposed[[i, j], :] = opposed[:, [i, j]] = -1
    return np.array(triples, dtype=np.int64).reshape(-1, 3)
