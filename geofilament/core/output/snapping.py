"""Tying records to the filaments: the nearest place on a line, and how far along it that is."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..errors import InputError
from ..projection.working_crs import Frame
from ..structures.arrays import ranges
from ..structures.nearest import MAX_PIECES, Nearest, PieceIndex
from ..units import LARGEST
from .schema import Layer, make_layer

# Bandwidths beyond the edge of a line's `width_m` within which a record belongs to it. With normal
# scatter that is five standard deviations from the line.
MARGIN = 2.0
# Metres up to which the scale of the map at a line holds for a record's whole way to it.
_NEAR = 5_000.0


def free_names(names: Sequence[str], taken: Iterable[str]) -> list[str]:
    """Names under which the input's columns can stand beside the fields that are `taken`.

    A GeoPackage or Shapefile ignores case, so a name that differs from another only in case
    clashes too. It gets the first free suffix: "Filament" becomes "Filament_1".
    """
    used = {name.casefold() for name in taken}
    wanted = used | {name.casefold() for name in names}
    free = []
    for name in names:
        if name.casefold() in used:
            others = (f"{name}_{number}" for number in itertools.count(1))
            name = next(other for other in others if other.casefold() not in wanted)
        used.add(name.casefold())
        wanted.add(name.casefold())
        free.append(name)
    return free


class Groups(Protocol):
    """Numbered groups of points. Each belongs to the lines that have its number in `field`."""

    @property
    def field(self) -> str: ...

    def of_points(self, space: np.ndarray, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """The number of each point's group, or 0."""


class Snapper:
    """Ties points to `filaments`, which may be a run's own, or some of them, or edited ones.

    The layers are in the input CRS. Of the filaments' fields only "id" is needed. `bandwidth` is
    in the frame's space. So is `reach`, the farthest that any point is moved, if that is stated.
    """

    def __init__(
        self,
        frame: Frame,
        filaments: Layer,
        nodes: Layer,
        groups: Groups | None,
        bandwidth: float,
        reach: float | None = None,
    ) -> None:
        if "id" not in filaments.fields:
            raise InputError("The filaments have lost their field 'id', which `snap` needs.")
        self._frame, self._groups, self._stated = frame, groups, reach is not None
        self._ids = numbers(filaments, "id")
        self._group = numbers(filaments, groups.field if groups is not None else "")
        self._pieces = pieces = _cut(frame, filaments, bandwidth)
        self._length = np.bincount(pieces.line, pieces.length, len(filaments))
        stated = numbers(filaments, "length_m")
        # Equal but for rounding, unless the line was edited.
        self._length = np.where(np.isclose(stated, self._length, 1e-6, 0), stated, self._length)
        self._outlet = None
        if "outlet_m" in nodes.fields:
            first, last = (_outlet_at(frame, filaments, nodes, end, bandwidth) for end in (0, 1))
            # A line that an edit has turned round runs upstream.
            self._upstream = np.isclose(last - first, self._length)
            self._outlet = np.where(self._upstream, first, last)
        self._reach = np.nan_to_num(numbers(filaments, "width_m")) / 2 + MARGIN * bandwidth
        self._reach[:] = reach or self._reach
        self._searches = []
        least = 0.0
        while (wide := self._reach[pieces.line] >= least).any():
            self._searches.append(PieceIndex(pieces.space, pieces.step, np.flatnonzero(wide)))
            least = 1.25 * self._reach[pieces.line[wide]].min()

    @property
    def fields(self) -> tuple[str, ...]:
        """The fields of the layers that `snap` returns."""
        return tuple(self.snap(np.zeros((0, 2))).fields)

    def snap(self, xy: np.ndarray, values: Mapping[str, np.ndarray] | None = None) -> Layer:
        """The layer "snapped": one point for each row of `xy`, (n, 2) in the input CRS, in order.

        A row goes to the nearest place on the nearest line, if it is within half that line's width
        and MARGIN bandwidths. With `values`, as a `Batch` has them, a row of a group goes to that
        group's line however far it is. Other rows stay where they are, with nulls.
        """
        xy, pieces = np.array(xy, dtype=np.float64).reshape(-1, 2), self._pieces
        rows, space = located(self._frame, xy)
        group = np.zeros(len(rows), dtype=np.int64)
        if self._groups is not None and values and len(rows):
            group = self._groups.of_points(space, {k: v[rows] for k, v in values.items()})
        piece, share, apart = self._tie(space, group)

        fields = {name: np.full(len(xy), np.nan) for name in ("filament", "along_m", "offset_m")}
        if self._groups is not None:
            fields[self._groups.field] = np.full(len(xy), np.nan)
            fields[self._groups.field][rows[group > 0]] = group[group > 0]
        tied = np.flatnonzero(piece >= 0)
        rows, piece, share = rows[tied], piece[tied], share[tied]
        line = pieces.line[piece]
        start, step = pieces.xy.take(piece, axis=0), pieces.xy_step.take(piece, axis=0)
        xy[rows] = start + share[:, None] * step
        along = np.minimum(pieces.along[piece] + share * pieces.length[piece], self._length[line])
        offset = apart[tied] * pieces.metre[piece]
        far = np.flatnonzero(offset > _NEAR)
        if len(far):
            offset[far] = self._frame.lengths(space[tied[far]], self._frame.to_space(xy[rows[far]]))
        fields["filament"][rows] = self._ids[line]
        fields["along_m"][rows], fields["offset_m"][rows] = along, offset
        if self._outlet is not None:
            fields["outlet_m"] = np.full(len(xy), np.nan)
            fields["outlet_m"][rows] = self._outlet[line] + np.where(
                self._upstream[line], along, self._length[line] - along
            )
        return make_layer("snapped", xy, (), fields)

    def _tie(self, space: np.ndarray, group: np.ndarray) -> Nearest:
        found, line = Nearest.none(len(space)), self._pieces.line
        for number in np.unique(group[group > 0]).tolist():
            trace = np.flatnonzero(self._group[line] == number)
            rows = np.flatnonzero(group == number)
            if len(trace):
                found.put(
                    rows,
                    PieceIndex(self._pieces.space, self._pieces.step, trace).nearest(
                        space[rows], np.inf
                    ),
                )
        # A record beside a creek may be too far from it, yet within a wider line: try those next.
        rows = np.flatnonzero((group == 0) | (self._stated & (found.piece < 0)))
        for search in self._searches:
            near = search.nearest(space.take(rows, axis=0), self._reach.max())
            within = near.apart <= self._reach[line[near.piece]]
            found.put(rows[within], Nearest(*(values[within] for values in near)))
            rows = rows[~within & (near.piece >= 0)]
        return found


@dataclass(frozen=True)
class _Pieces:
    """Straight pieces of the lines, so short that they are straight in the input CRS and in space.

    Each goes from `xy` by `xy_step`, and from `space` by `step`. It starts `along` its `line` and
    has a `length`, in ground metres, of which one unit of space has `metre`.
    """

    xy: np.ndarray
    xy_step: np.ndarray
    space: np.ndarray
    step: np.ndarray
    line: np.ndarray
    along: np.ndarray
    length: np.ndarray
    metre: np.ndarray


def _cut(frame: Frame, filaments: Layer, bandwidth: float) -> _Pieces:
    xy, (offsets,) = filaments.coords, filaments.offsets
    owner, space = np.repeat(np.arange(len(filaments)), np.diff(offsets)), frame.to_space(xy)
    if not np.isfinite(space).all():
        raise InputError("A filament has coordinates that the CRS of the points cannot hold.")
    first = np.flatnonzero((np.diff(owner) == 0) & np.diff(space, axis=0).any(axis=1))
    whole = frame.lengths(space[first], space[first + 1])
    parts = (whole // max(bandwidth, whole.sum() / MAX_PIECES)).astype(np.int64) + 1
    segment, rank = ranges(parts)

    line, length = owner[first][segment], (whole / parts)[segment]
    xy_step = ((xy[first + 1] - xy[first]) / parts[:, None])[segment]
    start_xy = xy[first][segment] + rank[:, None] * xy_step
    start, end = frame.to_space(start_xy), frame.to_space(start_xy + xy_step)
    before = np.cumsum(length) - length
    along = before - before[np.searchsorted(line, line)]
    drawn = np.linalg.norm(end - start, axis=1)
    kept = drawn > 0  # rounding can leave nothing of a very short segment
    metre = frame.lengths(start[kept], end[kept]) / drawn[kept]
    columns = start_xy, xy_step, start, end - start, line, along, length
    return _Pieces(*(column[kept] for column in columns), metre=metre)  # type: ignore[misc]


def located(frame: Frame, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that have a place in the frame, and those places."""
    most = LARGEST, LARGEST
    if frame.source is not None and frame.source.info.geographic:
        most = 360 / frame.source.info.unit, 90 / frame.source.info.unit
    rows = np.flatnonzero((np.abs(xy[:, 0]) <= most[0]) & (np.abs(xy[:, 1]) <= most[1]))
    space = frame.to_space(xy.take(rows, axis=0))  # several times as fast as xy[rows]
    finite = np.isfinite(space)
    if finite.all():
        return rows, space
    return rows[finite.all(axis=1)], space[finite.all(axis=1)]


def numbers(layer: Layer, field: str) -> np.ndarray:
    """A field as floats, with NaN for its nulls, or for all if the layer lacks it."""
    values = layer.fields.get(field, np.full(len(layer), np.nan))
    try:
        return np.asarray(np.ma.filled(np.ma.array(values, dtype=np.float64), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"The field '{field}' of the {layer.name} must hold numbers.") from None


def _outlet_at(frame: Frame, filaments: Layer, nodes: Layer, end: int, within: float) -> np.ndarray:
    """`outlet_m` at each filament's first (0) or last (1) vertex; NaN if its node is elsewhere."""
    row_of = {number: row for row, number in enumerate(numbers(nodes, "id").tolist())}
    stated = numbers(filaments, ("from_node", "to_node")[end]).tolist()
    node = np.array([row_of.get(number, -1) for number in stated])
    outlet, (offsets,) = np.full(len(filaments), np.nan), filaments.offsets
    known = np.flatnonzero((node >= 0) & (np.diff(offsets) > 0))
    if len(known):
        ends = frame.to_space(filaments.coords[offsets[known + end] - end])
        known = known[frame.lengths(ends, frame.to_space(nodes.coords[node[known]])) <= within]
        outlet[known] = numbers(nodes, "outlet_m")[node[known]]
    return outlet
