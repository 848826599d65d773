"""Lines on their way out: simplified, cut where the input CRS tears, and put into that CRS."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..projection.working_crs import Frame
from ..structures.graph import Chains

# Share of a line's scale by which its drawn form may depart from it; invisible at that scale.
TOLERANCE = 1 / 25
# Halvings that place a cut to within rounding error.
_BISECTIONS = 44
# Halvings of a segment that is straight on the ground but bent in the input CRS.
_REFINEMENTS = 12
# Share of a segment below which the stub between a cut and a vertex is left out.
_STUB = 1e-6
# Degrees within which a line's end is on the antimeridian: the rounding error of a cut.
_ON_SEAM = 1e-10


@dataclass(frozen=True)
class Polylines:
    """Line i is `space[runs.offsets[i]:runs.offsets[i + 1]]`.

    `runs.vertices` holds, for each entry, the number of the original vertex at or next to it.
    """

    space: np.ndarray
    runs: Chains

    @property
    def inner(self) -> np.ndarray:
        """The entries at which a segment starts."""
        return np.flatnonzero(np.diff(self.runs.owner) == 0)

    def segment_lengths(self, frame: Frame) -> np.ndarray:
        """The length of the segment that starts at each entry; 0 at a line's end."""
        lengths, inner = np.zeros(len(self.space)), self.inner
        lengths[inner] = frame.lengths(self.space[inner], self.space[inner + 1])
        return lengths

    def take(self, keep: np.ndarray) -> Polylines:
        """The entries of a mask. A line that loses them all is gone."""
        sizes = np.bincount(self.runs.owner[keep])
        offsets = np.append(0, np.cumsum(sizes[sizes > 0]))
        return Polylines(self.space[keep], Chains(self.runs.vertices[keep], offsets))


def simplify(lines: Polylines, tolerance: np.ndarray, fixed: np.ndarray | None = None) -> Polylines:
    """Douglas-Peucker on all lines at once. Each original vertex has a tolerance, or is `fixed`."""
    space, runs = lines.space, lines.runs
    keep = np.zeros(len(space), dtype=bool) if fixed is None else fixed[runs.vertices]
    keep[runs.first] = keep[runs.last] = True
    closed = (space[runs.first] == space[runs.last]).all(axis=1)
    closed &= runs.total(keep) < 4
    for third in (1, 2):  # a ring keeps an area
        keep[runs.first[closed] + (runs.last - runs.first)[closed] * third // 3] = True
    open_ = np.flatnonzero(~keep)
    while len(open_):
        kept = np.flatnonzero(keep)
        span = np.searchsorted(kept, open_)
        start = space[kept[span - 1]]
        chord, offset = space[kept[span]] - start, space[open_] - start
        along = _dot(offset, chord) / np.maximum(_dot(chord, chord), np.finfo(float).tiny)
        offset -= along.clip(0, 1)[:, None] * chord
        error = _dot(offset, offset) / tolerance[runs.vertices[open_]] ** 2
        is_first = np.diff(span, prepend=-1) > 0
        worst = np.maximum.reduceat(error, np.flatnonzero(is_first))[np.cumsum(is_first) - 1]
        peaks = np.flatnonzero((error == worst) & (worst > 1))
        keep[open_[peaks[np.diff(span[peaks], prepend=-1) > 0]]] = True
        open_ = open_[(worst > 1) & ~keep[open_]]
    return lines.take(keep)


def cut(frame: Frame, lines: Polylines) -> tuple[Polylines, np.ndarray, np.ndarray]:
    """Split lines where the input CRS jumps, as longitude does at the antimeridian.

    Also returns, for each piece, the line that it came from, and whether its start and its end
    are cuts (n, 2).
    """
    runs = lines.runs
    at, before, after = _find_tears(frame, lines)
    places = np.repeat(at + 1, 2)
    space = np.insert(
        lines.space, places, np.stack([before, after], 1).reshape(-1, before.shape[1]), 0
    )
    vertices = np.insert(runs.vertices, places, runs.vertices[np.add.outer(at, [0, 1]).ravel()])
    owner = np.insert(runs.owner, places, np.repeat(runs.owner[at], 2))
    torn = np.insert(np.zeros(len(lines.space), dtype=bool), places, True)
    opens = np.insert(np.diff(runs.owner, prepend=-1) > 0, places, np.tile([False, True], len(at)))
    pieces = Polylines(space, Chains(vertices, np.append(np.flatnonzero(opens), len(space))))
    first, last = pieces.runs.first, pieces.runs.last
    # A line that only touches the tear leaves a piece of no length on its other side.
    step = np.linalg.norm(lines.space[at + 1] - lines.space[at], axis=1).max(initial=0)
    short = np.linalg.norm(space[last] - space[first], axis=1) <= _STUB * step
    keep = ~(short & (last - first <= 2) & (torn[first] | torn[last]))
    ends = np.column_stack([torn[first], torn[last]])
    return pieces.take(keep[pieces.runs.owner]), owner[first][keep], ends[keep]


def draw(frame: Frame, lines: Polylines, tolerance: np.ndarray) -> tuple[Polylines, np.ndarray]:
    """The lines with a vertex added wherever the input CRS bends them, and their coordinates."""
    xy = frame.to_input(lines.space)
    inner = np.zeros(0, dtype=np.intp) if frame.as_is else lines.inner
    for _ in range(_REFINEMENTS):
        middle = _middle(frame, lines.space[inner], lines.space[inner + 1])
        miss = np.linalg.norm(frame.to_space((xy[inner] + xy[inner + 1]) / 2) - middle, axis=1)
        bent = miss > tolerance[lines.runs.vertices[inner]]
        if not bent.any():
            break
        inner, middle, runs = inner[bent], middle[bent], lines.runs
        vertices = np.insert(runs.vertices, inner + 1, runs.vertices[inner])
        offsets = runs.offsets + np.searchsorted(inner, runs.offsets)
        lines = Polylines(np.insert(lines.space, inner + 1, middle, 0), Chains(vertices, offsets))
        xy = np.insert(xy, inner + 1, frame.to_input(middle), 0)
        inner = np.add.outer(inner + np.arange(len(inner)), [0, 1]).ravel()
    if frame.source is not None and frame.source.info.geographic:
        edge = 180 / frame.source.info.unit
        on_seam = np.abs(np.abs(xy[:, 0]) - edge) < _ON_SEAM
        xy[on_seam, 0] = np.copysign(edge, xy[on_seam, 0])
    return lines, xy


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij,ij->i", a, b))


def _middle(frame: Frame, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Half-way along the ground."""
    middle = (start + end) / 2
    if middle.shape[1] == 3:
        middle *= np.sqrt(_dot(start, start) / _dot(middle, middle))[:, None]
    return np.asarray(middle)


def _find_tears(frame: Frame, lines: Polylines) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The segments that cross a tear, and the places just before and just after it.

    A segment's image shrinks when the segment is halved, unless it holds a jump.
    """
    if frame.as_is:
        return np.zeros(0, dtype=np.intp), lines.space[:0], lines.space[:0]
    at, xy = lines.inner, frame.to_input(lines.space)
    start, end, start_xy, end_xy = lines.space[at], lines.space[at + 1], xy[at], xy[at + 1]
    whole = np.hypot(*(end_xy - start_xy).T)
    # Rounding error makes the image of a very short segment look like a jump.
    least = 1e-6 * np.abs(xy[np.isfinite(xy)]).max(initial=0)
    for halving in range(_BISECTIONS):
        middle = _middle(frame, start, end)
        middle_xy = frame.to_input(middle)
        front, back = np.hypot(*(middle_xy - start_xy).T), np.hypot(*(end_xy - middle_xy).T)
        in_front = (front > back)[:, None]
        start, start_xy = np.where(in_front, start, middle), np.where(in_front, start_xy, middle_xy)
        end, end_xy = np.where(in_front, middle, end), np.where(in_front, middle_xy, end_xy)
        share = 0.6 if halving == 0 else 0.4
        jumps = np.maximum(front, back) > np.maximum(share * whole, least)
        at, start, end, whole = at[jumps], start[jumps], end[jumps], whole[jumps]
        start_xy, end_xy = start_xy[jumps], end_xy[jumps]
        if len(at) == 0:
            break
    return at, start, end
