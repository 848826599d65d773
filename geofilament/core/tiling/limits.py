"""Refusing a job that cannot succeed, before memory is spent on it, with a value that would."""

from __future__ import annotations

import math

import numpy as np

from ..compute.memory import available_bytes, format_bytes
from ..density.bins import bin_size
from ..errors import LimitError, OptionError
from ..options import Options
from ..structures.cell_index import group
from ..structures.raster import BLOCK
from ..units import format_distance, parse_distance, round_down, round_up
from .plan import Plan
from .resolution import PATH_RATIO, Scales
from .tiles import TILE_SIDE

# Cell size in path bandwidths. Above the first, a filament's value depends on where it falls in
# its cell by more than 1 %; above the second, by more than 20 %.
COARSE_CELL, COARSEST_CELL = 2.0, 3.0
# A path bandwidth above this many bandwidths blurs away all that the paths show.
WIDEST_PATH = 10.0
# Cells in a default cell's side, at most, in advice. Finer ones may fit, but are slow to draw.
FINEST_ADVICE = 4
# Peak bytes for each covered cell of a tile: overlapping patches, their sums and the blocks.
BYTES_PER_CELL = 48
# Covered cells in all; 256 GiB of temporary file.
MAX_CELLS = 1 << 36
# Bins are numbered in 32 bits along each axis.
MAX_BINS_ACROSS = 1 << 30
# A GeoTIFF's index takes 16 bytes a block, written or not; this many take 128 MiB.
MAX_BLOCKS = 1 << 23
# So many tiles with so few points each mean that the bandwidth is far below the points' spacing.
MANY_TILES, FEW_POINTS = 2000, 20
# A bandwidth up to this, given without a unit, may have been meant as degrees.
LIKE_DEGREES = 2.0
# Points stand alone if they have fewer neighbours than this in a square of two bandwidths.
ALONE = 0.1


def check_scales(scales: Scales, widest: float) -> list[str]:
    """Refuse scales that do not go together; warn of doubtful ones."""
    h, nu, cell = scales.bandwidth, scales.path_bandwidth, scales.cell_size

    def show(value: float) -> str:
        return format_distance(value, scales.metres)

    if max(h, nu) > widest:
        raise OptionError(
            f"A {'bandwidth' if h >= nu else 'path bandwidth'} of {show(max(h, nu))} is too wide "
            f"for a curved surface. Give a `{'bandwidth' if h >= nu else 'path_bandwidth'}` of "
            f"{show(widest)} or less."
        )
    if nu > WIDEST_PATH * h:
        raise OptionError(
            f"`path_bandwidth` ({show(nu)}) would blur away the paths of a bandwidth of {show(h)}. "
            f"Give {show(round_down(WIDEST_PATH * h))} or less, or leave it out."
        )
    cure = (
        f"Give a `cell_size` of {show(round_down(COARSE_CELL * nu))} or less, or a `bandwidth` of "
        f"{show(round_up(max(h, cell * PATH_RATIO / COARSE_CELL)))} and a `path_bandwidth` of "
        f"{show(round_up(cell / COARSE_CELL))} or more."
    )
    if cell > COARSEST_CELL * nu * (1 + 1e-9):
        raise OptionError(
            f"A cell size of {show(cell)} is too coarse for a path bandwidth of {show(nu)}: "
            f"filaments would slip between the cells. {cure}"
        )
    warnings = []
    if cell > COARSE_CELL * nu * (1 + 1e-9):
        warnings.append(f"Cells of {show(cell)} make the filaments look beaded. {cure}")
    if scales.rounding > h:
        warnings.append(
            f"The coordinates are rounded to a lattice of about {show(scales.rounding)}, wider "
            f"than the bandwidth, so the result shows the lattice. Give a `bandwidth` of "
            f"{show(round_up(scales.rounding))} or more."
        )
    return warnings


def check_sample(plan: Plan, space: np.ndarray, rate: float) -> None:
    """What a sample, which holds the share `rate` of the positions, can tell before binning."""
    scales = plan.scales
    reach = float(np.abs(space).max())
    if math.isfinite(plan.kept.radius):
        reach = max(reach, float(np.abs(plan.kept.centre).max()) + plan.kept.radius)
    reach = min(reach, 4 * plan.frame.chart_reach)
    least = bandwidth = max(scales.bandwidth, PATH_RATIO * reach / MAX_BINS_ACROSS)
    while _scattered(space, rate, TILE_SIDE * bandwidth):
        bandwidth *= 2
    overflows, doubtful = bandwidth == least > scales.bandwidth, _like_degrees(plan)
    if bandwidth > scales.bandwidth or (doubtful and _alone(space, rate, 2 * bandwidth)):
        why = "the grid overflows" if overflows else "nearly every point would stand alone"
        unit = "It is in ground metres, not degrees. " if doubtful else ""
        spacing = max(bandwidth, _spacing(space, rate))
        raise LimitError(
            f"A bandwidth of {format_distance(scales.bandwidth, scales.metres)} is too small for "
            f"points spread this widely: {why}. {unit}Give a `bandwidth` of about "
            f"{format_distance(round_up(spacing), scales.metres)} or more, or leave it out."
        )
    areas = [covered_area(xy, scales) for _, _, xy in plan.tiling.assign(space)]
    check_cells(plan, areas)
    if reach / bin_size(scales.bandwidth, scales.path_bandwidth) > MAX_BINS_ACROSS:
        least = round_up(reach / MAX_BINS_ACROSS)
        raise LimitError(
            "`path_bandwidth` is too small for points spread this widely. "
            f"Give {format_distance(least, scales.metres)} or more, or leave it out."
        )


def covered_area(xy: np.ndarray, scales: Scales) -> float:
    """Roughly the ground that the paths from these places, with their kernels, are drawn on."""
    side = max(4 * scales.bandwidth, 12 * scales.path_bandwidth)
    return len(group(*np.floor(xy / side).astype(np.int64).T)[0]) * side**2


def check_cells(plan: Plan, areas: list[float]) -> None:
    """Refuse a raster that is too fine for the covered `areas` of the tiles."""
    scales, room = plan.scales, available_bytes()
    needed = max(areas) / scales.cell_size**2 * BYTES_PER_CELL
    cells = sum(areas) / scales.cell_size**2
    excess = max(needed / max(room, 1), cells / MAX_CELLS)
    if excess <= 1:
        return
    option, factor = _driver(plan.options)
    # Twice what just fits, since a sample understates the ground. The default is the safe choice.
    enough = 2 * scales.cell_size * math.sqrt(excess)
    default = scales.path_bandwidth if option == "cell_size" else scales.bandwidth / PATH_RATIO
    if option != "bandwidth" and scales.cell_size < default:
        enough = min(round_up(max(enough, default / FINEST_ADVICE)), round_down(default))
    cost = (
        f"need about {format_bytes(needed)} of memory, and {format_bytes(room)} is available"
        if needed > room
        else f"number about {cells:.1e}, and the limit is {MAX_CELLS:.1e}"
    )
    raise LimitError(
        f"Cells of {format_distance(scales.cell_size, scales.metres)} would {cost}. Give a "
        f"`{option}` of {format_distance(factor * enough, scales.metres)} or more."
    )


def too_wide(shape: tuple[int, int], scales: Scales) -> str | None:
    """Why no GeoTIFF can hold a grid of this shape, or None if one can."""
    rows, columns = shape
    blocks = math.ceil(rows / BLOCK) * math.ceil(columns / BLOCK)
    if blocks <= MAX_BLOCKS and max(shape) < 2**31:
        return None
    cell = round_up(
        1.1 * scales.cell_size * max(math.sqrt(blocks / MAX_BLOCKS), max(shape) / 2**31)
    )
    cure = f"a `cell_size` of {format_distance(cell, scales.metres)} or more"
    if cell > COARSEST_CELL * scales.path_bandwidth:
        cure = f"a `bandwidth` of {format_distance(PATH_RATIO * cell, scales.metres)} or more"
    return (
        f"The raster would span {columns:,} by {rows:,} cells, too many for one GeoTIFF even "
        f"though most are empty. Give a smaller `extent`, or {cure}."
    )


def _driver(options: Options) -> tuple[str, float]:
    """The option that sets the cell size, and its value for a cell of 1."""
    if options.cell_size is not None:
        return "cell_size", 1
    if options.path_bandwidth is not None:
        return "path_bandwidth", 1
    return "bandwidth", PATH_RATIO


def _company(space: np.ndarray, rate: float, side: float) -> tuple[int, float]:
    """The number of occupied squares, and how many others share a typical position's square."""
    cells = np.floor(space / side).astype(np.int64)
    column = cells[:, 0] if space.shape[1] == 2 else group(cells[:, 0], cells[:, 2])[1]
    counts = np.bincount(group(column, cells[:, 1])[1])
    return len(counts), float(counts @ (counts - 1)) / len(space) / rate


def _scattered(space: np.ndarray, rate: float, side: float) -> bool:
    tiles, company = _company(space, rate, side)
    return tiles > MANY_TILES and company < FEW_POINTS


def _like_degrees(plan: Plan) -> bool:
    given, scales = plan.options.bandwidth, plan.scales
    if given is None or not scales.metres or scales.bandwidth > LIKE_DEGREES:
        return False
    return not parse_distance(given, "bandwidth").has_unit


def _alone(space: np.ndarray, rate: float, side: float) -> bool:
    unseen = 10 * (1 - rate) / (len(space) * rate)  # a thin sample may miss five pairs by chance
    return len(space) >= FEW_POINTS and _company(space, rate, side)[1] + unseen < ALONE


def _spacing(space: np.ndarray, rate: float) -> float:
    """About the distance between neighbouring positions."""
    side = float(np.ptp(space, axis=0).max())
    least = side / MAX_BINS_ACROSS
    while side > least and _company(space, rate, side / 2)[1] > 1:
        side /= 2
    return side
