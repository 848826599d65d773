"""The second pass over the points, which bins them into tiles."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..compute.engine import Engine, Output
from ..density import bins as binning
from ..density.bins import Bins
from ..errors import InputError
from ..points import sample as sampling
from ..points.sample import Sample
from ..points.scan import usable_batches
from ..points.source import Part, PointSource
from ..progress import Progress, Tick
from ..projection.points import ProjectedPoints
from ..structures.backends import Backend
from ..structures.cell_index import group
from .limits import check_cells, covered_area
from .plan import Plan
from .tiles import Tile

# Rows projected at once, so that the temporaries stay in the processor's cache.
_STEP = 1 << 15
# The most that a weight may exceed the typical one by: its square must fit the float32 grids.
# Weights as far below it are raised to that floor, which no map can show.
WEIGHT_RANGE = 1e15
# Tiles that are worked on at once. Each takes up to a few hundred MiB.
MOST_TILES = 4
# Square bandwidths. The calls on a smaller tile are so short that threads only wait for each other.
LARGE_TILE = 15_000
# Positions sampled from the points that are left out, to see whether they hold lines after all.
OUTLIER_SAMPLE = 20_000


class Outliers(NamedTuple):
    """Points that were left out, and a sample of their positions in the input CRS."""

    number: int
    sample: Sample

    @classmethod
    def of(cls, xy: np.ndarray) -> Outliers:
        return cls(len(xy), sampling.draw(xy, None, OUTLIER_SAMPLE, 0))

    @property
    def example(self) -> np.ndarray:
        """The most frequent position."""
        return np.asarray(self.sample.xy[self.sample.count.argmax()])


class _TileCount(NamedTuple):
    tile: Tile
    points: int
    weight: float
    area: float
    box: tuple[float, ...]


@dataclass(frozen=True)
class BinnedTiles:
    """The binned points, as handles that the engine holds."""

    plan: Plan
    engine: Engine
    interior: dict[Tile, Any]
    halo: dict[Tile, Any]
    points: int
    weight: float
    """Their total weight, in typical weights."""
    box: np.ndarray
    """(2, 2): the lowest and the highest coordinates in the working CRS."""
    strays: Outliers
    sizes: dict[Tile, float]
    """The ground that each tile's points cover, by which its work goes."""

    def job(self, tile: Tile, *more: Any) -> tuple[Any, ...]:
        """The arguments that every task on a tile starts with, then `more`."""
        return self.plan, tile, self.interior.get(tile), self.halo.get(tile), *more

    @property
    def has_large_tile(self) -> bool:
        return max(self.sizes.values()) > LARGE_TILE * self.plan.scales.bandwidth**2

    def shared_out(self) -> tuple[BinnedTiles, int]:
        """The threads that each take whole tiles, and the tiles with those left for each."""
        backend, sizes = self.plan.backend, self.sizes.values()
        threads = min(backend.threads, math.ceil(sum(sizes) / max(sizes) - 0.1), MOST_TILES)
        threads = threads if self.has_large_tile else 1
        plan = replace(self.plan, backend=replace(backend, threads=backend.threads // threads))
        return replace(self, plan=plan), threads

    def projected(self, source: PointSource) -> ProjectedPoints:
        """The source of these bins, for a step that reads its rows again."""
        plan = self.plan
        return ProjectedPoints(source, plan.frame, plan.info, self.engine, plan.kept, self.points)

    def pooled(self, side: float) -> tuple[np.ndarray, np.ndarray]:
        """The mean place in space of the points in each square of a side, and their number."""
        places, counts = [], []
        for (chart, *_), handle in self.interior.items():
            bins = self.engine.fetch(handle)
            square = group(*np.floor(bins.xy / side).astype(np.int64).T)[1]
            counts.append(np.bincount(square, distinct := bins.distinct()))
            xy = np.column_stack([np.bincount(square, distinct * axis) for axis in bins.xy.T])
            places.append(self.plan.frame.from_chart(chart, xy / counts[-1][:, None]))
        return np.concatenate(places), np.concatenate(counts)

    def __contains__(self, tile: Tile) -> bool:
        return tile in self.interior or tile in self.halo


def bin_source(
    source: PointSource, plan: Plan, usable: int, engine: Engine, progress: Progress
) -> BinnedTiles:
    """Bin the points. `usable` is how many the first pass found."""
    merges: dict[str, Any] = {
        "interior": binning.merge,
        "halo": binning.merge,
        "strays": _merge_outliers,
    }
    found = engine.gather(_bin_part, [(part, plan) for part in source.parts], merges, progress)
    strays = engine.fetch(found["strays"][0]) if found["strays"] else Outliers.of(np.zeros((0, 2)))
    jobs = [(plan, tile, bins) for tile, bins in found["interior"].items()]
    counted = engine.gather(_count, jobs, {"census": concatenate}, progress)["census"]
    census = engine.fetch(counted[0]) if counted else []
    points = sum(tile.points for tile in census)
    if points + strays.number != usable or not points:
        raise InputError(
            f"The input changed while it was being read: {usable:,} points at first, then "
            f"{points + strays.number:,}. Run again on a copy that nothing writes to."
        )
    check_cells(plan, [tile.area for tile in census])
    boxes = np.array([tile.box for tile in census])
    box = np.array([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])
    sizes = {tile.tile: tile.area for tile in census}
    weight = sum(tile.weight for tile in census)
    return BinnedTiles(
        plan, engine, found["interior"], found["halo"], points, weight, box, strays, sizes
    )


def concatenate(lists: list[list[Any]]) -> list[Any]:
    """The merge for tasks that yield lists."""
    return list(itertools.chain.from_iterable(lists))


def _bin_part(part: Part, plan: Plan, tick: Tick) -> Iterator[Output]:
    size = binning.bin_size(plan.scales.bandwidth, plan.scales.path_bandwidth)
    for (xy, weight, _), _ in usable_batches(part, plan.info):
        if len(xy) == 0:
            continue
        space = _to_space(plan, xy, tick)
        if weight is not None:
            weight = _relative(weight, plan.typical_weight)
        if not plan.kept.holds_all(space):
            kept = plan.kept.holds(space)
            if not kept.all():
                yield "strays", 0, Outliers.of(xy[~kept])
                space, weight = space[kept], None if weight is None else weight[kept]
        for chart, chart_xy, rows, owned in plan.frame.spread(space, plan.tiling.halo):
            if len(chart_xy):
                mass = None if weight is None else weight[rows]
                bins = binning.bin_points(chart_xy, mass, size, plan.backend)
                yield from plan.tiling.split(chart, bins, owned)
            tick()


def _relative(weight: np.ndarray, typical: float) -> np.ndarray:
    if weight.max() / WEIGHT_RANGE > typical:
        raise InputError(
            f"A weight of {weight.max():g} is over {WEIGHT_RANGE:g} times the usual one "
            f"({typical:g}), and would drown all others. If it stands for 'no data', clear it."
        )
    return np.asarray(np.maximum(weight / typical, 1 / WEIGHT_RANGE))


def _to_space(plan: Plan, xy: np.ndarray, tick: Tick) -> np.ndarray:
    frame = plan.frame
    if frame.as_is:
        return frame.to_space(xy)
    # A front end's geodesy may be called only on this thread.
    each = Backend().map if frame.needs_geodesy else plan.backend.map
    pieces = []
    for piece in each(frame.to_space, np.split(xy, range(_STEP, len(xy), _STEP))):
        pieces.append(piece)
        tick()
    return np.concatenate(pieces)


def _merge_outliers(parts: list[Outliers]) -> Outliers:
    numbers, samples = zip(*parts)
    return Outliers(sum(numbers), sampling.merge(list(samples), OUTLIER_SAMPLE))


def _count(plan: Plan, tile: Tile, bins: Bins, tick: Tick) -> Iterator[Output]:
    box = tuple(plan.frame.grid_box(tile[0], bins.xy).ravel().tolist())
    area = covered_area(bins.xy, plan.scales)
    yield (
        "census",
        0,
        [_TileCount(tile, round(bins.count.sum()), float(bins.weight.sum()), area, box)],
    )
