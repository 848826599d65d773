"""One more pass over the points, which counts them along the finished lines."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..compute.engine import Output
from ..points.crs_info import CrsInfo
from ..points.scan import usable_batches
from ..points.source import Part
from ..progress import Progress, Tick
from ..projection.points import ProjectedPoints
from ..ridges.measures import BAND
from ..structures.arrays import firsts, pair_key
from .gaps import GUESS, as_text
from .schema import Layer
from .snapping import Snapper

# Bandwidths of line whose points are summed together. Gaps that are shorter may be missed.
STRETCH = 0.25
# Rows snapped between looks at Cancel.
_STEP = 1 << 17


class Tally(NamedTuple):
    """Short stretches that have points, in order along each line. Rows on no line are in none."""

    line: np.ndarray
    """The filament's `id`, less 1."""
    stretch: np.ndarray
    number: np.ndarray
    squares: np.ndarray
    """The sum of the squared offsets."""
    first: np.ndarray
    """The least `along_m`, and the most."""
    last: np.ndarray
    outlet_m: np.ndarray
    """The sum, or NaN."""


def count_along(
    points: ProjectedPoints, snapper: Snapper, bandwidth: float, progress: Progress
) -> Tally:
    jobs = [(part, points.info, snapper, STRETCH * bandwidth) for part in points.source.parts]
    found = points.engine.gather(_count, jobs, {"tally": _merge}, progress)["tally"]
    tally: Tally = points.engine.fetch(found[0])
    return tally


def _count(
    part: Part, info: CrsInfo | None, snapper: Snapper, side: float, tick: Tick
) -> Iterator[Output]:
    for batch, _ in usable_batches(part, info):
        for start in range(0, len(batch.xy), _STEP):
            xy, _, values = batch.take(slice(start, start + _STEP))
            fields = snapper.snap(xy, values).fields
            on = np.isfinite(fields["along_m"])
            line, along = np.ma.getdata(fields["filament"])[on] - 1, fields["along_m"][on]
            outlet = fields.get("outlet_m", np.full(len(on), np.nan))[on]
            sums = np.ones(len(line)), fields["offset_m"][on] ** 2
            stretch = (along / side).astype(np.int64)
            yield "tally", 0, _merge([Tally(line, stretch, *sums, along, along, outlet)])
            tick()


def _merge(parts: list[Tally]) -> Tally:
    columns = list(map(np.concatenate, zip(*parts)))
    keys = pair_key(columns[0], columns[1])
    order = np.argsort(keys)
    starts = np.flatnonzero(firsts(keys[order]))
    ways = np.minimum, np.minimum, np.add, np.add, np.minimum, np.maximum, np.add
    return Tally(*(way.reduceat(column[order], starts) for way, column in zip(ways, columns)))


def recounted(filaments: Layer, tally: Tally, bandwidth: float) -> Layer:
    """With `n_points`, `width_m`, `gap_m` and `guessed` from the points that were tied to each."""
    size, length = len(filaments), filaments.fields["length_m"]
    count = np.bincount(tally.line, tally.number, size)
    # A gap leads up to each stretch with points, and one more to the end of each line.
    line, stop = np.append(tally.line, np.arange(size)), np.append(tally.first, length)
    order = np.argsort(line, kind="stable")
    line, stop = line[order], stop[order]
    start = np.where(firsts(line), 0, np.roll(np.append(tally.last, length)[order], 1))
    long = stop - start > GUESS * bandwidth
    variance = np.bincount(tally.line, tally.squares, size) / np.where(count, count, np.nan)
    fields = {
        "n_points": count.astype(np.int64),
        "evidence": filaments.fields["evidence"] * (count > 0),
        "width_m": BAND * np.sqrt(variance),
        "gap_m": np.maximum.reduceat(stop - start, np.flatnonzero(firsts(line))),
        "guessed": as_text(line[long], start[long], stop[long], length),
    }
    return replace(filaments, fields={**filaments.fields, **fields})


def without_distance(tally: Tally, total: int) -> tuple[dict[str, int], str]:
    """The records that get no `outlet_m`, by reason; and that in words, if there are any."""
    counts = {
        "no_outlet": int(tally.number[np.isnan(tally.outlet_m)].sum()),
        "no_line": total - int(tally.number.sum()),
    }
    reasons = {"no_outlet": "on a network with no `outlet`", "no_line": "on no line"}
    why = " and ".join(f"{counts[key]:,} {text}" for key, text in reasons.items() if counts[key])
    return counts, why and f"{sum(counts.values()):,} of {total:,} records get no outlet_m: {why}"
