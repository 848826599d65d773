"""What the events themselves, not pooled into cells, say of a strand."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from . import contrast
from .contrast import PATCH
from .courses import normals_of, spaced
from .mixture import Mixture
from .strands import Strand

# Scales to each side within which events are looked at: one lane beyond the flanks.
REACH = 8
# Stations in a scale. An end is placed to within one of them.
STATIONS = 4
# Patches by which an end may move. Chance events can carry a strand two past its fault.
END_PATCHES = 3
# Rounds of fitting the scatter, which settles slowly where there is no background.
ROUNDS = 30


class Line(NamedTuple):
    """A line in a chart, with its whole evidence and number of events, and their scatter."""

    xy: np.ndarray
    scale: float
    evidence: float
    n_events: float
    scatter: float
    elongation: float = np.inf
    """The standard deviation of the events along the line, over that across it."""


def measure(strand: Strand, tree: cKDTree, weight: np.ndarray) -> Line:
    """The strand, ending where its events do. `tree` holds the events, and `weight` is (n,)."""
    scale = strand.scale
    xy = spaced(spaced(strand.xy, scale, int(PATCH)), scale / STATIONS)
    pairs = cKDTree(spaced(xy, PATCH * scale)).sparse_distance_matrix(
        tree, (REACH + 1) * scale, output_type="ndarray"
    )
    rows = np.flatnonzero(np.bincount(pairs["j"]))
    places = tree.data.take(rows, axis=0)
    station = cKDTree(xy).query(places)[1]
    across = np.einsum("nd,nd->n", places - xy[station], normals_of(xy)[station]) / scale
    inner = (station > 0) & (station < len(xy) - 1)
    first, stop = _ends(contrast.patch_masses(station, across, weight[rows] * inner, len(xy)))
    on = inner & (station >= first) & (station < stop)
    # From here on, in stretches of half a patch.
    stretch, across = ((station[on] - first) / (STATIONS * PATCH / 2)).astype(np.int64), across[on]
    counts = contrast.patch_masses(stretch, across, np.ones(len(across)), 1)
    return Line(
        spaced(xy[first:stop], scale),
        scale,
        float(strand.evidence.sum()),
        *_number_and_scatter(across, scale),
        _elongation(stretch, across, counts),
    )


def _ends(masses: np.ndarray) -> tuple[int, int]:
    """The first station and the one past the last. Each end moves to where the core falls from its
    usual level towards the flanks. A heap near the end must not set that level."""
    patch, cuts = int(PATCH * STATIONS), []
    span = min(END_PATCHES * patch, masses.shape[1] // 2 - 1)
    fault = np.median(np.convolve(masses[0], np.ones(patch) / patch, "valid")) + 1e-9
    for core, left, right in (masses, masses[:, ::-1]):
        ground = np.clip((left + right)[:span].mean() / 2, fault / 100, fault / 2)
        rate = (fault - ground) / np.log(fault / ground)  # at which a count is as likely in either
        cuts.append(int(np.argmin(np.append(0, np.cumsum(core[:span] - rate)))))
    return cuts[0], masses.shape[1] - cuts[1]


def _number_and_scatter(across: np.ndarray, scale: float) -> tuple[float, float]:
    """Of the events that belong to the line, and not to the background."""
    counts, edges = np.histogram(across, 16 * REACH, (-REACH, REACH))
    across, mixture = (edges[1:] + edges[:-1]) / 2, Mixture(2 * REACH)
    for _ in range(ROUNDS):
        member = counts * mixture.membership(across)
        mixture = mixture.refitted(across, member, counts.sum())
    return float(member.sum()), mixture.scatter * scale


def _elongation(stretch: np.ndarray, across: np.ndarray, counts: np.ndarray) -> float:
    above = np.maximum(counts[0] - counts[1:].mean(axis=0), 0)
    if not above.any():
        return 0.0
    # As in a cell's mass, a heap counts for less than its events.
    place = np.arange(len(above)) * PATCH / 2
    length = np.sqrt(np.cov(place, aweights=np.sqrt(above), ddof=0))
    damped = 1 / np.sqrt(np.bincount(stretch) + 1)[stretch]
    profile = np.histogram(across, np.arange(-REACH - 0.5, REACH + 1), weights=damped)[0]
    profile[REACH] = profile[REACH - 1 : REACH + 2].max()
    # The area under each side of the peak, down to its foot. The other side may have a neighbour.
    sides = np.minimum.accumulate([profile[REACH:], profile[REACH::-1]], axis=1)
    sides = (sides - sides[:, -1:]) / np.maximum(sides[:, :1] - sides[:, -1:], 1e-9)
    return float(length * np.sqrt(np.pi / 2) / max(sides.sum(axis=1).min() - 0.5, 0.5))
