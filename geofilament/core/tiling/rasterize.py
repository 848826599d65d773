"""The path density and the kernel density, drawn tile by tile."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..compute.engine import Output, Results
from ..compute.spill import Held
from ..density import mean_shift
from ..density import path_density as density
from ..density.bins import Bins
from ..progress import Progress, Tick
from .binning import BinnedTiles
from .mosaic import Canvas, Grid, Mosaic, add_sheets
from .plan import Plan
from .tiles import Tile, together

# Tiles that one path may cross. Ascent paths end within some tens of bandwidths, and a tile is
# hundreds wide, so this only stops a path that rounding error keeps moving.
MAX_ROUNDS = 100

Starts = tuple[np.ndarray, np.ndarray]


def path_density(binned: BinnedTiles, grid: Grid, progress: Progress) -> Mosaic:
    """Equation 8. Paths that leave a tile go on in the next round, in the tile that they enter."""
    canvas, factor = Canvas.of(binned.plan, grid), 1 / binned.weight
    merges: dict[str, Any] = {"sheet": add_sheets, "starts": _join_starts}
    sheets: dict[tuple[int, int], list[Held]] = defaultdict(list)
    starts = dict.fromkeys(binned.interior)
    for _ in range(MAX_ROUNDS):
        jobs = [binned.job(tile, starts[tile], canvas, factor) for tile in starts if tile in binned]
        if not jobs:
            break
        found = binned.engine.gather(_draw_paths, jobs, merges, progress)
        _collect(binned, found, sheets, progress)
        starts = found["starts"]
    return Mosaic(grid, binned.plan.frame.crs, dict(sheets))


def kernel_density(binned: BinnedTiles, grid: Grid, progress: Progress) -> Mosaic:
    """The plain Gaussian kernel density, which integrates to 1."""
    canvas, factor = Canvas.of(binned.plan, grid), 1 / binned.weight
    jobs = [(binned.plan, tile, bins, canvas, factor) for tile, bins in binned.interior.items()]
    sheets: dict[tuple[int, int], list[Held]] = defaultdict(list)
    found = binned.engine.gather(_draw_kernels, jobs, {"sheet": add_sheets}, progress)
    _collect(binned, found, sheets, progress)
    return Mosaic(grid, binned.plan.frame.crs, dict(sheets))


def tile_field(
    plan: Plan, tile: Tile, interior: Bins | None, halo: Bins | None, sums: type = np.float32
) -> mean_shift.StepField:
    """The step field, right wherever the tile follows paths."""
    if halo is not None:
        box, margin = plan.tiling.path_bounds(tile), density.MARGIN * plan.scales.bandwidth
        x, y = halo.xy.T
        across = (x >= box[0] - margin) & (x <= box[2] + margin)
        halo = halo.take(across & (y >= box[1] - margin) & (y <= box[3] + margin))
    return mean_shift.step_field(
        together(interior, halo), plan.scales.bandwidth, plan.backend, sums
    )


def _collect(
    binned: BinnedTiles,
    found: Results,
    sheets: dict[tuple[int, int], list[Held]],
    progress: Progress,
) -> None:
    for key in list(found["sheet"]):
        sheets[key].append(binned.engine.localise(found["sheet"].pop(key)))
        progress.tick()


def _draw_paths(
    plan: Plan,
    tile: Tile,
    interior: Bins,
    halo: Bins | None,
    starts: Starts | None,
    canvas: Canvas,
    factor: float,
    tick: Tick,
) -> Iterator[Output]:
    steps = tile_field(plan, tile, interior, halo)
    tick()
    patches, xy, weight = density.path_density(
        steps,
        *(starts or interior.starts()),
        path_bandwidth=canvas.sharpened(plan.scales.path_bandwidth),
        origin=canvas.origin,
        cell=canvas.cell,
        trim=0 if starts else plan.options.trim,
        bounds=plan.tiling.path_bounds(tile),
        backend=plan.backend,
        tick=tick,
    )
    del steps
    yield from canvas.sheets(tile[0], patches, factor, power=1)
    for entered, rows, entry in plan.tiling.assign(plan.frame.from_chart(tile[0], xy)):
        yield "starts", entered, (entry, weight[rows])


def _draw_kernels(
    plan: Plan, tile: Tile, interior: Bins, canvas: Canvas, factor: float, tick: Tick
) -> Iterator[Output]:
    bandwidth = canvas.sharpened(plan.scales.bandwidth)
    patches = mean_shift.kernel_density(interior, bandwidth, canvas.origin, canvas.cell)
    yield from canvas.sheets(tile[0], patches, factor, power=2)


def _join_starts(parts: list[Starts]) -> Starts:
    xy, weight = map(np.concatenate, zip(*parts))
    return xy, weight
