"""The raster's grid, and the sum of the patches that the tiles draw on it."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..compute.engine import Output
from ..compute.spill import Held
from ..errors import OptionError
from ..projection.select import outline
from ..projection.working_crs import Globe, Plane
from ..structures.raster import BLOCK, Block, Raster
from ..structures.sparse_grid import Patch
from .plan import Plan
from .tiles import Tile, groups

# Blocks along the side of a sheet, the piece in which the raster is merged and stored (4 MiB).
SHEET = 4
# The raster reaches this many bandwidths (or path bandwidths) past the outermost points, where a
# Gaussian has fallen to 0.03 % of its peak.
MARGIN = 4.0
# Points within this many degrees of longitude get a raster of their region, not of the world.
REGION = 180.0
# Share of a cell by which an extent may overshoot through rounding without gaining a column.
_SNAP = 1e-6
_WORLD = np.array([(-180.0, -90.0), (180.0, 90.0)])

Sheet = dict[tuple[int, int], np.ndarray]
"""Blocks by their (row, column), counted in blocks from the grid's corner; may be negative."""


@dataclass(frozen=True)
class Grid:
    """North-up cells in the working CRS. They go on beyond `shape`, which only crops the output."""

    left: float
    top: float
    cell: float
    shape: tuple[int, int]
    columns_round: int = 0
    """On a globe, the number of columns after which they repeat."""


def make_grid(plan: Plan, box: np.ndarray) -> Grid:
    """The grid on the extent if there is one, else round the points' `box` in the working CRS."""
    frame, scales, extent = plan.frame, plan.scales, plan.options.extent
    cell = scales.cell_size / frame.unit
    places = None
    if extent is not None:
        places = frame.project(outline(extent, plan.info))
        places = places[np.isfinite(places).all(axis=1)]
        if len(places) < 2:
            raise OptionError(f"`extent` {extent} lies outside the working CRS.")
    margin = MARGIN * max(scales.bandwidth, scales.path_bandwidth) / frame.unit
    if isinstance(frame, Globe):
        return _world_grid(cell, _region(box, margin) if places is None else _span(places))
    if places is None:
        places = box + np.array([[-margin], [margin]])
    low, high = places.min(axis=0), places.max(axis=0)
    if extent is None or not frame.as_is:  # whole multiples, so that equal cells line up
        low, high = np.floor(low / cell) * cell, np.ceil(high / cell) * cell
    columns, rows = (max(math.ceil(side / cell - _SNAP), 1) for side in high - low)
    return Grid(float(low[0]), float(high[1]), cell, (rows, columns))


def _region(box: np.ndarray, margin: float) -> np.ndarray:
    """A box of degrees with a margin, or the whole world if it is not clearly less."""
    highest = float(np.abs(box[:, 1]).max()) + margin
    if highest >= 90:
        return _WORLD
    box = box + np.outer([-1, 1], [margin / math.cos(math.radians(highest)), margin])
    return box if np.abs(box[:, 0]).max() < 180 and box[1, 0] - box[0, 0] < REGION else _WORLD


def _world_grid(cell: float, box: np.ndarray) -> Grid:
    rows = math.ceil(180 / cell - _SNAP)
    cell = 180 / rows
    (west, south), (east, north) = box.tolist()
    first_row, first_column = (90 - north) / cell, (west + 180) / cell
    last_row, last_column = (90 - south) / cell, (east + 180) / cell
    row, column = math.floor(first_row + _SNAP), math.floor(first_column + _SNAP)
    shape = (
        math.ceil(last_row - _SNAP) - row,
        min(math.ceil(last_column - _SNAP) - column, 2 * rows),
    )
    return Grid(column * cell - 180, 90 - row * cell, cell, shape, 2 * rows)


def _span(lonlat: np.ndarray) -> np.ndarray:
    """The box on the shortest arc that holds the longitudes; all round if none stands out."""
    lon = np.unique((lonlat[:, 0] + 180) % 360 - 180)
    gaps = np.diff(lon, append=lon[0] + 360)
    widest = int(gaps.argmax())
    west, width = lon[(widest + 1) % len(lon)], 360 - gaps[widest]
    if len(lon) > 1 and gaps[widest] < 1.5 * np.delete(gaps, widest).max():
        west, width = -180.0, 360.0
    return np.array([(west, lonlat[:, 1].min()), (west + width, lonlat[:, 1].max())])


@dataclass(frozen=True)
class Canvas:
    """Where tiles draw: the lattice in chart coordinates, and the way from it to the grid."""

    frame: Plane | Globe
    grid: Grid
    origin: tuple[float, float]
    cell: float

    @classmethod
    def of(cls, plan: Plan, grid: Grid) -> Canvas:
        frame, scales = plan.frame, plan.scales
        if isinstance(frame, Globe):
            return cls(frame, grid, (0.0, 0.0), min(scales.cell_size, scales.path_bandwidth))
        x, y = frame.grid_to_space(np.array([[grid.left, grid.top]]))[0].tolist()
        return cls(frame, grid, (x, y), scales.cell_size)

    def sharpened(self, deviation: float) -> float:
        """The kernel to draw with, so that it is `deviation` wide once resampling blurs it."""
        if isinstance(self.frame, Globe):
            return math.sqrt(deviation**2 - min(self.cell, deviation) ** 2 / 6)
        return deviation

    def sheets(
        self, chart: int, patches: Iterable[Patch], factor: float, power: int
    ) -> Iterator[Output]:
        """Add up patches times `factor`. Their unit is 1/metre to this `power`."""
        blocks: Sheet = defaultdict(partial(np.zeros, (BLOCK, BLOCK), np.float32))
        for patch in patches:
            if isinstance(self.frame, Globe):
                for piece in self._resample(self.frame, chart, patch, power):
                    _paste(blocks, *piece)
            else:
                _paste(blocks, -patch.row - len(patch.values), patch.col, patch.values[::-1])
        sheets: dict[tuple[int, int], Sheet] = defaultdict(dict)
        for (row, column), block in blocks.items():
            block *= np.float32(factor)
            sheets[row // SHEET, column // SHEET][row, column] = block
        return (("sheet", key, sheet) for key, sheet in sheets.items())

    def _resample(self, globe: Globe, chart: int, patch: Patch, power: int) -> Iterator[Block]:
        """The patch on the world grid, by bilinear interpolation, under which patches still add."""
        from scipy import ndimage  # slow to import, and most runs do without it

        used = [np.flatnonzero(patch.values.any(axis=axis)) for axis in (0, 1)]
        if len(used[0]) == 0:
            return
        values = np.pad(patch.values[used[1][0] : used[1][-1] + 1, used[0][0] : used[0][-1] + 1], 1)
        corner = (np.array([patch.col + used[0][0], patch.row + used[1][0]]) - 0.5) * self.cell
        projection, grid = globe.charts[chart], self.grid
        rows, columns = self._window(globe, chart, corner, values.shape)
        lat = grid.top - (rows + 0.5) * grid.cell
        ring, _, z = projection.body.vectors(np.column_stack([np.zeros(len(rows)), lat])).T
        breaks = np.flatnonzero(columns[1:] % (SHEET * BLOCK) == 0) + 1
        for run in np.split(columns, breaks) if len(rows) else ():
            lon = np.radians(grid.left + (run + 0.5) * grid.cell)
            axes = np.outer(ring, np.cos(lon)), np.outer(ring, np.sin(lon)), np.repeat(z, len(run))
            vectors = np.stack([axis.ravel() for axis in axes]).T
            at = np.nan_to_num((projection.forward(vectors) - corner) / self.cell, nan=-1.0)
            found = ndimage.map_coordinates(values, at.T[::-1].clip(-1, 1e9), order=1)
            inside = np.flatnonzero(found)
            found[inside] *= projection.scale(vectors[inside]) ** power
            yield int(rows[0]), int(run[0]), found.reshape(len(rows), len(run))

    def _window(
        self, globe: Globe, chart: int, corner: np.ndarray, shape: tuple[int, ...]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rows and columns of the world grid round a rectangle of chart cells."""
        grid, (high, wide) = self.grid, shape
        x, y = np.arange(wide), np.arange(high)
        sides = (x, 0 * x), (0 * y + wide - 1, y), (x[::-1], 0 * x + high - 1), (0 * y, y[::-1])
        rim = corner + self.cell * np.concatenate([np.column_stack(side) for side in sides])
        lon, lat = globe.to_grid(globe.from_chart(chart, rim)).T
        lon = np.degrees(np.unwrap(np.radians(lon)))
        turns = round((lon[-1] - lon[0]) / 360)  # anticlockwise round the north pole is +1
        south, north = -90 if turns < 0 else lat.min(), 90 if turns > 0 else lat.max()
        first, last = (grid.top - north) / grid.cell, (grid.top - south) / grid.cell
        rows = np.arange(math.floor(first + _SNAP), math.ceil(last - _SNAP))
        first, last = (lon.min() - grid.left) / grid.cell, (lon.max() - grid.left) / grid.cell
        columns = np.arange(math.floor(first), math.ceil(last) + abs(turns))[: grid.columns_round]
        return rows, columns % grid.columns_round


def _paste(blocks: Sheet, top: int, left: int, values: np.ndarray) -> None:
    """Add north-up values whose first cell is (top, left)."""
    bottom, right = top + values.shape[0], left + values.shape[1]
    rows, columns = (
        range(top // BLOCK, -(-bottom // BLOCK)),
        range(left // BLOCK, -(-right // BLOCK)),
    )
    for row, column in itertools.product(rows, columns):
        down, across = top - row * BLOCK, left - column * BLOCK
        part = values[max(-down, 0) : BLOCK - down, max(-across, 0) : BLOCK - across]
        if part.any():
            down, across = max(down, 0), max(across, 0)
            blocks[row, column][down : down + len(part), across : across + part.shape[1]] += part


def add_sheets(sheets: list[Sheet]) -> Sheet:
    """The merge for sheets. It changes none of them, as a cluster may use one twice."""
    total: Sheet = {}
    for sheet in sheets:
        for key, block in sheet.items():
            total[key] = total[key] + block if key in total else block
    return total


@dataclass(frozen=True)
class Mosaic:
    """A finished surface. Each sheet is the sum of one or more held parts."""

    grid: Grid
    crs: str | None
    sheets: dict[tuple[int, int], list[Held]]

    def cropped(self, tags: dict[str, str]) -> Raster:
        """The raster on the grid's own shape."""
        return self._raster(0, 0, self.grid.shape, tags)

    def whole(self) -> Raster:
        """A raster that holds every block, whatever the extent."""
        size, keys = SHEET * BLOCK, np.array([(0, 0), *self.sheets])
        (top, left), (bottom, right) = keys.min(axis=0).tolist(), (keys.max(axis=0) + 1).tolist()
        shape = (bottom - top) * size, (right - left) * size
        if self.grid.columns_round:
            south = round((self.grid.top + 90) / self.grid.cell)
            shape = min(shape[0], south - top * size), min(shape[1], self.grid.columns_round)
        return self._raster(top * size, left * size, shape, {})

    def values_at(self, xy: np.ndarray) -> np.ndarray:
        """Bilinear values at places in the raster's CRS."""
        grid = self.grid
        column, row = (xy[:, 0] - grid.left) / grid.cell, (grid.top - xy[:, 1]) / grid.cell
        corners = np.array([[0], [1], [0], [1]]), np.array([[0], [0], [1], [1]])
        columns, rows = (np.floor(at - 0.5) + step for at, step in zip((column, row), corners))
        shares = (1 - np.abs(column - 0.5 - columns)) * (1 - np.abs(row - 0.5 - rows))
        columns, rows = columns.astype(np.int64).ravel(), rows.astype(np.int64).ravel()
        if grid.columns_round:
            north = round((grid.top - 90) / grid.cell)
            rows = rows.clip(north, north + grid.columns_round // 2 - 1)
            columns %= grid.columns_round
        values = np.zeros(len(rows))
        for key, at in groups(rows // (SHEET * BLOCK), columns // (SHEET * BLOCK)):
            sheet = self._sheet(key)
            for block, within in groups(rows[at] // BLOCK, columns[at] // BLOCK):
                if block in sheet:
                    cells = at[within]
                    values[cells] = sheet[block][rows[cells] % BLOCK, columns[cells] % BLOCK]
        return np.asarray((values.reshape(4, -1) * shares).sum(axis=0))

    def _sheet(self, key: tuple[int, int]) -> Sheet:
        return add_sheets([part.result() for part in self.sheets.get(key, [])])

    def _raster(self, top: int, left: int, shape: tuple[int, int], tags: dict[str, str]) -> Raster:
        cell = self.grid.cell
        corner = self.grid.left + left * cell, self.grid.top - top * cell
        transform = corner[0], cell, 0.0, corner[1], 0.0, -cell
        return Raster(self.crs, transform, shape, tags, partial(self._blocks, top, left, shape))

    def _blocks(self, top: int, left: int, shape: tuple[int, int]) -> Iterator[Block]:
        for key in sorted(self.sheets):
            for (row, column), block in sorted(self._sheet(key).items()):
                row, column = row * BLOCK - top, column * BLOCK - left
                if 0 <= row < shape[0] and 0 <= column < shape[1]:
                    # A handed-over path is a difference, which rounding can leave just below 0.
                    values = np.maximum(block[: shape[0] - row, : shape[1] - column], 0)
                    if values.any():
                        yield row, column, values


def on_chart(surface: Mosaic, plan: Plan, tile: Tile, xy: np.ndarray) -> Raster:
    """The surface in a tile's chart, over the tile and a rim, wherever it is near places `xy`."""
    frame, scales, cell = plan.frame, plan.scales, Canvas.of(plan, surface.grid).cell
    left, bottom, right, top = plan.tiling.path_bounds(tile)
    shape = math.ceil((top - bottom) / cell), math.ceil((right - left) / cell)
    reach = MARGIN * max(scales.bandwidth, scales.path_bandwidth) / cell
    cells = (xy - (left, top)) / (cell, -cell)

    def read() -> Iterator[Block]:
        for row, column in itertools.product(*(range(0, size, BLOCK) for size in shape)):
            middle = np.array([column, row]) + BLOCK / 2
            if (np.abs(cells - middle) < BLOCK / 2 + reach).all(axis=1).any():
                y = top - cell * (np.arange(row, min(row + BLOCK, shape[0])) + 0.5)
                x = left + cell * (np.arange(column, min(column + BLOCK, shape[1])) + 0.5)
                places = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
                values = surface.values_at(frame.to_grid(frame.from_chart(tile[0], places)))
                yield row, column, values.reshape(len(y), len(x)).astype(np.float32)

    return Raster(None, (left, cell, 0.0, top, 0.0, -cell), shape, {}, read)
