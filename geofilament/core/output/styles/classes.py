"""The classes of a map's legend, which QGIS, the plots and the report all draw."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...structures.arrays import ranges
from ...tables.kinds import KINDS

Fields = Mapping[str, np.ndarray]

DARK, WHITE = "#082848", "#ffffff"
NEW, UNSEEN, SNAPPED, NO_DISTANCE = "#19c45a", "#9aa3ab", "#ffbe28", "#e0248c"
# Planes share these with their traces. Later planes have their kind's colour.
PLANES = ("#d62728", "#1f66d0", "#1a9850", "#9440c8", "#ee7f0e", "#12a5b8", "#a0622d", "#e0509c")
# Roads from the quietest to the busiest.
TRAFFIC = ("#ffffff", "#fff3b0", "#ffd84d", "#ffa62b", "#f26419")
# Millimetres on the map, for the least and the most evidence, traffic or stream order.
WIDTHS = (0.4, 1.5)
# A plane within this many standard errors of upright dips to neither side.
UPRIGHT = 2
# Path density is unbounded at a mode, so a linear ramp would show only the modes. Each stop is
# (quantile of the cells above 0, colour, alpha); the colours are matplotlib's magma, reversed.
RAMP = (
    (0.30, "#fcfdbf", 0),
    (0.55, "#fed799", 70),
    (0.72, "#fea772", 140),
    (0.84, "#f7705c", 205),
    (0.92, "#cd4071", 245),
    (0.965, "#8c2981", 255),
    (0.99, "#4a1079", 255),
    (0.999, "#150e38", 255),
)


class LineClass(NamedTuple):
    """A line is in the first class that holds it. `where` says in QGIS what `rows` do here."""

    label: str
    where: str
    rows: np.ndarray
    colour: str
    width: float
    casing: str | None
    buried: bool = False
    dashes: bool = True
    """Whether its stretches with no points are dashed."""


def line_classes(fields: Fields, size: int, kind: str) -> list[LineClass]:
    """Those that occur among `size` filaments. The last takes whatever the others leave."""
    colour, casing = KINDS[kind].colours
    status, left = fields.get("status", np.full(size, None)), np.ones(size, dtype=bool)
    rest = LineClass("Filaments", "true", left.copy(), colour, sum(WIDTHS) / 2, casing)
    found = [
        LineClass("New", "\"status\" = 'new'", status == "new", NEW, WIDTHS[1], DARK),
        LineClass(
            "Unseen", "\"status\" = 'unseen'", status == "unseen", UNSEEN, 0.3, None, False, False
        ),
    ]
    left &= ~found[0].rows & ~found[1].rows
    if "stream_order" in fields and np.isfinite(values(fields, "stream_order", size)).any():
        own = _by_order(values(fields, "stream_order", size), rest)
    elif np.isfinite(
        passes := values(fields, "n_forward", size) + values(fields, "n_backward", size)
    ).any():
        own = _by_traffic(passes, rest)
    elif np.isfinite(values(fields, "plane", size)).any():
        own = _by_plane(fields, rest)
    else:
        own = _by_evidence(np.where(left, values(fields, "evidence", size), np.nan), rest)
    prefix = "Confirmed: " * ("status" in fields)
    found += [one._replace(label=prefix + one.label) for one in own]
    taken, left = [], np.ones(size, dtype=bool)
    for one in found:
        if (one.rows & left).any():
            taken.append(one._replace(rows=one.rows & left))
        left &= ~one.rows
    return taken or [rest]


def values(fields: Fields, name: str, size: int) -> np.ndarray:
    """A numeric field, with NaN for null, and for all if there is no such field."""
    found = np.ma.asarray(fields.get(name, np.full(size, np.nan)))
    return np.asarray(np.ma.filled(found.astype(np.float64), np.nan))


def dips_aside(fields: Fields, size: int) -> np.ndarray:
    """Mask of the traces whose planes surely dip to one side."""
    dip, error = values(fields, "dip", size), np.nan_to_num(values(fields, "dip_err", size))
    return np.asarray(dip + UPRIGHT * error < 90) & ("plane" in fields or "trace" in fields)


def plane_colour(number: float, kind: str = "faults") -> str:
    return PLANES[int(number) - 1] if 1 <= number <= len(PLANES) else KINDS[kind].colours[0]


def round_step(span: float, count: int) -> float:
    """The least of 1, 2, 5, 10 and so on of which `count` cover a span."""
    power = 10 ** np.floor(np.log10(max(span, 1e-300) / count))
    return float(next(power * k for k in (1, 2, 5, 10) if power * k * count >= span * (1 - 1e-9)))


def mark_step(fields: Fields, size: int) -> float | None:
    """Metres between the marks along a river: whole kilometres, and few enough to read."""
    lower, length = values(fields, "outlet_m", size), values(fields, "length_m", size)
    if not np.isfinite(lower + length).any():
        return None
    return max(round_step(np.nanmax(lower + length) - np.nanmin(lower), 12), 1000)


def river_marks(fields: Fields, size: int, step: float) -> tuple[np.ndarray, np.ndarray]:
    """The row and the `outlet_m` of each mark."""
    lower = values(fields, "outlet_m", size)
    first, last = (np.floor(at / step) for at in (lower, lower + values(fields, "length_m", size)))
    row, rank = ranges(np.nan_to_num(last - first).astype(np.int64))
    return row, (first[row] + rank + 1) * step


def _widths(count: int) -> list[float]:
    return list(np.linspace(*WIDTHS, count).round(2)) if count > 1 else [sum(WIDTHS) / 2]


def _by_order(order: np.ndarray, rest: LineClass) -> Iterator[LineClass]:
    orders = np.unique(order[np.isfinite(order)]).astype(int).tolist()
    for number, width in zip(orders, _widths(len(orders))):
        where, label = f'"stream_order" = {number}', f"Stream order {number}"
        yield rest._replace(label=label, where=where, rows=order == number, width=width)
    yield rest._replace(label="No outlet known", colour="#a9c4e0", width=WIDTHS[0])


def _by_traffic(passes: np.ndarray, rest: LineClass) -> Iterator[LineClass]:
    """In classes of round numbers that rise by about equal factors."""
    most, least = np.nanmax(passes), np.nanmin(np.where(passes > 0, passes, np.nanmax(passes)))
    steps = np.geomspace(max(least, 1), max(most, 1), len(TRAFFIC) + 1)[1:-1]
    tops = sorted({top for step in steps if (top := int(round_step(step, 1))) < most} | {int(most)})
    colours = [TRAFFIC[round(i)] for i in np.linspace(len(TRAFFIC) - 1, 0, len(tops))[::-1]]
    total = '"n_forward" + "n_backward"'
    yield LineClass("No passes", f"{total} = 0", passes == 0, UNSEEN, WIDTHS[0], None)
    for low, top, colour, width in zip([0, *tops], tops, colours, _widths(len(tops))):
        label = f"{low + 1:,} to " * (low + 1 < top) + f"{top:,} pass{'es' * (top > 1)}"
        yield LineClass(label, f"{total} <= {top}", passes <= top, colour, width, rest.casing)
    yield rest._replace(label="Traffic unknown", width=WIDTHS[0])


def _by_plane(fields: Fields, rest: LineClass) -> Iterator[LineClass]:
    size = len(rest.rows)
    plane, buried = (
        values(fields, "plane", size),
        fields.get("trace", np.full(size, None)) == "upper_edge",
    )
    for number in np.unique(plane[plane <= len(PLANES)]).astype(int).tolist():
        row = int(np.argmax(plane == number))
        strike, dip, doubtful = (
            values(fields, k, size)[row] for k in ("strike", "dip", "doubtful")
        )
        label = f"Plane {number}: {strike:03.0f}° / {dip:.0f}°, "
        label += ("buried edge" if buried[row] else "surface trace") + ", doubtful" * bool(
            doubtful == 1
        )
        colour, where = plane_colour(number), f'"plane" = {number}'
        yield LineClass(label, where, plane == number, colour, 1.0, WHITE, bool(buried[row]))
    where = "\"trace\" = 'upper_edge'"
    yield rest._replace(
        label="Other buried edges", where=where, rows=buried, width=0.7, buried=True
    )
    yield rest._replace(label="Other traces", where='"plane" > 0', rows=plane > 0, width=0.7)
    yield rest._replace(label="From epicentres alone", width=0.7)


def _by_evidence(evidence: np.ndarray, rest: LineClass) -> Iterator[LineClass]:
    """In thirds."""
    known = evidence[evidence > 0]
    if len(known) >= 3 and known.max() > 1.5 * known.min():
        limits = [float(f"{limit:.2g}") for limit in np.quantile(known, (2 / 3, 1 / 3))]
        for label, limit, width in zip(("Strong", "Middling"), limits, _widths(3)[::-1]):
            where, rows = f'"evidence" > {limit:g}', evidence > limit
            yield rest._replace(label=f"{label} evidence", where=where, rows=rows, width=width)
        rest = rest._replace(label="Faint evidence", width=WIDTHS[0])
    yield rest
