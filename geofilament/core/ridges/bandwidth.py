"""The automatic bandwidth: the widest that keeps nearly all the evidence of the best one.

Evidence is summed over length counted in bandwidths. So it grows as the bandwidth shrinks, until
that reaches the lines' own scatter or the gaps between their points, whatever the map's size.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..progress import Tick, no_tick
from ..structures.backends import Backend
from ..structures.graph import Graph
from . import clusters, evidence, trace, wide
from .clusters import Clusters
from .net import Net
from .surface import Masses, Surface

# Positions that the choice is made on. The caller looks closer if they were too few.
SAMPLE_SIZE = 60_000

# The share of the best evidence that is kept. The peak is flat, and its wide side gives smoother
# lines with fewer gaps: this is at about 1.4 scatters.
KEEP = 0.97

# The search ends at this share of the best evidence, ...
SPENT = 0.75
# ... unless points are so many per bandwidth that finer lines may still show among them.
RICH = 8.0

# Evidence per block of ground. Lone points line up by chance for a quarter of this at the most.
CHANCE = 0.02

# Evidence that each free end costs, so that whole lines are preferred to their fragments.
END = 12.0

# Points per bandwidth below which it is the lack of points that sets the bandwidth.
SPARSE = 4.0

# Points to each block of ground below which nearly all stand alone, and no line can show.
LONELY = 0.6

# Blocks of ground beyond which the next candidate is tried on strips that hold half the lines, ...
MOST_BLOCKS = 8000
# ... so many bandwidths wide, with a margin for their lines' surroundings.
STRIP, MARGIN = 32, 3

# Halvings. The last is a thousand-millionth of the layer's breadth, and still fits a lattice.
MOST_RUNGS = 24


@dataclass(frozen=True)
class Choice:
    """`found`: some bandwidth showed lines. `sparse`: more points might allow a smaller one."""

    bandwidth: float
    candidates: list[dict[str, float]]
    found: bool
    sparse: bool


@dataclass(frozen=True)
class _Strips:
    """The masses in some strips, whose evidence times `factor` stands for that of them all."""

    masses: Masses
    factor: float = 1.0
    strips: tuple[tuple[complex, float, int], ...] = ()

    def holds(self, z: np.ndarray, margin: float = 0.0) -> np.ndarray:
        inside = np.ones(len(z), dtype=bool)
        for across, width, parity in self.strips:
            place = (z / across).real / width + parity + 0.5
            inside &= np.abs(place % 2 - 1) <= 0.5 + margin / width
        return inside

    def halved(self, rung: _Rung) -> _Strips:
        """The strips, one in two, that hold more of a rung's evidence."""
        z, across = rung.net.points * rung.bandwidth, 1j ** len(self.strips) * np.exp(0.5j)
        strips = [(*self.strips, (across, STRIP * rung.bandwidth, parity)) for parity in (0, 1)]
        held = [float(rung.earned @ _Strips(self.masses, 1, each).holds(z)) for each in strips]
        better = _Strips(self.masses, 1, strips[int(np.argmax(held))])
        masses = self.masses.take(better.holds(self.masses.z, MARGIN * rung.bandwidth))
        factor = rung.ground.factor * rung.earned.sum() / max(held)
        return _Strips(masses, factor, better.strips)


@dataclass
class _Rung:
    """One candidate. `earned` is the evidence at each entry of `net`."""

    bandwidth: float
    ground: _Strips
    surface: Surface
    net: Net
    earned: np.ndarray = field(default_factory=lambda: np.zeros(0))
    surround: np.ndarray = field(default_factory=lambda: np.zeros(0))
    evidence: float = 0.0
    length: float = 0.0
    points_per_bandwidth: float = 0.0


def choose(
    xy: np.ndarray, weight: np.ndarray | None, backend: Backend, tick: Tick = no_tick
) -> Choice:
    """Choose from distinct positions (n, 2), at least three, with weights of about 1."""
    z = (xy - np.median(xy, axis=0)) @ np.array([1, 1j])
    # Only the ladder's top follows the map. Far outliers have no say, and would overflow the keys.
    radius = float(np.quantile(np.abs(z), 0.9))
    mass = np.ones(len(z)) if weight is None else weight
    masses = Masses(z, mass, mass**2, np.ones(len(z))).take(np.abs(z) <= 30 * radius)
    rungs = _descend(_Strips(masses), radius / 4, backend, tick)
    spots = _discount_beads(rungs, backend)
    best = max(rungs, key=lambda rung: rung.evidence)
    if best.evidence > 0:
        bandwidth = _refine(rungs, best, backend, tick)
    else:
        bandwidth = _without_lines(rungs, spots)
    rows = [
        {"bandwidth": rung.bandwidth, "evidence": rung.evidence, "length": rung.length}
        for rung in sorted(rungs, key=lambda rung: rung.bandwidth)
    ]
    density = best.points_per_bandwidth * bandwidth / best.bandwidth
    return Choice(bandwidth, rows, best.evidence > 0, density < SPARSE)


def _try(ground: _Strips, bandwidth: float, backend: Backend, tick: Tick) -> _Rung:
    surface = Surface(ground.masses.pooled(bandwidth), bandwidth, backend)
    net = trace.detect(surface, 1.0, tick)
    rung = _Rung(bandwidth, ground, surface, net)
    if len(net.edges):
        profile = evidence.measure(net, surface)
        share = net.share * ground.holds(net.points * bandwidth)
        rung.earned, rung.surround = profile.evidence * share, profile.surround
        if rung.earned.sum() < CHANCE * len(surface.blocks):
            return rung
        ends = ground.holds(net.z[net.degree == 1] * bandwidth).sum()
        rung.evidence = float(max(rung.earned.sum() - END * ends, 1.0) * ground.factor)
        rung.length = float(share.sum() * ground.factor * bandwidth)
        rung.points_per_bandwidth = float(np.median(profile.crest - profile.surround))
    return rung


def _descend(ground: _Strips, bandwidth: float, backend: Backend, tick: Tick) -> list[_Rung]:
    """Halve the bandwidth until nothing more can come."""
    rungs: list[_Rung] = []
    best = 0.0
    for _ in range(MOST_RUNGS):
        rung = _try(ground, bandwidth, backend, tick)
        rungs.append(rung)
        best = max(best, rung.evidence)
        density = max(rung.points_per_bandwidth, _level_at_points(ground, rung.surface))
        blocks = len(rung.surface.blocks)
        if len(ground.masses.z) < LONELY * blocks or (
            rung.evidence < SPENT * best and density < RICH
        ):
            break
        # Past the peak a rough figure will do.
        allowed = MOST_BLOCKS if rung.evidence == best else MOST_BLOCKS / 3
        for _ in range(sum(blocks > allowed * k for k in (1, 2)) if rung.evidence else 0):
            ground = ground.halved(rung)
        bandwidth /= 2
    return rungs


def _level_at_points(ground: _Strips, surface: Surface) -> float:
    """The observations per bandwidth round a typical point, on a line or not."""
    z = ground.masses.z[:: len(ground.masses.z) // 1000 + 1] / surface.bandwidth
    return float(np.median(surface.at(z) / surface.point_weight(z)))


def _discount_beads(rungs: list[_Rung], backend: Backend) -> list[Clusters]:
    """Clear the evidence of lines that only string finer clusters together. Gives the clusters."""
    spots = [clusters.find(rung.surface, 1.0) for rung in rungs]
    for place, rung in enumerate(rungs):
        for finer, found in zip(rungs[place + 1 : place + 3], spots[place + 1 : place + 3]):
            if rung.evidence > finer.evidence and len(found.xy):
                _discount(rung, found, backend)
    return spots


def _discount(rung: _Rung, found: Clusters, backend: Backend) -> None:
    known = wide.known_points(Graph.empty(), found, rung.bandwidth, backend)
    beads = wide.explained(rung.net.points, rung.surround, rung.surface, known)
    if rung.earned @ beads > rung.earned.sum() / 2:
        rung.evidence = rung.length = 0.0


def _refine(rungs: list[_Rung], best: _Rung, backend: Backend, tick: Tick) -> float:
    """Try the half steps near the best rung, and interpolate to where KEEP of the peak is left."""
    for wider, rung in zip(rungs[:-1], rungs[1:]):
        high = max(rung.evidence, wider.evidence) >= KEEP * best.evidence
        # The peak can hide on the best rung's fine side only if the next one is nearly as good.
        hidden = wider is best and rung.evidence > SPENT * best.evidence
        if hidden or (high and rung.bandwidth >= best.bandwidth):
            rungs.append(_try(rung.ground, rung.bandwidth * math.sqrt(2), backend, tick))
    rungs.sort(key=lambda rung: rung.bandwidth)
    totals = [rung.evidence for rung in rungs]
    place, wanted = int(np.argmax(totals)), KEEP * max(totals)
    while place + 1 < len(rungs) and totals[place + 1] >= wanted:
        place += 1
    if place + 1 == len(rungs):
        return rungs[place].bandwidth
    part = (totals[place] - wanted) / (totals[place] - totals[place + 1])
    return rungs[place].bandwidth * (rungs[place + 1].bandwidth / rungs[place].bandwidth) ** part


def _without_lines(rungs: list[_Rung], spots: list[Clusters]) -> float:
    """The scatter of the clusters, or else a bandwidth that shows no single point."""
    held = np.array([found.n_points.sum() * len(found.xy) for found in spots])
    if held.max() > 0:
        # Scatter is measured best at a bandwidth like itself.
        some = np.flatnonzero(held >= SPENT * held.max())
        scatter = np.array([np.median(spots[place].scatter) for place in some])
        tried = np.array([rungs[place].bandwidth for place in some])
        best = np.argmin(np.abs(np.log(scatter / tried)))
        return float(max(scatter[best], tried[best] / 2))
    return rungs[min(2, len(rungs) - 1)].bandwidth
