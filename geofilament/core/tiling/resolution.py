"""Settling the bandwidth, the path bandwidth and the cell size."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..errors import InputError
from ..options import Options
from ..points.sample import Sample
from ..points.scan import Window, pair
from ..progress import Tick
from ..projection.working_crs import Frame, widest_bandwidth
from ..ridges import alignment, probes
from ..ridges import bandwidth as automatic
from ..ridges.pattern import Pattern
from ..structures.arrays import as_complex, as_pairs, direction, scramble

# Positions on which the bandwidth is chosen and the pattern measured.
SAMPLE_SIZE = 60_000
# Path bandwidths in one bandwidth: fine enough to show each filament as a sharp ridge, and coarse
# enough that single paths do not show.
PATH_RATIO = 3
# A closer look takes its points from this many windows, ...
WINDOWS = 6
# ... this many times more densely than the look before it.
ZOOM = 16
# A sample of under this share gets one even if it shows lines: they may be rows of whole towns.
THIN = 1 / 32
# Three closer looks reach the full density of some hundred million points; each costs a pass.
MAX_LOOKS = 3
# Fewer distinct positions than this have no scatter to measure.
MIN_POSITIONS = 3


@dataclass(frozen=True)
class Scales:
    """In ground metres if `metres`, else in the data's own units."""

    bandwidth: float
    path_bandwidth: float
    cell_size: float
    metres: bool
    rounding: float
    """The spacing of a coarse lattice that the coordinates were rounded to, or 0."""
    candidates: list[dict[str, Any]]
    found: bool
    """False if the search for a bandwidth saw no lines at any scale."""
    pattern: Pattern
    widest: bool = False
    """Whether the evidence was still rising at the widest bandwidth compared."""


def settle(
    options: Options,
    frame: Frame,
    body: Sample,
    metres: bool,
    resample: Callable[[Window], Sample],
    tick: Tick,
) -> Scales:
    """Take what the options give, and choose the rest from the sample of the body."""
    bandwidth = options.distance("bandwidth", metres=metres)
    rounding = _rounding(frame, body.xy)
    sample, choice = body.head(SAMPLE_SIZE), automatic.Choice(0.0, [], True, False)
    xy, weight, rows = seen = _on_one_plane(frame, sample, rounding)
    if bandwidth is None:
        if len(body) < MIN_POSITIONS:
            places = " and ".join(map(pair, body.xy))
            raise InputError(
                f"There {'is 1 point' if body.count.sum() == 1 else 'are points'} only at "
                f"{places}, which is too little to choose a bandwidth or to find lines. For the "
                "density all the same, give `bandwidth`."
            )
        choice = _choose(frame, sample, automatic.choose(*seen, tick), resample, rounding, tick)
        # As the summary prints it, so that every numpy build and a rerun by hand agree.
        bandwidth = min(float(f"{choice.bandwidth:.3g}"), widest_bandwidth(frame))
        # Below the lattice's spacing, its rows and columns would pass for lines.
        bandwidth = max(bandwidth, rounding)
    path_bandwidth = options.distance("path_bandwidth", metres=metres) or bandwidth / PATH_RATIO
    cell_size = options.distance("cell_size", metres=metres) or path_bandwidth
    # Measured alike whether the bandwidth was given or chosen, so that both give the same lines.
    pattern = probes.measure(xy, weight, bandwidth, rows)
    sizes = bandwidth, path_bandwidth, cell_size
    return Scales(*sizes, metres, rounding, choice.candidates, choice.found, pattern, choice.widest)


def typical_weight(sample: Sample) -> float:
    """The median weight of a point."""
    return float(np.median(sample.weight / sample.count))


def _choose(
    frame: Frame,
    sample: Sample,
    choice: automatic.Choice,
    resample: Callable[[Window], Sample],
    rounding: float,
    tick: Tick,
) -> automatic.Choice:
    """Thinning makes lines look sparse or hides them; if it may have, look at less ground."""
    for look in range(MAX_LOOKS):
        clear = choice.found and not choice.sparse
        if sample.rate > 1 / 2 or (clear and (look or sample.rate > THIN)):
            break
        space = frame.to_space(sample.xy)
        centres = space[:WINDOWS]
        radius = float(np.quantile(_apart(space, centres), max(sample.rate, 1 / ZOOM)))
        sample = resample(partial(_in_windows, frame=frame, centres=centres, radius=radius))
        closer = automatic.choose(*_on_one_plane(frame, sample, rounding), tick)
        if choice.found and not closer.found:
            break
        # Clear lines give way only to others, at half their bandwidth or less, that earn more.
        if clear and (closer.bandwidth > choice.bandwidth / 2 or closer.earned < choice.earned):
            break
        choice = closer if closer.found else choice
    return choice


def _on_one_plane(
    frame: Frame, sample: Sample, rounding: float
) -> tuple[np.ndarray, np.ndarray | None, alignment.Alignment]:
    """Positions, weights and their alignment. The charts of a globe are laid side by side."""
    space = frame.to_space(sample.xy)
    xy, charts = np.empty((len(space), 2)), frame.chart_of(space)
    pitch = 3 * frame.chart_reach if math.isfinite(frame.chart_reach) else 0.0
    used = np.unique(charts).tolist()
    for slot, chart in enumerate(used):
        shift = pitch * np.array(divmod(slot, math.ceil(math.sqrt(len(used)))))
        xy[charts == chart] = frame.to_chart(chart, space[charts == chart]) + shift
    # A repeated position counts once, unless it is rounding that made different points equal.
    weight = sample.weight / (1 if rounding else sample.count) / typical_weight(sample)
    if len(xy) <= probes.PROBES:
        order, xy = _on_own_axes(xy)
        weight = weight[order]
    rows = alignment.measure(xy, sample.rate, rounding)
    return xy, None if (weight == 1).all() else weight, rows


def _on_own_axes(xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order and axes that follow from the points alone. Among few, the CRS would matter."""
    z = as_complex(xy - xy.mean(axis=0))
    outwards = np.argsort(np.abs(z), kind="stable")
    order = outwards[np.argsort(scramble(np.arange(1.0, len(z) + 1)))]
    # A radian more, or a straight line would lie along the cells.
    return order, as_pairs(z[order] * direction(z[outwards[-1:]]).conj() * np.exp(1j))


def _apart(space: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The distance to the nearest centre."""
    with np.errstate(over="ignore", invalid="ignore"):
        squares = [sum((a - c) ** 2 for a, c in zip(space.T, centre)) for centre in centres]
        return np.asarray(np.sqrt(np.minimum.reduce(squares)))


def _in_windows(xy: np.ndarray, frame: Frame, centres: np.ndarray, radius: float) -> np.ndarray:
    return np.asarray(_apart(frame.to_space(xy), centres) <= radius)


def _rounding(frame: Frame, xy: np.ndarray) -> float:
    """The ground length of the longer side of a cell of the lattice."""
    step = _lattice_step(xy)
    if not step:
        return 0.0
    here = xy[:100]
    sides = [frame.to_space(here + shift) - frame.to_space(here) for shift in np.eye(2) * step]
    return float(np.nanmax([np.nanmedian(np.linalg.norm(side, axis=1)) for side in sides]))


def _lattice_step(xy: np.ndarray) -> float:
    """The spacing of a coarse lattice that distinct positions were rounded to, or 0."""
    if len(xy) < 10:
        return 0.0
    gaps = cKDTree(xy, balanced_tree=False).query(xy[:: len(xy) // 2000 + 1], 2)[0][:, 1]
    step = float(np.quantile(gaps, 0.1))
    return step if np.mean(np.abs(gaps - step) < 0.01 * step) > 0.5 else 0.0
