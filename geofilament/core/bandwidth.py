"""The automatic bandwidth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from .kernels import Kernels
from .lines import evidence, trace
from .lines.surface import Masses, Surface

SAMPLE_SIZE = 120_000


@dataclass(frozen=True)
class Choice:
    bandwidth: float
    candidates: list[dict[str, float]]
    found: bool
    sparse: bool


def rounding_step(xy: np.ndarray) -> float:
    """The spacing of a coarse lattice that the coordinates were rounded to, or 0."""
    z = np.unique(xy[:, 0] + 1j * xy[:, 1])
    if len(z) < 10:
        return 0.0
    places = np.column_stack([z.real, z.imag])
    probes = places[:: len(z) // 2000 + 1]
    gaps = cKDTree(places, balanced_tree=False).query(probes, 2)[0][:, 1]
    step = float(np.quantile(gaps, 0.1))
    return step if np.mean(np.abs(gaps - step) < 0.01 * step) > 0.5 else 0.0


def choose(
    xy: np.ndarray,
    weight: np.ndarray | None,
    kernels: Kernels,
    tick: Callable[[], object] | None = None,
) -> Choice:
    mass = np.ones(len(xy)) if weight is None else weight
    masses = Masses(xy[:, 0] + 1j * xy[:, 1], mass, mass**2)
    start = h = float(np.quantile(np.abs(masses.z - complex(*np.median(xy, axis=0))), 0.9)) / 5
    candidates: list[dict[str, float]] = []
    best, chosen = 0.0, start / 3
    for _ in range(30):
        surface = Surface(masses, h, kernels)
        net = trace.detect(surface, 1.0)
        total = (
            float(evidence.measure(net, surface).evidence @ net.share) if len(net.edges) else 0.0
        )
        candidates.append(
            {"bandwidth": h * 1.4, "evidence": total, "length": float(net.lengths.sum() * h)}
        )
        if total > best:
            best, chosen = total, h * 1.4
        if total < 0.6 * best or len(surface.blocks) > len(xy):
            break
        h /= 2**0.5
    return Choice(chosen, candidates, best > 0, False)
