"""The first pass over the points: which rows are usable, and a sample of those."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..compute.engine import Engine, Output
from ..errors import InputError
from ..progress import Progress, Tick
from ..units import LARGEST
from . import sample as sampling
from .crs_info import CrsInfo
from .sample import Sample
from .source import Batch, Part, PointSource, slices

# Up to this share of rows may lie outside the CRS and be skipped as faulty records, besides those
# with a mark for "no position". More means that the CRS or the columns are wrong.
MAX_IMPOSSIBLE_SHARE = 0.01
NO_DATA_CURE = "If such values mean 'no data', remove those rows or empty their coordinates."
# Degrees by which rounding may push a latitude past a pole.
POLE_SLACK = 1e-9
# Rows are numbered from part * 2**this, which keeps their order without knowing the parts' sizes.
_PART_BITS = 40

Window = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Scan:
    """What one pass found.

    `counts` has "rows" and "usable", the reasons for skipping ("no_geometry", "no_weight",
    "zero_weight", "impossible"), and "negative", "weighted", "swappable" and "marked".
    """

    counts: Counter[str]
    sample: Sample
    example: tuple[float, ...] | None = None
    """The lowest pair of impossible coordinates."""
    lowest_weight: float = math.inf

    @property
    def weighted(self) -> bool:
        return self.counts["weighted"] > 0


def scan_points(
    source: PointSource,
    info: CrsInfo | None,
    size: int,
    engine: Engine,
    progress: Progress,
    window: Window | None = None,
) -> Scan:
    """Count the rows, and sample `size` positions: of those that `window` picks, if given."""
    jobs = [(part, number, info, size, window) for number, part in enumerate(source.parts)]
    merge = partial(_merge, size=size)
    found = engine.gather(_scan_part, jobs, {"survey": merge}, progress)["survey"]
    scan: Scan = engine.fetch(found[0]) if found else _empty()
    return scan


def usable_batches(part: Part, info: CrsInfo | None) -> Iterator[tuple[Batch, Scan]]:
    """The usable rows of each batch, with longitudes wrapped, and the count of the others."""
    for whole in part():
        for batch in slices(whole):
            yield _clean(batch, info)


def check(scan: Scan, info: CrsInfo | None) -> None:
    """Refuse points that cannot be what they claim to be."""
    counts = scan.counts
    if counts["negative"]:
        raise InputError(
            f"{counts['negative']:,} of the {counts['rows']:,} weights are negative (the lowest "
            f"is {scan.lowest_weight:g}), and a weight is how much a point counts. Leave out "
            "`weight`, or use a field that is never negative; for magnitudes, 10^magnitude."
        )
    located = counts["rows"] - counts["no_geometry"]
    faulty = counts["impossible"] - counts["marked"]
    if info is not None and faulty > MAX_IMPOSSIBLE_SHARE * (located - counts["marked"]):
        few = 2 * counts["impossible"] < located
        if looks_swapped(scan):
            raise InputError(
                f"Latitude and longitude look swapped: {counts['impossible']:,} of {located:,} "
                f"latitudes are beyond 90 degrees, as in {pair(scan.example)}, while every "
                "longitude would do as a latitude. Put longitude first, as x."
                + (f" {NO_DATA_CURE}" if few else "")
            )
        if few:
            raise InputError(
                f"{counts['impossible']:,} of {located:,} points are out of range for longitude "
                f"and latitude, with values such as {pair(scan.example)}, and the rest are in "
                f"range. {NO_DATA_CURE}"
            )
        raise InputError(
            f"{counts['impossible']:,} of {located:,} points cannot be in {info.name}, which is "
            f"longitude and latitude: one is at {pair(scan.example)}. If the coordinates are "
            "projected, give their true CRS with `crs`. If they are scaled degrees, such as "
            "degrees times 10^7 or NMEA's ddmm.mmmm, turn them into decimal degrees."
        )
    if counts["rows"] == 0:
        raise InputError("There are no points: the input is empty.")
    if counts["usable"] == 0:
        reasons = "; ".join(skipped_phrases(counts))
        raise InputError(f"None of the {counts['rows']:,} rows can be used: {reasons}.")


def looks_swapped(scan: Scan) -> bool:
    """Whether every row would be possible with x and y exchanged."""
    return scan.counts["swappable"] == scan.counts["rows"] - scan.counts["no_geometry"]


def skipped_phrases(counts: Counter[str]) -> list[str]:
    """Such as "3 with no weight", for each reason that applies."""
    reasons = {
        "no_geometry": "with missing or non-finite coordinates",
        "impossible": "with coordinates that the CRS cannot hold",
        "no_weight": "with a missing or non-finite weight",
        "zero_weight": "with a weight of 0",
    }
    return [f"{counts[key]:,} {words}" for key, words in reasons.items() if counts[key]]


def pair(xy: tuple[float, ...] | np.ndarray | None) -> str:
    """Coordinates for a message."""
    return "(" + ", ".join(f"{value:.10g}" for value in (() if xy is None else xy)) + ")"


def _scan_part(
    part: Part, number: int, info: CrsInfo | None, size: int, window: Window | None, tick: Tick
) -> Iterator[Output]:
    total = _empty()
    for (xy, weight, _), counted in usable_batches(part, info):
        if window is not None:
            inside = window(xy)
            xy, weight = xy[inside], None if weight is None else weight[inside]
        first_row = (number << _PART_BITS) + total.counts["usable"]
        drawn = sampling.draw(xy, weight, size, first_row, total.sample.limit)
        found = Scan(counted.counts, drawn, counted.example, counted.lowest_weight)
        total = _merge([total, found], size) if total.counts["rows"] else found
        tick()
    yield "survey", 0, total


def _merge(scans: list[Scan], size: int) -> Scan:
    return Scan(
        sum((scan.counts for scan in scans), Counter()),
        sampling.merge([scan.sample for scan in scans], size),
        min((scan.example for scan in scans if scan.example), default=None),
        min(scan.lowest_weight for scan in scans),
    )


def _empty() -> Scan:
    return Scan(Counter(), sampling.draw(np.zeros((0, 2)), None, 1, 0))


def _clean(batch: Batch, info: CrsInfo | None) -> tuple[Batch, Scan]:
    xy, weight, values = batch
    counts = Counter(rows=len(xy), weighted=int(weight is not None))
    keep, example, lowest = np.ones(len(xy), dtype=bool), None, math.inf

    def skip(reason: str, good: np.ndarray) -> None:
        counts[reason] = int(np.count_nonzero(keep & ~good))
        np.logical_and(keep, good, out=keep)

    # Huge values are the "no data" marks of other programs. NaN fails both comparisons.
    if not (xy.min() > -LARGEST and xy.max() < LARGEST):
        skip("no_geometry", (np.abs(xy[:, 0]) < LARGEST) & (np.abs(xy[:, 1]) < LARGEST))
    if info is not None and info.geographic:
        lon, lat = np.abs(xy[:, 0]), np.abs(xy[:, 1])
        if info.unit != 1:
            lon, lat = lon * info.unit, lat * info.unit
        counts["swappable"] = int(np.count_nonzero((lon <= 90) & (lat <= 360)))
        if not (lon.max() <= 180 and lat.max() <= 90):
            possible = (lon <= 360) & (lat <= 90 + POLE_SLACK)
            if len(wrong := xy[keep & ~possible]):
                example = tuple(wrong[np.lexsort(wrong.T[::-1])[0]].tolist())
                counts["marked"] = int(np.count_nonzero(_is_no_data(wrong)))
                skip("impossible", possible)
            xy = _wrap(xy, keep, 180 / info.unit)
    if weight is not None and not (weight.min() > 0 and weight.max() < math.inf):
        skip("no_weight", np.isfinite(weight))
        lowest = float(weight[keep].min(initial=math.inf))
        skip("negative", weight >= 0)
        skip("zero_weight", weight > 0)
    counts["usable"] = int(np.count_nonzero(keep))
    batch = Batch(xy, weight, values)
    if counts["usable"] < len(keep):
        batch = batch.take(keep)
    return batch, Scan(counts, _empty().sample, example, lowest)


def _is_no_data(xy: np.ndarray) -> np.ndarray:
    """Which impossible positions are marks: a ship's (181, 91), one value twice, or nines."""
    size = np.abs(xy).max(axis=1)
    short = np.log10(np.maximum(10 ** np.ceil(np.log10(size)) - size, 1e-9))  # 0 for 999
    nines = (np.abs(short - np.rint(short)) < 1e-4) & (short > -8) & (short < 0.5)
    return np.asarray(((xy[:, 0] == 181) & (xy[:, 1] == 91)) | (xy[:, 0] == xy[:, 1]) | nines)


def _wrap(xy: np.ndarray, keep: np.ndarray, half_turn: float) -> np.ndarray:
    lon = np.where(keep, xy[:, 0], 0)
    lon -= np.where(np.abs(lon) > half_turn, np.sign(lon) * 2 * half_turn, 0)
    return np.column_stack([lon, np.clip(xy[:, 1], -half_turn / 2, half_turn / 2)])
