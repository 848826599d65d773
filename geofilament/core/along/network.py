"""The filaments as something to travel on, and the shortest ways between places on them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ..compute.memory import available_bytes, format_bytes
from ..errors import InputError, LimitError
from ..output.polylines import Polylines
from ..output.schema import Layer
from ..output.snapping import numbers
from ..progress import Tick
from ..projection.working_crs import Frame
from ..structures.arrays import find, ranges
from ..structures.graph import Chains, components
from ..structures.routes import LocalSearch

# Metres. The two sides of a cut at the antimeridian are nearer than this.
ON_SEAM = 1e-3
# Distances worked out at a time.
_BLOCK = 1 << 22


class Places(NamedTuple):
    """On the network: the row of a filament, or -1, and the metres from its first vertex."""

    line: np.ndarray
    along: np.ndarray

    def take(self, rows: np.ndarray) -> Places:
        return Places(self.line[rows], self.along[rows])


class Legs(NamedTuple):
    """Each way's stretch of each line, in order. It runs against the line if `stop` is less."""

    way: np.ndarray
    line: np.ndarray
    start: np.ndarray
    stop: np.ndarray


@dataclass(frozen=True)
class Network:
    """`filaments` are in the input CRS, and need "id", "from_node" and "to_node"."""

    frame: Frame
    filaments: Layer

    @cached_property
    def lines(self) -> Polylines:
        runs = Chains(np.arange(len(self.filaments.coords)), self.filaments.offsets[0])
        return Polylines(self.frame.to_space(self.filaments.coords), runs)

    @cached_property
    def passed(self) -> np.ndarray:
        """At each vertex, the metres along all lines laid end to end with gaps of 1."""
        steps = self.lines.segment_lengths(self.frame)
        return np.asarray(np.cumsum(steps) - steps + self.lines.runs.owner)

    @cached_property
    def length(self) -> np.ndarray:
        return np.asarray(self.passed[self.lines.runs.last] - self.passed[self.lines.runs.first])

    @cached_property
    def tips(self) -> np.ndarray:
        """(m, 2): the first and the last vertex of each line."""
        return np.column_stack([self.lines.runs.first, self.lines.runs.last])

    @cached_property
    def ends(self) -> np.ndarray:
        """(m, 2): the nodes there, numbered from 0."""
        stated = np.column_stack([numbers(self.filaments, k) for k in ("from_node", "to_node")])
        _, first, node = np.unique(stated.ravel(), return_index=True, return_inverse=True)
        at = self.tips.ravel()[first]
        pairs = cKDTree(self.lines.space[at]).query_pairs(ON_SEAM, output_type="ndarray")
        torn = np.ptp(self.filaments.coords[at[pairs], 0], axis=1) > 1
        return np.asarray(components(len(at), pairs[torn])[node].reshape(-1, 2))

    def places(self, filament: np.ndarray, along: np.ndarray) -> Places:
        """From the fields `filament` and `along_m` of snapped rows, NaN where they are null."""
        ids, on = numbers(self.filaments, "id"), np.isfinite(filament + along)
        line, order = np.full(len(on), -1), np.argsort(ids)
        if len(ids):
            at, there = find(ids[order], filament[on])
            line[on] = np.where(there, order[at], -1)
        length = np.append(self.length, 0)[line]
        if (on & ((line < 0) | (along > length * 1.001 + 1e-6))).any():
            raise InputError("These rows were snapped to other lines. Snap them to these again.")
        return Places(line, np.minimum(along, length))

    def search(self, penalty: np.ndarray | None = None) -> LocalSearch:
        """Lane 2 i runs along line i, and 2 i + 1 against it, `penalty` (m, 2) times as dear."""
        xy = np.empty((self.ends.max() + 1, self.lines.space.shape[1]))
        xy[self.ends] = self.lines.space[self.tips]
        lanes = np.column_stack([self.ends, self.ends[:, ::-1]]).reshape(-1, 2)
        cost = self.length[:, None] * (np.ones(2) if penalty is None else penalty)
        return LocalSearch(xy, lanes, cost.ravel())

    def distances(self, a: Places, b: Places, tick: Tick) -> np.ndarray:
        """(len a, len b), either way along the lines; NaN where there is no way."""
        check_matrix(len(a.line), len(b.line))
        found, rows = np.full((len(a.line), len(b.line)), np.nan), np.flatnonzero(a.line >= 0)
        if not len(rows):
            return found
        matrix, rows = self.search().matrix, rows[np.argsort(a.line[rows], kind="stable")]
        to_b, size = self._to_ends(b), _BLOCK // max(matrix.shape[0], len(b.line)) + 1
        for part in np.array_split(rows, len(rows) // size + 1):
            tick()
            line, along = here = a.take(part)
            sources, row = np.unique(self.ends[line], return_inverse=True)
            table = dijkstra(matrix, indices=sources.astype(np.int32))[row.reshape(-1, 2)]
            to_nodes = (table + self._to_ends(here)[:, :, None]).min(axis=1)
            best = (to_nodes[:, self.ends[b.line]] + to_b).min(axis=2)
            direct = np.where(line[:, None] == b.line, np.abs(along[:, None] - b.along), np.inf)
            best = np.fmin(best, direct)
            found[part] = np.where(np.isfinite(best) & (b.line >= 0), best, np.nan)
        return found

    def ways(self, a: Places, b: Places, penalty: np.ndarray, most: np.ndarray, tick: Tick) -> Legs:
        """The cheapest way from each place of `a` to that of `b`, if it costs at `most` so much."""
        search, count = self.search(penalty), len(a.line)
        # To leave by a line's first end is to go against it; to arrive by that end is not.
        leave = self._to_ends(a) * penalty[a.line, ::-1]
        arrive = self._to_ends(b) * penalty[b.line]
        direct = np.abs(b.along - a.along) * penalty[a.line, (b.along < a.along).astype(int)]
        direct[a.line != b.line] = np.inf
        totals = (leave[:, :, None] + arrive[:, None, :]).reshape(count, 4)
        pairs = np.repeat(self.ends[a.line], 2, axis=1), np.tile(self.ends[b.line], 2)
        costs, choice = search.cheapest(*pairs, totals, np.minimum(direct, most), tick)

        far = np.flatnonzero(costs < np.minimum(direct, most))
        near = np.flatnonzero((direct <= most) & (direct <= costs) & np.isfinite(direct))
        out, into = np.divmod(choice[far], 2)
        start, end = (ends[far, choice[far]] for ends in pairs)
        way, lane = search.lanes(start, end, costs[far], tick)
        line, back = np.divmod(lane, 2)
        first, last = a.line[far], b.line[far]
        parts = (
            (near, a.line[near], a.along[near], b.along[near]),
            (far, first, a.along[far], out * self.length[first]),
            (far[way], line, back * self.length[line], (1 - back) * self.length[line]),
            (far, last, into * self.length[last], b.along[far]),
        )
        columns = list(map(np.concatenate, zip(*parts)))
        order = np.argsort(columns[0], kind="stable")
        return Legs(*(column[order] for column in columns))

    def drawn(self, legs: Legs, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates and offsets of `count` ways, each of which has a leg."""
        begins, passed = self.passed[self.tips[legs.line, 0]], self.passed
        start, stop = begins + legs.start, begins + legs.stop
        low = np.searchsorted(passed, np.minimum(start, stop), "right")
        inner = np.maximum(np.searchsorted(passed, np.maximum(start, stop)) - low, 0)
        leg, rank = ranges(inner + 2)
        vertex = low[leg] + np.where((stop < start)[leg], inner[leg] - rank, rank - 1)
        at = passed[vertex.clip(0, len(passed) - 1)]
        at[rank == 0], at[rank == inner[leg] + 1] = start, stop
        xy = np.column_stack([np.interp(at, passed, axis) for axis in self.filaments.coords.T])
        # Each leg starts where the one before it stopped.
        way = legs.way[leg]
        keep = (rank > 0) | (way != np.roll(way, 1)) | (np.arange(len(way)) == 0)
        return xy[keep], np.append(0, np.cumsum(np.bincount(way[keep], minlength=count)))

    def _to_ends(self, places: Places) -> np.ndarray:
        return np.column_stack([places.along, self.length[places.line] - places.along])


def check_matrix(rows: int, columns: int) -> None:
    needed, room = 8 * rows * columns, available_bytes()
    if needed > room / 2:
        raise LimitError(
            f"The distances between {rows:,} and {columns:,} rows need {format_bytes(needed)}, "
            f"over half of the {format_bytes(room)} of free memory. Take fewer rows, or `steps`, "
            "which lead from each record to the next."
        )
