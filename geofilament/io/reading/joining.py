"""Making one source of the tables and layers that were opened."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ...core.errors import InputError
from ...core.points.dates import ORDERS, choose_order, order_warning
from ...core.points.likely_columns import column_hints
from ...core.points.source import Batch, Part, PointSource
from ..geodesy import crs_name
from . import names
from .cache import keep
from .decoding.arrays import ID_LIMIT, hashed
from .decoding.layout import LENGTHS, Layout
from .request import Request, same_crs

#: Warnings from the files, at most. A folder can repeat the same one for thousands of them.
MOST_NOTES = 5
#: Files up to this size in all are read at once and compared. It takes about a second.
SMALL_BYTES = 1 << 24
#: A file repeats others if they have most of its steps from point to point, and at least so many.
MIN_REPEATS = 8


@dataclass(frozen=True)
class Opened:
    """One table or layer. The times of its batches are as `read_times` gives them."""

    layout: Layout
    parts: Sequence[Part]
    layer: str | None = None
    hints: Sequence[str] = ()


@dataclass(frozen=True)
class Finish:
    """Gives a batch the values that a PointSource promises, whichever file it is from."""

    name: str
    roles: tuple[str, ...]
    track: int | None  # Sets tracks that are numbered within a part or file apart from all others.
    one_track: bool
    dated: bool
    order: int  # Of ORDERS.

    def __call__(self, batch: Batch) -> Batch:
        values, size = dict(batch.values), len(batch.xy)
        if self.one_track:
            values["track"] = np.zeros(size)
        if self.track is not None and "track" in values:
            ids = (np.nan_to_num(values["track"]).astype(np.int64) + self.track) % ID_LIMIT
            values["track"] = np.where(np.isnan(values["track"]), np.nan, ids)
        if "time" in self.roles and "time" in values:
            values["time"] = self._times(values["time"])
        else:
            values.pop("time", None)
        units = [f"{role}_unit" for role in self.roles if role in LENGTHS]
        values |= {key: np.full(size, np.nan) for key in (*self.roles, *units) if key not in values}
        return Batch(batch.xy, batch.weight, values)

    def _times(self, time: np.ndarray) -> np.ndarray:
        if (time.ndim == 2) != self.dated and not np.isnan(time).all():
            raise InputError(
                f"`time` has both dates and plain numbers, as {self.name} shows. "
                "Write all times in one way."
            )
        if time.ndim == 1:
            return np.where(np.isinf(time), np.nan, time)
        time = time[:, min(self.order, time.shape[1] - 1)]
        if np.isinf(time).any():
            raise InputError(
                f"Some dates in {self.name} are not in the order {ORDERS[self.order]}, as "
                "others are. Write them all like 2021-05-04 10:00:00."
            )
        return time


@dataclass(frozen=True)
class FinishedPart:
    part: Part
    finish: Finish

    def __call__(self) -> Iterator[Batch]:
        return map(self.finish, self.part())


def join(
    opened: Sequence[Opened], request: Request, notes: Sequence[str] = (), size: float | None = None
) -> PointSource:
    """One source, whose parts are FinishedParts. `size` is that of its files in bytes, if any."""
    first = opened[0].layout
    for other in (one.layout for one in opened if not same_crs(first.crs, one.layout.crs)):
        a, b = (crs_name(crs) if crs else "no CRS" for crs in (first.crs, other.crs))
        raise InputError(
            f"{first.name} has {a} but {other.name} has {b}. Reproject the files to one "
            "CRS or, if they are in the same one, name it with `crs`."
        )
    said = list(dict.fromkeys(note for one in opened for note in one.layout.notes))
    if len(said) > MOST_NOTES:
        said[MOST_NOTES:] = [f"Reading gave {len(said) - MOST_NOTES:,} more such warnings."]
    columns = {role: name for one in opened for role, name in one.layout.roles.items()}
    parts = [part for one in opened for part in one.parts]
    owners = [(number, one.layout) for number, one in enumerate(opened) for _ in one.parts]
    if size is not None and not request.whole:
        parts = keep(parts)
        if size < SMALL_BYTES and (columns or len(opened) > 1):
            places = [[batch.xy for batch in part()] for part in parts]
            said += _repeats(places, [layout.name for _, layout in owners])
    dated, order, doubt = _look_ahead(parts, columns, first.name)
    by_file = request.time is not None and request.track is None and len(opened) > 1
    if by_file:
        columns.setdefault("track", None)

    finished = []
    for index, (part, (number, layout)) in enumerate(zip(parts, owners)):
        one_track = by_file and "track" not in layout.roles
        own = "track" in layout.roles and layout.roles["track"] is None
        track = hashed(f"file {number}") if one_track else hashed(f"part {index}") if own else None
        finish = Finish(layout.name, tuple(columns), track, one_track, dated, order)
        finished.append(FinishedPart(part, finish))
    hints = list(dict.fromkeys(hint for one in opened for hint in one.hints))[:MOST_NOTES]
    hints += [] if columns else column_hints(first.headings)
    notes = [*said, *notes, *doubt]
    return PointSource(
        first.crs, finished, notes, columns, dated, _origin(opened), hints, request.time_format
    )


def _repeats(places: Sequence[Sequence[np.ndarray]], labels: Sequence[str]) -> list[str]:
    """A warning about parts whose points are in larger ones too, as in a file of all days."""
    if len(places) < 2:
        return []
    steps = []
    for batches in places:
        keys = np.concatenate([np.empty((0, 2)), *batches]) @ (1, np.pi)
        steps.append(np.unique((keys[:-1] + np.e * keys[1:])[np.abs(np.diff(keys)) > 0]))
    order = sorted(range(len(steps)), key=lambda index: -len(steps[index]))
    sizes = np.array([len(steps[index]) for index in order])
    _, first = np.unique(np.concatenate([steps[index] for index in order]), return_index=True)
    repeated = sizes - np.bincount(np.repeat(range(len(order)), sizes)[first], minlength=len(order))
    twice = [
        labels[i] for i, n, size in zip(order, repeated, sizes) if n > max(size / 2, MIN_REPEATS)
    ]
    said = (
        f"The points of {names.listed(sorted(twice), 5)} are also in other files, and so count "
        "twice. If they are the same records, leave out one or the other."
    )
    return [said] if twice else []


def _look_ahead(
    parts: Sequence[Part], columns: dict[str, str | None], name: str
) -> tuple[bool, int, list[str]]:
    """Read until each column has shown a value: whether times are dates, their order, any doubt.

    A format's own column that is empty throughout is taken out of `columns`.
    """
    unseen, located = {role for role in columns if role != "track" or columns[role]}, False
    batches = chain.from_iterable(part() for part in parts)
    time: np.ndarray = np.empty(0)
    while unseen and (batch := next(batches, None)) is not None:
        located = located or not np.isnan(batch.xy).all()
        seen = {r for r in unseen & batch.values.keys() if not np.isnan(batch.values[r]).all()}
        time = batch.values["time"] if "time" in seen else time
        unseen -= seen
    for role in sorted(unseen):
        if columns[role] is None:
            del columns[role]
        elif located:
            what = (
                "has no z values" if columns[role] == "z" else f"has only empty {columns[role]!r}"
            )
            raise InputError(f"{name} {what} for `{role}`. Name another field, or leave it out.")
    if time.ndim == 1:
        return False, 0, []
    rest = (batch.values["time"] for batch in batches if np.ndim(batch.values.get("time", 0)) == 2)
    order, guessed = choose_order(chain([time], rest)) if time.shape[1] > 1 else (0, False)
    return True, order, [order_warning(columns["time"], order)] if guessed else []


def _origin(opened: Sequence[Opened]) -> str:
    """Such as "a.csv, b.csv and 3 more files; columns lon, lat; time t"."""

    def few(items: Sequence[str | None], noun: str) -> str:
        some = [name for name in dict.fromkeys(items) if name]
        return ", ".join(some[:3]) + (f" and {len(some) - 3:,} more {noun}" if some[3:] else "")

    layouts = [one.layout for one in opened]
    # A file of one layer often gives it its own name.
    titles = [one.layer for one in opened if f"/{one.layer}." not in f"/{one.layout.name}"]
    layers = few(titles, "layers")
    axes = few(
        [f"{one.x.heading} and {one.y.heading}" for one in layouts if one.y and one.width], "pairs"
    )
    fields = [c for c in layouts[0].fields.values() if not c.own and c.index < layouts[0].width]
    phrases = [
        few([re.sub("^The (?=[\\w ]+$)", "the ", layout.name) for layout in layouts], "files"),
        layers and f"layer {layers}",
        axes and f"columns {axes}",
        "the vertices of its lines" if layouts[0].lines else "",
        *(f"{column.role.replace('_', ' ')} from {column.heading}" for column in fields),
        *(f"{role} from z" for role in layouts[0].from_z),
    ]
    return "; ".join(filter(None, phrases))
