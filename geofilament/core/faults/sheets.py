"""Sheets of events in three dimensions, grown from seeds. Places are x, y and depth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..progress import Tick
from ..structures.arrays import firsts
from . import contrast
from .cells import EventCells
from .contrast import FLANK_TO, PATCH
from .planes import plane_axes
from .seeds import find_seeds

# Seeds tried at each scale. Fainter places than these are left to the coarser scales.
SEEDS = 300
# Nats for a patch round a seed, below which it is not grown: a quarter of the most.
SEED_EVIDENCE = 0.15
# Seeds that are grown at once. If all come to nothing, the weaker ones are given up.
WAVE = 12
# Patches along each side of a sheet at its start.
START = 3
# Patches added to each side in a round, at the least; a large sheet may double.
LOOK_AHEAD = 4
MAX_ROUNDS = 10
# Nats below which a round's gain ends the growth: less than one patch.
LEAST_GAIN = 0.5
# Patches over which the evidence is blurred to outline a sheet, so that chance makes no chains.
BLUR = 0.7
# Scales to each side of a plane within which a cell has a share in a flank.
WINDOW = FLANK_TO + 0.5


class Sheet(NamedTuple):
    """The patches of a plane that stand above their flanks."""

    origin: np.ndarray
    """The corner of patch (0, 0)."""
    axes: np.ndarray
    patches: np.ndarray
    """A mask with no holes: along the strike, down the dip."""
    evidence: float
    scale: float

    def over(self, places: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the places over a patch and within `reach` scales of the plane; and their
        distances from it, in scales."""
        across = (places @ self.axes[2] - self.origin @ self.axes[2]) / self.scale
        rows = np.flatnonzero(np.abs(across) < reach)
        within = (places.take(rows, axis=0) - self.origin) @ self.axes[:2].T / (PATCH * self.scale)
        (u, v), (length, width) = np.floor(within).astype(np.int64).T, self.patches.shape
        on_grid = (u >= 0) & (u < length) & (v >= 0) & (v < width)
        rows = rows[on_grid][self.patches[u[on_grid], v[on_grid]]]
        return rows, across[rows]

    def holds(self, places: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Which places lie on or next to the sheet, with normals that are parallel to its own."""
        held = np.abs(normals @ self.axes[2]) > contrast.PARALLEL
        if held.any():
            on = np.zeros(len(places), dtype=bool)
            on[self.over(places, contrast.FLANK_FROM)[0]] = True
            held &= on
        return np.asarray(held)


class _Members(NamedTuple):
    """The cells of several sheets, sheet after sheet. No sheet is without any."""

    sheet: np.ndarray
    cell: np.ndarray
    across: np.ndarray
    """The distance from the sheet's plane, in scales."""

    @property
    def starts(self) -> np.ndarray:
        return np.flatnonzero(firsts(self.sheet))

    def take(self, chosen: np.ndarray) -> _Members:
        """Some of them, with the sheets that are left numbered anew."""
        sheet = np.cumsum(firsts(self.sheet[chosen])) - 1
        return _Members(sheet, self.cell[chosen], self.across[chosen])


def find_sheets(
    cells: EventCells, least: float, dip: tuple[float, float] | None, tick: Tick
) -> list[Sheet]:
    """The sheets at the scale of the cells that have `least` evidence. They may overlap."""
    places, normals, scores = find_seeds(cells, SEEDS, dip)
    waiting = scores > SEED_EVIDENCE
    found: list[Sheet] = []
    while waiting.any():
        wave = np.flatnonzero(waiting)[:WAVE]
        waiting[wave] = False
        grown = grow(cells, places[wave], normals[wave], least, found, tick)
        if not grown:
            break
        for sheet in grown:
            waiting &= ~sheet.holds(places, normals)
        found += grown
    return found


def grow(
    cells: EventCells,
    seeds: np.ndarray,
    normals: np.ndarray,
    least: float,
    known: list[Sheet],
    tick: Tick,
) -> list[Sheet]:
    """Fit planes, take the connected patches that stand out, and repeat while that gains.

    The sheets with `least` evidence that come of the seeds (m, 3). One that runs into a better
    one, or one that is `known`, is given up.
    """
    members, within = _locate(cells, seeds, plane_axes(normals))
    members = members.take(np.abs(within).max(axis=0) < START * PATCH / 2)
    growing, best = np.arange(len(seeds)), np.zeros(len(seeds))
    found: dict[int, Sheet] = {}
    for _ in range(MAX_ROUNDS):
        tick()
        centres, corners, axes, patch = _fit(cells, members)
        own = np.ones(len(growing), dtype=bool)
        for sheet in known:
            own &= ~sheet.holds(centres, axes[:, 2])
        for sheet in found.values():
            own &= ~sheet.holds(centres, axes[:, 2]) | (best[growing] >= sheet.evidence)
        for number in growing[~own]:
            found.pop(number, None)
        if not own.any():
            break
        growing, rows = growing[own], own[members.sheet]
        sheets, members = _widen(cells, members.take(rows), corners[own], axes[own], patch[:, rows])
        gain = np.array([sheet.evidence for sheet in sheets]) - best[growing]
        for row in np.flatnonzero(gain > 0):
            best[growing[row]] = sheets[row].evidence
            if sheets[row].evidence >= least:
                found[growing[row]] = sheets[row]
        gains = gain >= LEAST_GAIN
        growing, members = growing[gains], members.take(gains[members.sheet])
        if not len(growing):
            break
    return list(found.values())


def _locate(
    cells: EventCells, origins: np.ndarray, axes: np.ndarray
) -> tuple[_Members, np.ndarray]:
    """The cells within the flanks of each plane, and (2, n) their places on it, in scales."""
    parts = []
    # A matrix product for each plane is quicker than one for all, which would leave the cache.
    for number, (origin, own) in enumerate(zip(origins, axes / cells.scale)):
        across = own[2] @ cells.by_axis - own[2] @ origin
        cell = np.flatnonzero(np.abs(across) < WINDOW)
        within = own[:2] @ (cells.by_axis.take(cell, axis=1) - origin[:, None])
        parts.append((np.full(len(cell), number), cell, across[cell], within))
    sheet, cell, across, within = (np.concatenate(part, axis=-1) for part in zip(*parts))
    return _Members(sheet, cell, across), within


def _fit(cells: EventCells, members: _Members) -> tuple[np.ndarray, ...]:
    """Each sheet's plane on its crest, as centre, corner and axes; and the members' patches."""
    places, mass = cells.by_axis.take(members.cell, axis=1), cells.mass[members.cell]
    starts, across = members.starts, members.across
    for _ in range(contrast.PULLS):
        centres, axes, offsets = closest_planes(places, mass * contrast.pull(across), starts)
        across = _along(offsets, axes[:, 2], starts) / cells.scale
    within = np.array([_along(offsets, axes[:, axis], starts) for axis in (0, 1)])
    # A little beyond the outermost cell, which rounding would else put on either side.
    low = np.minimum.reduceat(within, starts, axis=1) - 1e-6 * cells.scale
    patch = ((within - low[:, members.sheet]) / (PATCH * cells.scale)).astype(np.int64)
    return centres, centres + np.einsum("as,sad->sd", low, axes[:, :2]), axes, patch


def _widen(
    cells: EventCells, members: _Members, corners: np.ndarray, axes: np.ndarray, patch: np.ndarray
) -> tuple[list[Sheet], _Members]:
    """The connected patches that stand out, in and round those (2, n) of each sheet's members."""
    from scipy import ndimage  # slow to import, and most runs do without it

    side, extent = PATCH * cells.scale, np.maximum.reduceat(patch, members.starts, axis=1) + 1
    margin = np.maximum(LOOK_AHEAD, extent.max(axis=0) // 2)
    corners = corners - side * margin[:, None] * (axes[:, 0] + axes[:, 1])
    length, width = extent + 2 * margin
    # The grids of all sheets lie in one image, one after another with an empty row between.
    top, shape = np.cumsum(length + 1) - length - 1, (int((length + 1).sum()), int(width.max()))

    near, within = _locate(cells, corners, axes)
    u, v = np.floor(within / PATCH).astype(np.int64)
    rows = np.flatnonzero((u >= 0) & (u < length[near.sheet]) & (v >= 0) & (v < width[near.sheet]))
    near = _Members(*(column[rows] for column in near))
    pixel = (top[near.sheet] + u[rows]) * shape[1] + v[rows]
    masses = contrast.patch_masses(pixel, near.across, cells.mass[near.cell], shape[0] * shape[1])
    evidence = contrast.evidence(masses, 3).reshape(shape)
    broad = ndimage.gaussian_filter(evidence, BLUR, mode="nearest") > 0
    label, _ = ndimage.label(broad | ((evidence > 0) & ndimage.maximum_filter(broad, 3)))

    before = np.zeros(shape, dtype=bool)
    before[(top + margin)[members.sheet] + patch[0], margin[members.sheet] + patch[1]] = True
    sheets, boxes, kept = [], ndimage.find_objects(label), np.zeros(shape, dtype=bool)
    for corner, own, start, stop in zip(corners, axes, top, top + length):
        shared = np.bincount(label[start:stop][before[start:stop]])[1:]
        if not shared.any():
            sheets.append(Sheet(corner, own, kept[:0], 0.0, cells.scale))
            continue
        box = boxes[shared.argmax()]
        kept[box] = label[box] == shared.argmax() + 1
        patches = _filled(kept[box])
        origin = corner + side * np.array([box[0].start - start, box[1].start]) @ own[:2]
        sheets.append(Sheet(origin, own, patches, evidence[box][patches].sum(), cells.scale))
    return sheets, _Members(*(column[kept.ravel()[pixel]] for column in near))


def _filled(patches: np.ndarray) -> np.ndarray:
    """The mask with every patch added that has one of its own on all four sides."""
    filled = np.ones_like(patches)
    for axis in (0, 1):
        filled &= np.maximum.accumulate(patches, axis)
        filled &= np.flip(np.maximum.accumulate(np.flip(patches, axis), axis), axis)
    return filled


def _along(offsets: np.ndarray, directions: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Offsets (3, n) in groups, each along the direction (groups, 3) of its group."""
    sizes = np.diff(starts, append=offsets.shape[1])
    return np.asarray(np.einsum("dn,dn->n", offsets, np.repeat(directions.T, sizes, axis=1)))


def closest_planes(
    places: np.ndarray, weight: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For places (3, n) in groups that begin at `starts`: the centre (groups, 3) and the axes of
    the plane that lies closest to each group, and the offsets (3, n) from the centres."""
    centres = np.add.reduceat(places * weight, starts, axis=1) / np.add.reduceat(weight, starts)
    offsets = places - np.repeat(centres, np.diff(starts, append=len(weight)), axis=1)
    weighted, stops = offsets * weight, [*starts[1:], len(weight)]
    moments = [weighted[:, a:b] @ offsets[:, a:b].T for a, b in zip(starts, stops)]
    return centres.T, plane_axes(np.linalg.eigh(np.array(moments))[1][:, :, 0]), offsets
