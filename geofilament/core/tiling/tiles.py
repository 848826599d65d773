"""Square tiles of each chart: the unit of work, of memory and of distribution.

A tile holds the bins of its own ground and, as guests, those of a halo round it, so that it can
be worked on alone.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..density import bins as binning
from ..density import path_density
from ..density.bins import Bins
from ..projection.working_crs import Frame
from ..structures.cell_index import group, unpack

# Bandwidths along the side of the smallest tile. A full one takes a few hundred MiB.
TILE_SIDE = 512
# Each tile has a fixed cost, and a halo that is worked on twice. So the side is up to this many
# times as long, while no tile covers more ground than two of the smallest, in squares of so many
# bandwidths, or holds more than so many points.
LARGER, SQUARE, MOST_POINTS = (8, 4, 2), 8, 500_000
# Bandwidths by which a tile follows paths past its edge. Most reach their mode within that, and
# one whose mode is on the edge is not passed to and fro.
PATH_SLACK = 16
# Places tried for the tile edges along each axis.
_OFFSETS = 64

Tile = tuple[int, int, int]
"""Chart, column and row."""


@dataclass(frozen=True)
class Tiling:
    """Tile (chart, column, row) starts at `offset` + (column, row) x `side` in its chart."""

    frame: Frame
    bandwidth: float
    side: float
    offset: tuple[float, float]
    halo: float

    def split(self, chart: int, bins: Bins, owned: bool) -> Iterator[tuple[str, Tile, Bins]]:
        """Share out one chart's bins: each is "interior" to one tile, and "halo" to those near."""
        # By the middle of its cell, so that a bin goes one way in whatever parts it is read.
        x, y = ((np.floor(bins.xy / bins.size) + 0.5) * bins.size - self.offset).T
        ends = np.array([(axis.min() - self.halo, axis.max() + self.halo) for axis in (x, y)]).T
        first, last = (ends // self.side).astype(int).tolist()
        if first == last:
            yield "interior" if owned else "halo", (chart, first[0], first[1]), bins
            return
        column, row = (np.floor(axis / self.side) for axis in (x, y))
        reach = math.ceil(self.halo / self.side)
        steps = range(-reach, reach + 1)
        across = {step: self._near(x - column * self.side, step) for step in steps}
        up = {step: self._near(y - row * self.side, step) for step in steps}
        for right, above in itertools.product(steps, steps):
            kind = "interior" if owned and right == above == 0 else "halo"
            near = np.flatnonzero(across[right] & up[above])
            for key, rows in groups(column[near] + right, row[near] + above):
                yield kind, (chart, *key), bins.take(near[rows])

    def _near(self, within: np.ndarray, step: int) -> np.ndarray:
        """Which positions within a tile are in the halo of the tile so many steps on."""
        beyond = within - step * self.side
        return np.asarray((beyond >= -self.halo) & (beyond <= self.side + self.halo))

    def assign(self, space: np.ndarray) -> Iterator[tuple[Tile, np.ndarray, np.ndarray]]:
        """Each tile that owns some of the places, with their rows and chart coordinates."""
        charts = self.frame.chart_of(space)
        for chart in np.unique(charts).tolist():
            chosen = np.flatnonzero(charts == chart)
            xy = self.frame.to_chart(chart, space[chosen])
            for key, rows in groups(*np.floor((xy - self.offset) / self.side).T):
                yield (chart, *key), chosen[rows], xy[rows]

    def box(self, tile: Tile, margin: float = 0.0) -> tuple[float, float, float, float]:
        """xmin, ymin, xmax, ymax round the ground that a tile owns."""
        reach = self.frame.chart_reach
        low = np.array(tile[1:]) * self.side + self.offset
        left, bottom = (np.maximum(low, -reach) - margin).tolist()
        right, top = (np.minimum(low + self.side, reach) + margin).tolist()
        return left, bottom, right, top

    def path_bounds(self, tile: Tile) -> tuple[float, float, float, float]:
        """Where a tile hands a path over."""
        return self.box(tile, PATH_SLACK * self.bandwidth)

    def depth(self, tile: Tile, xy: np.ndarray) -> np.ndarray:
        """How far each place lies inside the ground that the tile owns; negative outside."""
        box = self.box(tile)
        in_box = np.minimum(xy - box[:2], box[2:] - xy).min(axis=1)
        in_chart = self.frame.depth(tile[0], self.frame.from_chart(tile[0], xy))
        return np.asarray(np.minimum(in_box, in_chart))


def make_tiling(
    frame: Frame, sample: np.ndarray, rate: float, bandwidth: float, halo: float
) -> Tiling:
    """Tiles whose edges avoid the sampled places, which are the share `rate` of all.

    `halo` is the ground that the lines need.
    """
    side = TILE_SIDE * bandwidth
    halo = max(halo, (PATH_SLACK + path_density.MARGIN) * bandwidth)
    if math.isfinite(frame.chart_reach):
        return Tiling(frame, bandwidth, side, (-side / 2, -side / 2), halo)
    for times in (*LARGER, 1):
        x, y = (_quiet_offset(axis, times * side, halo) for axis in sample.T)
        tiling = Tiling(frame, bandwidth, times * side, (x, y), halo)
        if times == 1 or all(_is_light(xy / bandwidth, rate) for *_, xy in tiling.assign(sample)):
            break
    return tiling


def _is_light(sample: np.ndarray, rate: float) -> bool:
    """Whether one tile can hold the points of which these, in bandwidths, are the share `rate`."""
    counts = np.bincount(group(*np.floor(sample / SQUARE).astype(np.int64).T)[1])
    # Points fall in squares that the sample missed as often as it has one alone (Good and Turing).
    squares = len(counts) + np.count_nonzero(counts == 1) * (1 / rate - 1)
    return bool(squares * SQUARE**2 <= 2 * TILE_SIDE**2 and len(sample) <= MOST_POINTS * rate)


def _quiet_offset(positions: np.ndarray, side: float, halo: float) -> float:
    """Where a row of edges has the fewest positions in its halos, and then is farthest off."""
    slots = (positions / side % 1 * _OFFSETS).astype(np.int64) % _OFFSETS
    counts = np.bincount(slots, minlength=_OFFSETS)
    apart = (np.arange(_OFFSETS) + 0.5 - np.arange(_OFFSETS)[:, None]) % _OFFSETS
    apart = np.minimum(apart, _OFFSETS - apart) / _OFFSETS
    cost = ((apart <= halo / side + 0.5 / _OFFSETS) + (0.5 - apart) ** 4) @ counts
    return side * (int(np.argmin(cost)) / _OFFSETS - 1)


def groups(column: np.ndarray, row: np.ndarray) -> Iterator[tuple[tuple[int, int], np.ndarray]]:
    """Each distinct pair of whole numbers, with the indices at which it stands, in order."""
    keys, which = group(column.astype(np.int64), row.astype(np.int64))
    order = np.argsort(which.astype(np.min_scalar_type(len(keys))), kind="stable")
    columns, rows = unpack(keys)
    pieces = np.split(order, np.cumsum(np.bincount(which))[:-1])
    return zip(zip(columns.tolist(), rows.tolist()), pieces)


def together(interior: Bins | None, halo: Bins | None) -> Bins:
    """All the bins that a tile holds."""
    return binning.merge([bins for bins in (interior, halo) if bins is not None])
