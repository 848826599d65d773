"""Free ends: where they stop, and the gaps that they bridge."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .detours import Detours
from .evidence import Profile, significance
from .net import Net, plane, unit
from .surface import Surface

# The share of a line's excess that is left at its end. Smoothing leaves half where points stop.
HALF = 0.55

# Bandwidths past the last points of a strong line in which their blur still passes for evidence.
BLUR = 3.0

# A tip is that blur, and not a thin stretch, under this share of its line's level, and this many
# standard errors below it.
LOW, FALLEN = 0.35, 3.0

# Bandwidths: the longest straight link from a free end to a line, and to an end that faces it.
BRIDGE, END_TO_END = 6.0, 8.0

# A link that turns by an angle, in radians, counts 1 + BEND angle² times its length.
BEND = 2.0

# Radians. A link may leave its end sideways, but not backwards.
SHARPEST = 1.7

# Bandwidths that a link must save on the way round. Less would make a tiny loop.
DETOUR = 12.0


def free_ends(net: Net) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each free end's entry, the sign that leads into its chain, and the way it points."""
    entry, inward = net.arms
    free = net.degree[net.chains.vertices[entry]] == 1
    entry, inward = entry[free], inward[free]
    return entry, inward, unit(net.points[entry] - net.walk(entry, inward * 2.5))


def pointing(net: Net) -> np.ndarray:
    """For each vertex the way it points if it is a free end, and else 0."""
    entry, _, heading = free_ends(net)
    ways = np.zeros(len(net.z), dtype=complex)
    ways[net.chains.vertices[entry]] = heading
    return ways


def finish(net: Net, surface: Surface, profile: Profile, only: np.ndarray | None = None) -> Net:
    """Move each free end out to where the density has fallen half way to the ground's."""
    entry, inward, heading = free_ends(net)
    inner = net.shifted(entry, inward * np.arange(8)[:, None])
    level = np.median(surface.at(net.points[inner]), axis=0)
    ground = np.median(profile.ground[inner] * surface.point_weight(net.points[inner]), axis=0)
    reach = np.arange(1, 17) / 4
    ahead = surface.at(net.points[entry] + reach[:, None] * heading)
    distance = np.cumprod(ahead > ground + HALF * (level - ground), axis=0).sum(axis=0) / 4
    grown = distance > 0
    if only is not None:
        grown &= np.isin(net.points[entry], only)
    z = (net.points[entry] + distance * heading)[grown]
    tips = net.chains.vertices[entry[grown]]
    return net.extended(z, np.column_stack([tips, len(net.z) + np.arange(len(z))]))


def retract(net: Net, surface: Surface) -> Net:
    """Draw back the free ends that lie out in the blur, to where the density has half fallen."""
    entry, inward, _ = free_ends(net)
    long = net.lengths[net.chains.owner[entry]] > 3 * BLUR
    entry, inward = entry[long], inward[long]
    back = np.arange(0, BLUR, 0.125)
    tail = net.walk(entry, inward * back[:, None])
    inner = net.walk(entry, inward * (BLUR + back[::3, None]))
    level, heights = np.median(surface.at(inner), axis=0), surface.at(tail)
    high, weight = heights > HALF * level, surface.point_weight(inner[0])
    fallen = significance(level / weight, heights[0] / weight) > FALLEN
    cut = np.flatnonzero(fallen & high.any(axis=0) & (heights[0] < LOW * level))
    step = high.argmax(axis=0)[cut]
    # The vertices that are passed gather at the new end, and resampling removes them.
    passed = net.shifted(entry[cut], inward[cut] * np.arange(len(back))[:, None])
    beyond = np.abs(net.along[passed] - net.along[entry[cut]]) < back[step]
    z = net.z.copy()
    z[net.chains.vertices[passed[beyond]]] = np.broadcast_to(tail[step, cut], passed.shape)[beyond]
    return Net(z, net.edges)


def links(net: Net, reach: float = 1.0, side: np.ndarray | None = None) -> np.ndarray:
    """Pairs of vertices that join free ends to the near line or end that they point at.

    With `side`, a value for each vertex, only vertices of different sides are joined.
    """
    heading = pointing(net)
    source, target = within(net, np.flatnonzero(heading), END_TO_END)
    span = net.z[target] - net.z[source]
    length = np.abs(span)
    turn = np.abs(np.angle(span * heading[source].conj()))
    facing = np.abs(np.angle(-span * heading[target].conj()))
    cost = length * (1 + BEND * turn**2) / BRIDGE
    mutual = length * (1 + BEND * (turn**2 + facing**2) / 4) / END_TO_END
    cost = np.where(net.degree[target] == 1, np.minimum(cost, mutual), cost)
    differ = source != target if side is None else side[source] != side[target]
    possible = np.flatnonzero((cost < reach) & differ & (turn < SHARPEST))
    possible = possible[np.argsort(cost[possible], kind="stable")]
    return shortcuts(net, source[possible], target[possible], DETOUR + length[possible])


def within(net: Net, tips: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of a tip and a vertex near it."""
    if not len(tips):
        return tips, tips
    near = cKDTree(plane(net.z)).query_ball_point(plane(net.z[tips]), distance)
    return np.repeat(tips, [len(found) for found in near]), np.concatenate(near).astype(np.int64)


def shortcuts(net: Net, source: np.ndarray, target: np.ndarray, detour: np.ndarray) -> np.ndarray:
    """Each source's first link, unless a way round is no longer than its `detour`."""
    detours, pairs, done = Detours(net), [], set()
    for a, b, limit in zip(source.tolist(), target.tolist(), detour.tolist()):
        if a in done:
            continue
        done.add(a)
        if not detours.within(a, b, limit):
            detours.join(a, b, abs(net.z[b] - net.z[a]))
            pairs.append((a, b))
            done.add(b)
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)
