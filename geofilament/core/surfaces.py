"""The path density and the kernel density, drawn tile by tile."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import density, field
from .bins import Bins
from .engine import Output, Results
from .ground import Ground
from .mosaic import Canvas, Grid, Mosaic, add_sheets
from .plan import Plan
from .progress import Progress, Tick
from .store import Held
from .tiles import Tile, together

# Tiles that one path may cross. Ascent paths end within some tens of bandwidths, and a tile is
# hundreds wide, so this only stops a path that rounding error keeps moving.
MAX_ROUNDS = 100

Starts = tuple[np.ndarray, np.ndarray]


def path_density(ground: Ground, grid: Grid, progress: Progress) -> Mosaic:
    """Equation 8. Paths that leave a tile go on in the next round, in the tile that they enter."""
    canvas, factor = Canvas.of(ground.plan, grid), 1 / ground.weight
    merges: dict[str, Any] = {"sheet": add_sheets, "starts": _join_starts}
    sheets: dict[tuple[int, int], list[Held]] = defaultdict(list)
    starts = dict.fromkeys(ground.own)
    for _ in range(MAX_ROUNDS):
        jobs = [ground.job(tile, starts[tile], canvas, factor) for tile in starts if tile in ground]
        if not jobs:
            break
        found = ground.engine.gather(_draw_paths, jobs, merges, progress)
        _collect(ground, found, sheets, progress)
        starts = found["starts"]
    return Mosaic(grid, ground.plan.frame.crs, dict(sheets))


def kernel_density(ground: Ground, grid: Grid, progress: Progress) -> Mosaic:
    """The plain Gaussian kernel density, which integrates to 1."""
    canvas, factor = Canvas.of(ground.plan, grid), 1 / ground.weight
    jobs = [(ground.plan, tile, bins, canvas, factor) for tile, bins in ground.own.items()]
    sheets: dict[tuple[int, int], list[Held]] = defaultdict(list)
    found = ground.engine.gather(_draw_kernels, jobs, {"sheet": add_sheets}, progress)
    _collect(ground, found, sheets, progress)
    return Mosaic(grid, ground.plan.frame.crs, dict(sheets))


def tile_field(
    plan: Plan, tile: Tile, own: Bins | None, guests: Bins | None, sums: type = np.float32
) -> field.StepField:
    """The step field, right wherever the tile follows paths."""
    if guests is not None:
        box, margin = plan.tiling.path_bounds(tile), density.MARGIN * plan.scales.bandwidth
        x, y = guests.xy.T
        across = (x >= box[0] - margin) & (x <= box[2] + margin)
        guests = guests.take(across & (y >= box[1] - margin) & (y <= box[3] + margin))
    return field.step_field(together(own, guests), plan.scales.bandwidth, plan.kernels, sums)


def _collect(
    ground: Ground, found: Results, sheets: dict[tuple[int, int], list[Held]], progress: Progress
) -> None:
    for key in list(found["sheet"]):
        sheets[key].append(ground.engine.localise(found["sheet"].pop(key)))
        progress.tick()


def _draw_paths(
    plan: Plan,
    tile: Tile,
    own: Bins,
    guests: Bins | None,
    starts: Starts | None,
    canvas: Canvas,
    factor: float,
    tick: Tick,
) -> Iterator[Output]:
    steps = tile_field(plan, tile, own, guests)
    tick()
    patches, xy, weight = density.path_density(
        steps,
        *(starts or own.starts()),
        path_bandwidth=canvas.sharpened(plan.scales.path_bandwidth),
        origin=canvas.origin,
        cell=canvas.cell,
        trim=0 if starts else plan.options.trim,
        bounds=plan.tiling.path_bounds(tile),
        kernels=plan.kernels,
        tick=tick,
    )
    del steps
    yield from canvas.sheets(tile[0], patches, factor, power=1)
    for entered, rows, entry in plan.tiling.assign(plan.frame.from_chart(tile[0], xy)):
        yield "starts", entered, (entry, weight[rows])


def _draw_kernels(
    plan: Plan, tile: Tile, own: Bins, canvas: Canvas, factor: float, tick: Tick
) -> Iterator[Output]:
    bandwidth = canvas.sharpened(plan.scales.bandwidth)
    patches = field.kernel_density(own, bandwidth, canvas.origin, canvas.cell)
    yield from canvas.sheets(tile[0], patches, factor, power=2)


def _join_starts(parts: list[Starts]) -> Starts:
    xy, weight = map(np.concatenate, zip(*parts))
    return xy, weight
