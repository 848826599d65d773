"""Parting what only looks joined from above: the levels of an overpass, and two carriageways.

Each edge of a divided road is doubled, one for each direction. Then, at every junction, the arms
are grouped by the passes that lead from one to another, and each group gets a node of its own.
"""

from __future__ import annotations

import numpy as np

from ..progress import Tick
from ..structures.arrays import (
    add_up,
    direction,
    firsts,
    key_pair,
    largest,
    pair_key,
    ranges,
)
from ..structures.graph import Graph, components
from .cutting import Tracks
from .fitting import fit
from .links import Links, flow_of, road_graph
from .matching import Match, edge_spans, with_flow

# Two directions are on carriageways of their own if their fixes lie this many units apart, ...
APART = 1.4
# ... and this many standard deviations, so that they hardly overlap, ...
APART_DEVIATIONS = 3.0
# ... with this many passes each way, as the error of one track can last, ...
APART_PASSES = 3
# ... along this many edges. Carriageways then go on while this share of the gap is left.
APART_EDGES, STILL_APART = 10, 0.7
# Edges on either side over which the gap is measured.
GAP_WINDOW = 8
# Units. Junctions joined by a shorter link are one crossing: the lines of an X seldom meet exactly.
ONE_CROSSING = 4.0
# Edges at either end of a run of passes whose turns do not count: its end may be matched wrongly.
LOOSE_END = 3
# With no turn seen, a crossing has none if the passes on its two roads multiply to this: 3 and 4,
# or 1 and 12. Fewer may all have gone straight on by chance.
NO_TURN_PASSES = 12.0


def separate(links: Links, tracks: Tracks, match: Match, overpasses: bool, tick: Tick) -> Graph:
    """The links, with nodes only where tracks pass from one line to another."""
    passes = match.passes()
    roads = with_flow(links, passes, tracks.weight)
    divided, shift = _carriageways(links, roads, match)
    first, stop = edge_spans(links, passes)
    owner, rank = ranges(stop - first)
    back = passes.lane[owner] % 2
    edge = np.where(back, stop[owner] - 1 - rank, first[owner] + rank)
    run = np.cumsum(~passes.follows)[owner]
    run = np.cumsum(firsts(run) | ~firsts(edge))
    # Strand 2e + 1 is the backward carriageway of a divided edge e, and 2e is all else of it.
    strand, weight = 2 * edge + back * divided[edge], tracks.weight[passes.step[owner]]
    tick()

    degree = links.degree
    short = (links.length < ONE_CROSSING) & (degree[links.tail] > 2) & (degree[links.head] > 2)
    crossing = components(len(roads.xy), roads.edges[short[links.link]])
    inner = short[links.link[edge]]
    # Arm 2s is the start of strand s, and 2s + 1 its end.
    place = crossing[np.repeat(roads.edges, 2, axis=0).ravel()]
    outer = np.flatnonzero(~inner)
    i, j = outer[:-1], outer[1:]
    arrive, leave = 2 * strand[i] + 1 - back[i], 2 * strand[j] + back[j]
    through = (run[i] == run[j]) & (place[arrive] == place[leave])
    size = np.bincount(run)
    since = ranges(size)[1]
    until = size[run] - 1 - since
    arms = np.bincount(crossing, roads.degrees())
    sure = through & ((arms[place[arrive]] == 2) | (np.minimum(since[i], until[j]) >= LOOSE_END))
    tick()
    group, main = _group_arms(place, arrive[sure], leave[sure], weight[i[sure]])
    tick()
    # Carriageways that end side by side do not meet.
    group = np.where(arms[place] == 1, np.arange(len(group)), group)
    # Bus routes cross without turning, yet a town is one network.
    driven = np.flatnonzero(np.bincount(strand[outer]))
    used = np.column_stack([2 * driven, 2 * driven + 1])
    network = components(len(group), group[used])[group]
    apart = np.bincount(
        place[used.ravel()], (network != network[main[place]])[used.ravel()], len(main)
    )
    joined = (arms > 2) & ((apart > 0) | (not overpasses))
    group = np.where(joined[place], main[place], group)

    # An edge within a crossing goes with the arms that the pass came from and went to.
    inner = np.flatnonzero(inner)
    visit, inside = np.searchsorted(i, inner) - 1, crossing[roads.edges[edge[inner], 0]]
    agreed = np.append(np.where(through & (group[arrive] == group[leave]), group[leave], -1), -1)
    whole = np.bincount(place, group != main[place])[inside] == 0
    goes_with = np.where(whole, main[inside], agreed[visit])
    inner, goes_with = inner[goes_with >= 0], goes_with[goes_with >= 0]
    keys, copy = np.unique(pair_key(strand[inner], goes_with), return_inverse=True)
    copied, goes_with = key_pair(keys).T
    flow = np.vstack(
        [
            _flow(strand[outer], back[outer], weight[outer], 2 * len(divided))[driven],
            _flow(copy, back[inner], weight[inner], len(keys)),
        ]
    )
    strand = np.append(driven, copied)
    groups = np.vstack([group[used], np.column_stack([goes_with, goes_with])])

    keys, ends = np.unique(pair_key(roads.edges[strand // 2], groups), return_inverse=True)
    ends = ends.ravel()
    moves = add_up(ends, np.repeat(shift[strand], 2), len(keys)) / np.bincount(ends)
    parted = road_graph(roads.z[key_pair(keys)[:, 0]] + moves, ends.reshape(-1, 2), flow)

    new = np.full(2 * len(divided), -1)
    new[strand] = np.arange(len(strand))
    new[np.bincount(strand, minlength=len(new)) > 1] = -1
    edge = new[2 * match.edge + match.lane % 2 * divided[match.edge]]
    on = (match.lane >= 0) & (edge >= 0)
    tick()
    return fit(parted, tracks.z[on], edge[on], match.along[on]) if on.any() else parted


def _flow(strand: np.ndarray, back: np.ndarray, weight: np.ndarray, size: int) -> np.ndarray:
    """(size, 2): the weight of the passes along and against each strand."""
    return np.bincount(2 * strand + back, weight, 2 * size).reshape(-1, 2)


def _carriageways(links: Links, roads: Graph, match: Match) -> tuple[np.ndarray, np.ndarray]:
    """Mask of the edges that are divided, and the way from each edge to each of its strands."""
    size, means, squares, fixes = len(links.link), [], 0.0, 0.0
    for back in (0, 1):
        on = (match.lane >= 0) & (match.lane % 2 == back)
        count, total, square = (
            links.around(np.bincount(match.edge[on], match.offset[on] ** power, size), GAP_WINDOW)
            for power in range(3)
        )
        means.append(np.where(count >= APART_PASSES, total / np.maximum(count, 1), np.nan))
        squares, fixes = squares + square - total * means[-1], fixes + count
    deviation = np.sqrt(np.maximum(squares, 0) / np.maximum(fixes - 2, 1))
    gap = np.abs(means[0] - means[1]) / np.maximum(APART, APART_DEVIATIONS * deviation)
    possible = (gap > STILL_APART) & (flow_of(roads).min(axis=1) >= APART_PASSES)
    road = components(len(roads.xy), roads.edges[possible])[roads.edges[:, 0]]
    divided = possible & (np.bincount(road, possible & (gap > 1)) >= APART_EDGES)[road]
    left = np.where(divided[:, None], np.column_stack(means), 0)
    return divided, (left * 1j * direction(links.vector)[:, None]).ravel()


def _group_arms(
    place: np.ndarray, arrive: np.ndarray, leave: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each arm's group, from its place and the passes between arms; and each place's busiest.

    A group has the number of its first arm.
    """
    n = len(place)
    label = components(n, np.column_stack([arrive, leave]))
    group = np.unique(label, return_index=True)[1][label]
    passes = np.bincount(group[arrive], weight * (arrive != leave), n)[group]
    order = np.lexsort((-passes, place))
    main = np.zeros(place.max() + 1, dtype=np.int64)
    main[place[order[firsts(place[order])]]] = group[order[firsts(place[order])]]
    most = largest(place, passes, len(main))[place]
    alone = passes * most >= NO_TURN_PASSES
    return np.where(alone, group, main[place]), main
