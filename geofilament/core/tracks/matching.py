"""Map matching: the likeliest way of each track over the network, by the Viterbi algorithm.

A fix lies on one of a few lanes near it, or off the network. Costs are negative log-likelihoods.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compute.background import side_by_side
from ..progress import Tick
from ..structures.arrays import as_pairs, firsts, ranges, tree_of
from ..structures.cell_index import group, unpack
from ..structures.graph import Graph
from .cutting import Tracks
from .links import Links, flow_of, lane_of, opposite, road_graph
from .routes import Routes

# Units. A fix is off the network beyond this distance.
REACH = 3.0
# Units. The standard deviation of a fix about its road.
SCATTER = 0.8
# Links that a fix may be on, and the nearest edges among which they are sought.
CANDIDATES, NEAREST = 3, 8
# Units by which a route may be longer than any step, for a cost of 1.
SLACK = 0.8
# A link that nobody has driven counts this much longer, so that traffic gathers on one of two.
UNTRIED = 0.15
# A lane counts this much longer, and a fix on it costs this much, if all traffic runs against it.
WRONG_WAY, WRONG_WAY_FIX = 0.3, 1.0
# Where a map forbids the lane, both count this many times.
FORBIDDEN = 3.0
# A pass goes on over so many fixes that are off the network, though their steps are not driven.
STRAYED = 3
# Routes are sought that cost up to this many times the longest step.
ROUTE_REACH = 1.4
# Units. A link that is this much farther from a fix than the nearest is no candidate.
FARTHER = 1.5
# Fixes decided together, and those on either side that are looked at as well.
WINDOW, MARGIN = 48, 6
# Fixes matched at a time, by one thread.
BATCH = 1 << 13

# A fix has a state for each lane of each candidate, and this one for being off the network.
_OFF = 2 * CANDIDATES


class Costs(NamedTuple):
    off_at: float
    """Units from a road at which a fix is as likely to be off the network as on it."""
    slack_share: float
    """A route may be longer than its step by this share more, for a cost of 1."""
    broken: float
    """A step is not driven on the network if its route costs more."""
    leaving: float
    """Of leaving or joining the network."""
    turning: float
    """Of turning round at a fix."""
    staying: float = 0.0
    """Of a step from one fix that is off the network to another."""
    behind: float = 0.0
    """Units by which scatter may put a fix behind the one before it, with no turn."""

    def detour(self, route: np.ndarray, chord: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(route - chord) / (SLACK + self.slack_share * chord))


# A network that is still being made lacks streets, and a fix leaves it readily. A map lacks few.
WHILE_MENDING, ON_A_MAP = (
    Costs(2.2, 0.15, 6.0, 2.0, 2.0),
    Costs(5.0, 0.05, 20.0, 10.0, 4.0, 10.0, 2.0),
)


class Passes(NamedTuple):
    """Stretches driven without a turn, in order. Places are shares of the lane's length."""

    step: np.ndarray
    lane: np.ndarray
    start: np.ndarray
    end: np.ndarray
    follows: np.ndarray
    """Whether it goes on from the one before."""


class Match(NamedTuple):
    lane: np.ndarray
    """For each fix, its lane, or -1 if it is off the network; ..."""
    edge: np.ndarray
    along: np.ndarray
    """... the share of that edge's length at which it lies, ..."""
    offset: np.ndarray
    """... and its distance to the left of the edge."""
    route: np.ndarray
    """For each fix, the length of the route to the next; infinite if there is none."""
    legs: Passes
    """Each step's part of each pass."""

    def passes(self) -> Passes:
        legs = self.legs
        begins = firsts(legs.lane) | ~legs.follows | (legs.start < np.roll(legs.end, 1) - 0.5)
        first = np.flatnonzero(begins)
        end = legs.end[np.roll(begins, -1)]
        return Passes(
            legs.step[first], legs.lane[first], legs.start[first], end, legs.follows[first]
        )


class Matcher:
    """Matches tracks to `links`. Steps longer than `longest` units may find no route.

    `way` is for links from a map: 1 if one is one-way as drawn, -1 if against that, else 0.
    """

    def __init__(self, links: Links, longest: float, way: np.ndarray | None = None) -> None:
        self.links, self._costs = links, WHILE_MENDING if way is None else ON_A_MAP
        flow = np.column_stack([links.mean(way) for way in flow_of(links.roads).T])
        # From 0 to nearly 1, as the traffic shows that a lane is the wrong way of a one-way road.
        self._wrong = np.maximum((flow[:, ::-1] - 9 * flow) / (flow[:, ::-1] + 4), 0).ravel()
        if way is not None:
            self._wrong = FORBIDDEN * (np.outer(way, [1, -1]) < 0).ravel()
        untried = np.repeat(1 / np.sqrt(1 + flow.sum(axis=1)), 2)
        untried *= way is None
        self._cost = np.repeat(links.length, 2) * (1 + UNTRIED * untried + WRONG_WAY * self._wrong)
        self._routes = Routes(links, self._cost, ROUTE_REACH * longest)
        self._tree = tree_of(links.middle)

    def match(self, tracks: Tracks, tick: Tick, threads: int = 1) -> Match:
        def choose(start: int, tick: Tick) -> list[np.ndarray]:
            tick()
            rows = slice(max(start - MARGIN, 0), start + BATCH + MARGIN)
            found = self._choose(tracks.z[rows], tracks.track[rows])
            return [column[start - rows.start :][:BATCH] for column in found]

        starts = range(0, len(tracks.z), BATCH)
        chosen = side_by_side(choose, starts, min(threads, len(starts)), tick)
        lane, edge, along, offset = map(np.concatenate, zip(*chosen))
        return Match(lane, edge, along, offset, *self._drive(tracks, lane, edge, along))

    def _candidates(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each (fixes, CANDIDATES): an edge or -1, the share along it, and the way from there."""
        links = self.links
        # Fixes in one small cell share a search.
        cells, cell = group(*np.rint(2 * as_pairs(z)).astype(np.int64).T)
        centres = np.column_stack(unpack(cells)) / 2
        near = self._tree.query(centres, NEAREST, distance_upper_bound=REACH + 0.5)[1]
        link = np.append(links.link, -1)[near]
        edge, rows = np.empty((len(near), CANDIDATES), dtype=np.int64), np.arange(len(near))
        for k in range(CANDIDATES):
            column = (link >= 0).argmax(axis=1)
            taken = link[rows, column]
            edge[:, k] = np.where(taken >= 0, near[rows, column], -1)
            link[link == taken[:, None]] = -1
        edge = edge[cell]
        fix, slot = np.nonzero(edge >= 0)
        vector = links.vector[edge[fix, slot]] + 1e-12
        local = (z[fix] - links.start[edge[fix, slot]]) / vector
        along, away = np.zeros(edge.shape), np.full(edge.shape, np.inf + 0j)
        along[fix, slot] = np.clip(local.real, 0, 1)
        away[fix, slot] = (local - along[fix, slot]) * np.abs(vector)
        distance = np.abs(away)
        return (
            np.where(distance <= np.minimum(distance[:, :1] + FARTHER, REACH), edge, -1),
            along,
            away,
        )

    def _choose(self, z: np.ndarray, track: np.ndarray) -> tuple[np.ndarray, ...]:
        links, n = self.links, len(z)
        edge, along, away = self._candidates(z)
        link = links.link[edge]
        share = links.share(edge, along)
        near = np.where(edge >= 0, _misfit(np.abs(away)), np.inf)
        own = np.full((n, _OFF + 1), _misfit(self._costs.off_at), dtype=np.float32)
        for back in (0, 1):
            own[:, back:_OFF:2] = near + WRONG_WAY_FIX * self._wrong[lane_of(link, back)]

        # moves[i, a, b] is the cost from state a of fix i - 1 to state b of fix i.
        moves = np.full((n, _OFF + 1, _OFF + 1), self._costs.leaving, dtype=np.float32)
        moves[:, _OFF, _OFF] = self._costs.staying
        on, joined = edge >= 0, track[1:] == track[:-1]
        i, a, b = np.nonzero(on[:-1, :, None] & on[1:, None, :] & joined[:, None, None])
        chord = np.abs(np.diff(z))[i]
        link_a, link_b, share_a, share_b = link[i, a], link[i + 1, b], share[i, a], share[i + 1, b]
        starts = [(lane_of(link_a, 0), share_a), (lane_of(link_a, 1), 1 - share_a)]
        ends = [(lane_of(link_b, 0), share_b), (lane_of(link_b, 1), 1 - share_b)]
        for arrives, end in enumerate(ends):
            costs = [self._costs.detour(self._between(*start, *end), chord) for start in starts]
            for leaves in (0, 1):
                least = np.minimum(costs[leaves], costs[1 - leaves] + self._costs.turning)
                moves[i + 1, 2 * a + leaves, 2 * b + arrives] = least.clip(max=self._costs.broken)
        moves[np.append(True, ~joined)] = 0
        state = _viterbi(moves + own[:, None, :])
        taken = np.arange(n), np.minimum(state // 2, CANDIDATES - 1)
        lane = np.where(state == _OFF, -1, lane_of(link[taken], state % 2))
        return lane, edge[taken], along[taken], away[taken].imag

    def _between(
        self, lane: np.ndarray, start: np.ndarray, next_lane: np.ndarray, end: np.ndarray
    ) -> np.ndarray:
        """The cost of the route between places on two lanes."""
        ends, cost = self.links.lanes, self._cost
        route = (end - start) * cost[lane]
        far = np.flatnonzero((lane != next_lane) | (route < -self._costs.behind))
        route = np.maximum(route, 0)
        lane, next_lane = lane[far], next_lane[far]
        route[far] = (1 - start[far]) * cost[lane] + end[far] * cost[next_lane]
        route[far] += self._routes.cost(ends[lane, 1], ends[next_lane, 0])
        return np.asarray(route)

    def _drive(
        self, tracks: Tracks, lanes: np.ndarray, edge: np.ndarray, along: np.ndarray
    ) -> tuple[np.ndarray, Passes]:
        """The length of each step's route, and its legs."""
        links = self.links
        share = np.abs(lanes % 2 - links.share(edge, along))
        on = np.flatnonzero(lanes >= 0)
        near = (np.diff(on) <= STRAYED + 1) & (np.diff(tracks.track[on]) == 0)
        step, to = on[:-1][near], on[1:][near]
        chord = np.abs(tracks.z[to] - tracks.z[step])
        lane, start, last, end = lanes[step], share[step], lanes[to], share[to]
        cost = self._costs.detour(self._between(lane, start, last, end), chord)
        rest = np.flatnonzero(cost > self._costs.turning)
        turned = self._between(opposite(lane[rest]), 1 - start[rest], last[rest], end[rest])
        turned = self._costs.detour(turned, chord[rest]) + self._costs.turning
        turn = rest[turned < cost[rest]]
        cost[turn] = turned[turned < cost[rest]] - self._costs.turning
        lane[turn], start[turn] = opposite(lane[turn]), 1 - start[turn]
        step, to, lane, start, last, end = (
            v[cost < self._costs.broken] for v in (step, to, lane, start, last, end)
        )

        slips = (lane == last) & ((start - end) * self._cost[lane] <= self._costs.behind)
        end = np.where(slips, np.maximum(start, end), end)
        far = np.flatnonzero((lane != last) | (end < start))
        hops = list(self._routes.lanes(links.lanes[lane[far], 1], links.lanes[last[far], 0]))
        sizes = np.ones(len(step), dtype=np.int64)
        sizes[far] = 2
        for routes, _ in hops:
            sizes[far[routes]] += 1
        owner, rank = ranges(sizes)
        final = np.cumsum(sizes) - 1
        driven, stop = lane[owner], np.ones(len(owner))
        driven[final], stop[final] = last, end
        for back, (routes, hop) in enumerate(hops):
            driven[final[far[routes]] - back - 1] = hop
        begin = np.where(rank == 0, start[owner], 0)
        follows = (rank > 0) | (step == np.roll(to, 1))[owner]
        route = np.full(len(lanes), np.inf)
        route[step] = np.bincount(owner, (stop - begin) * links.length[driven // 2], len(step))
        route[step[to > step + 1]] = np.inf
        return route, Passes(step[owner], driven, begin, stop, follows)


def _misfit(distance: np.ndarray | float) -> np.ndarray:
    """Of Student's t with 4 degrees of freedom, as GPS errors have long tails."""
    return np.asarray(2.5 * np.log1p((distance / SCATTER) ** 2 / 4))


def _viterbi(costs: np.ndarray) -> np.ndarray:
    """The cheapest states, given (n, from, to). Overlapping windows are solved side by side."""
    n, states = costs.shape[:2]
    rows = np.arange(-MARGIN, WINDOW + MARGIN)[:, None] + np.arange(0, n, WINDOW)
    rows[(rows < 0) | (rows >= n)] = n
    padded = np.concatenate([costs, np.zeros((1, states, states), dtype=costs.dtype)])
    # (fix in its window, from, to, window), so that each step works on long rows.
    costs = np.ascontiguousarray(padded.take(rows, axis=0).transpose(0, 2, 3, 1))
    total = np.zeros((states, rows.shape[1]), dtype=costs.dtype)
    for step in costs:
        step += total[:, None, :]
        total = step.min(axis=0)
    state, windows = np.empty(rows.shape, dtype=np.int64), np.arange(rows.shape[1])
    state[-1] = total.argmin(axis=0)
    for k in range(len(rows) - 1, 0, -1):
        state[k - 1] = costs[k, :, state[k], windows].argmin(axis=1)
    return state[MARGIN:-MARGIN].T.ravel()[:n]


def edge_spans(links: Links, passes: Passes) -> tuple[np.ndarray, np.ndarray]:
    """The first edge whose middle each pass goes over, in the link's order, and the one after."""
    link, back = passes.lane // 2, passes.lane % 2 == 1
    low = np.where(back, 1 - passes.end, passes.start)
    high = np.where(back, 1 - passes.start, passes.end)
    first, stop = (np.rint(v * links.size[link]).astype(np.int64) for v in (low, high))
    return links.first[link] + first, links.first[link] + np.maximum(stop, first)


def with_flow(links: Links, passes: Passes, weight: np.ndarray) -> Graph:
    """The roads of the links, with the weight of the passes along and against each edge."""
    first, stop = (2 * edge + passes.lane % 2 for edge in edge_spans(links, passes))
    size, weight = 2 * len(links.link) + 2, weight[passes.step]
    change = np.bincount(first, weight, size) - np.bincount(stop, weight, size)
    flow = np.cumsum(change.reshape(-1, 2), axis=0)[:-1].round(3)
    return road_graph(links.roads.z, links.roads.edges, flow)
