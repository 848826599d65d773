"""Sheets of events in three dimensions, each grown from a seed. Places are x, y and depth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..progress import Tick
from . import contrast
from .cells import EventCells
from .contrast import FLANK_TO, PATCH
from .planes import plane_axes

# Seeds tried at each scale. Fainter places than these are left to the coarser scales.
SEEDS = 300
# Nats for a patch round a seed, below which it is not grown: a quarter of the most.
SEED_EVIDENCE = 0.15
# Seeds in a row that may come to nothing before the weaker ones are given up.
PATIENCE = 12
# Patches added to each side in a round, at the least; a large sheet may double.
LOOK_AHEAD = 4
MAX_ROUNDS = 10
# Nats below which a round's gain ends the growth: less than one patch.
LEAST_GAIN = 0.5
# Patches over which the evidence is blurred to outline a sheet, so that chance makes no chains.
BLUR = 0.7


class Sheet(NamedTuple):
    """The patches of a plane that stand above their flanks."""

    origin: np.ndarray
    """The corner of patch (0, 0)."""
    axes: np.ndarray
    patches: np.ndarray
    """A mask: along the strike, down the dip."""
    evidence: float
    scale: float

    def locate(self, places: np.ndarray, margin: int = 0) -> tuple[np.ndarray, ...]:
        """The rows of the places over the grid and within the flanks; the patch of each, in the
        grid widened by `margin`; and its distance from the plane, in scales."""
        across = (places @ self.axes[2] - self.origin @ self.axes[2]) / self.scale
        rows = np.flatnonzero(np.abs(across) < FLANK_TO + 0.5)
        within = (places[rows] - self.origin) @ self.axes[:2].T / (PATCH * self.scale)
        u, v = np.floor(within).astype(np.int64).T + margin
        length, width = np.add(self.patches.shape, 2 * margin)
        over = (u >= 0) & (u < length) & (v >= 0) & (v < width)
        return rows[over], (u * width + v)[over], across[rows[over]]

    def holds(self, places: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Which places lie on or next to the sheet, with normals within 30 degrees of its own."""
        near = np.abs((places - self.origin) @ self.axes[2]) < contrast.FLANK_FROM * self.scale
        near &= np.abs(normals @ self.axes[2]) > contrast.PARALLEL
        on = np.zeros(len(places), dtype=bool)
        if near.any():
            rows, patch, _ = self.locate(places)
            on[rows] = filled(self.patches).ravel()[patch]
        return np.asarray(on & near)


def find_sheets(cells: EventCells, least: float, tick: Tick) -> list[Sheet]:
    """The sheets at the scale of the cells that have `least` evidence. They may overlap."""
    places, normals, scores = contrast.seeds(cells, SEEDS)
    waiting, failures = scores > SEED_EVIDENCE, 0
    found: list[Sheet] = []
    while waiting.any() and failures < PATIENCE:
        tick()
        seed = int(waiting.argmax())
        waiting[seed] = False
        sheet = grow(cells, places[seed], normals[seed], found)
        if sheet.evidence >= least:
            found.append(sheet)
            waiting &= ~sheet.holds(places, normals)
        failures = 0 if sheet.evidence >= least else failures + 1
    return found


def grow(cells: EventCells, seed: np.ndarray, normal: np.ndarray, known: list[Sheet]) -> Sheet:
    """Fit a plane, take the connected patches that stand out, and repeat while that gains."""
    side, axes = PATCH * cells.scale, plane_axes(normal)
    best = Sheet(
        seed - 1.5 * side * (axes[0] + axes[1]), axes, np.ones((3, 3), bool), 0, cells.scale
    )
    for _ in range(MAX_ROUNDS):
        rows, patch, across = best.locate(cells.place)
        own = best.patches.ravel()[patch]
        rows, across = rows[own], across[own]
        places, mass = cells.place[rows], cells.mass[rows]
        for _ in range(3):
            centre, axes = closest_plane(
                places, mass * np.exp(-0.5 * (across / contrast.PULL) ** 2)
            )
            across = (places - centre) @ axes[2] / cells.scale
        if any(other.holds(centre[None], axes[2:])[0] for other in known):
            return best._replace(evidence=0)
        within = (places - centre) @ axes[:2].T
        low = within.min(axis=0)
        index = ((within - low) / side).astype(np.int64)
        before = np.zeros(index.max(axis=0) + 1, dtype=bool)
        before[tuple(index.T)] = True
        sheet = _widen(cells, Sheet(centre + low @ axes[:2], axes, before, 0, cells.scale))
        gain = sheet.evidence - best.evidence
        if gain > 0:
            best = sheet
        if gain < LEAST_GAIN:
            break
    return best


def _widen(cells: EventCells, sheet: Sheet) -> Sheet:
    """The connected patches that stand out, in and round those of the sheet."""
    from scipy import ndimage  # slow to import, and most runs do without it

    margin = max(LOOK_AHEAD, max(sheet.patches.shape) // 2)
    shape = tuple(np.add(sheet.patches.shape, 2 * margin))
    rows, patch, across = sheet.locate(cells.place, margin)
    masses = contrast.patch_masses(patch, across, cells.mass[rows], shape[0] * shape[1])
    evidence = contrast.evidence(masses, 3).reshape(shape)
    broad = ndimage.gaussian_filter(evidence, BLUR, mode="nearest") > 0
    label, count = ndimage.label(broad | ((evidence > 0) & ndimage.maximum_filter(broad, 3)))
    inner = slice(margin, -margin), slice(margin, -margin)
    shared = np.bincount(label[inner][sheet.patches], minlength=count + 1)[1:]
    if not shared.any():
        return sheet
    chosen = int(shared.argmax())
    box = ndimage.find_objects(label)[chosen]
    patches = label[box] == chosen + 1
    corner = (np.array([part.start for part in box]) - margin) * PATCH * cells.scale
    total = float(evidence[box][filled(patches)].sum())
    return Sheet(sheet.origin + corner @ sheet.axes[:2], sheet.axes, patches, total, cells.scale)


def filled(patches: np.ndarray) -> np.ndarray:
    """The mask with every patch added that has one of its own on all four sides."""
    filled = np.ones_like(patches)
    for axis in (0, 1):
        filled &= np.maximum.accumulate(patches, axis)
        filled &= np.flip(np.maximum.accumulate(np.flip(patches, axis), axis), axis)
    return filled


def closest_plane(places: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre and the axes of the plane that lies closest to the places."""
    centre = weight @ places / weight.sum()
    offsets = places - centre
    return centre, plane_axes(np.linalg.eigh((offsets.T * weight) @ offsets)[1][:, 0])
