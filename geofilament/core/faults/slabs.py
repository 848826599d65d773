"""From sheets to fault planes: fitting each to its events, and choosing among the scales."""

from __future__ import annotations

from functools import partial

import numpy as np

from . import contrast
from .cells import ladder
from .contrast import PARALLEL, dense_range
from .mixture import Mixture
from .planes import Slab
from .search import Report, Search, split
from .sheets import WINDOW, Sheet, closest_planes, find_sheets

# Nats that a sheet must show: about ten full patches.
LEAST = 5.0
# Events that a plane is fitted to, and that planes are compared on. More change no angle.
FITTED, COMPARED = 5000, 20_000
# Rounds of fitting a plane and its scatter. It starts close, so a few are enough.
ROUNDS = 12
# Standard deviations in the thickness, which then holds 95 % of the events.
BAND = 4.0
# How many times wider than thick a plane is, at the least, in standard deviations.
FLATNESS = 2.2
# A long, steep fault is only as tall as the crust is deep. It may be as little as the first times
# taller than thick, if it is the second times longer than thick and dips by the third, in degrees.
RIBBON_FLATNESS, RIBBON_LENGTH, RIBBON_DIP = 1.4, 5.0, 60.0
# A plane's events are still this dense one thickness along it from any event; those of round
# swarms are not. A plane that is very wide for its thickness may be more patchy: the second
# figure bounds the product of the two measures.
CONTINUITY, PATCHY = 0.42, 1.6
# A plane holds this many times the events of the best level layer, and by so many standard errors.
OVER_LEVEL, LEVEL_ERRORS = 1.1, 3.0
# Degrees. A plane that dips by less is the layer in which earthquakes happen, slightly tilted.
LEAST_DIP = 3.0
# A plane is clear if its tilt spreads its depths this many times as far as its thickness does.
# Slabs through the band of depths in which earthquakes happen reach about 1.
CLEAR_TILT = 2.0
# A plane is dropped if others already hold this share of its events.
TAKEN = 0.5
# Two views of a fault are as good if one has this share of the other's evidence.
AS_GOOD = 0.9


def find_slabs(
    places: np.ndarray, weight: np.ndarray, search: Search, report: Report
) -> list[Slab]:
    """The planes among `places` (n, 3), which are x, y and depth in no particular order."""
    # The bandwidth has no say: the width of a dipping fault on the map is not its thickness.
    rungs, candidates = ladder(places, weight, search.finest), []
    for cells, part in zip(rungs, split(report, [cells.work for cells in rungs])):
        damped = weight * (cells.mass / cells.weight)[cells.cell]
        least = contrast.least_evidence(LEAST, cells, search.sensitivity)
        tick = partial(part, 0.5)
        for sheet in find_sheets(cells, least, search.dip, tick):
            tick()
            slab = fit_slab(sheet, places, damped)
            if slab is not None and search.allows(slab.dip):
                candidates.append(slab._replace(doubtful=not search.knows_dip and _is_level(slab)))
    return choose(candidates, places[:COMPARED], damped[:COMPARED]) if candidates else []


def _is_level(slab: Slab) -> bool:
    """Whether its events' depths differ hardly more by its tilt than by its thickness."""
    _, width, thickness = slab.size
    return bool(width * np.tan(np.radians(slab.dip)) < CLEAR_TILT * thickness)


def fit_slab(sheet: Sheet, places: np.ndarray, weight: np.ndarray) -> Slab | None:
    """The slab of the events over a sheet, or None if they are a cloud, swarms or a level layer."""
    rows, across = (column[:FITTED] for column in sheet.over(places, WINDOW))
    places, weight = places[rows], weight[rows]
    by_axis = np.ascontiguousarray(places.T)
    mixture = Mixture(2 * WINDOW)
    for _ in range(ROUNDS):
        member = weight * mixture.membership(across)
        (centre,), (axes,), offsets = closest_planes(by_axis, member, np.array([0]))
        across = axes[2] @ offsets / sheet.scale
        mixture = mixture.refitted(across, member, weight.sum())
    scatter = mixture.scatter * sheet.scale
    local = (places - centre) @ axes.T
    if not (
        # A plane that has turned away from its sheet fits only the shape that the sheet cut out.
        abs(axes[2] @ sheet.axes[2]) > PARALLEL
        and axes[1, 2] >= np.sin(np.radians(LEAST_DIP))
        and _beats_level(local[:, 2] / scatter, places[:, 2] / scatter, weight)
        and _is_flat(local[:, :2] / scatter, member, axes[1, 2])
    ):
        return None
    slab = _bounded(Slab(centre, axes, np.full(3, BAND * scatter)), places, member)
    strike_err, dip_err = _errors(slab, places, member)
    return slab._replace(strike_err=strike_err, dip_err=dip_err, evidence=sheet.evidence)


def _beats_level(across: np.ndarray, depth: np.ndarray, weight: np.ndarray) -> bool:
    """Whether more events lie within 1 of the plane than within 1 of any one depth.

    Earthquakes keep to the brittle crust, so a level layer of them is no sign of a fault.
    """
    order = np.argsort(depth)
    depth, total = depth[order], np.append(0, np.cumsum(weight[order]))
    level = (total[np.searchsorted(depth, depth + 2)] - total[:-1]).max()
    error = np.sqrt(level * (weight @ weight) / weight.sum())
    return bool(
        weight[np.abs(across) < 1].sum() > max(OVER_LEVEL * level, level + LEVEL_ERRORS * error)
    )


def _is_flat(within: np.ndarray, weight: np.ndarray, sine_of_dip: float) -> bool:
    """Whether events spread over their plane as those of a cloud, a pipe or swarms do not.

    `within` (n, 2) is along the strike and down the dip, in standard deviations of the scatter.
    """
    moments = (within.T * weight) @ within / weight.sum()
    flatness = np.sqrt(max(np.linalg.eigvalsh(moments)[0], 0))
    if flatness >= FLATNESS:
        return bool(_continuity(within, weight).mean() >= min(CONTINUITY, PATCHY / flatness))
    return bool(
        flatness >= RIBBON_FLATNESS
        and moments[0, 0] >= RIBBON_LENGTH**2
        and sine_of_dip >= np.sin(np.radians(RIBBON_DIP))
        and _continuity(within, weight)[0] >= CONTINUITY
    )


def _continuity(within: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The density of pairs of events a thickness apart in the plane, over that of close pairs,
    in eight directions. The first is the strike."""
    from scipy import ndimage  # slow to import, and most runs do without it

    index = (within - within.min(axis=0)).astype(np.int64)
    grid = np.zeros(index.max(axis=0) + 2 * int(BAND))
    np.add.at(grid, tuple(index.T), weight)
    pairs = np.fft.irfft2(np.abs(np.fft.rfft2(grid)) ** 2, grid.shape)
    pairs[0, 0] -= weight @ weight  # each event with itself
    pairs = ndimage.uniform_filter(pairs, 3, mode="wrap")
    lag = BAND * np.exp(1j * np.pi * np.arange(8) / 8)
    apart = pairs[np.rint(lag.real).astype(int), np.rint(lag.imag).astype(int)]
    return np.asarray(apart / max(pairs[0, 0], apart.mean(), np.finfo(float).eps))


def _bounded(slab: Slab, places: np.ndarray, weight: np.ndarray) -> Slab:
    """With its rectangle drawn round these events."""
    within = slab.axes[:2] @ (places - slab.centre).T
    low, high = np.array([dense_range(axis, weight) for axis in within]).T
    # The events of a thick slab reach farther up its dip than its middle does, without being
    # any shallower. An edge must not end in the air.
    depths = places[:, 2].min(), places[:, 2].max()
    up, down = (depths - slab.centre[2]) / max(slab.axes[1, 2], np.finfo(float).eps)
    low[1], high[1] = max(low[1], up), min(high[1], down)
    size = np.append(np.maximum(high - low, slab.size[2] / BAND), slab.size[2])
    return slab._replace(centre=slab.centre + (low + high) / 2 @ slab.axes[:2], size=size)


def _errors(slab: Slab, places: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
    """Standard errors of strike and dip in degrees, by leaving out one of 4 by 3 blocks at a time.

    Neighbouring events share their errors of location and the bends of the fault, so errors from
    single events would be far too small.
    """
    local = (places - slab.centre) @ slab.axes.T
    where = (local[:, :2] / slab.size[:2] + 0.5) * [4, 3]
    block = np.clip(where.astype(np.int64), 0, [3, 2]) @ [3, 1]
    terms = np.column_stack([np.ones(len(local)), local])
    sums = np.array([(terms.T * (weight * (block == b))) @ terms for b in np.unique(block)])
    rest = sums.sum(axis=0) - sums
    slopes = (np.linalg.pinv(rest[:, :3, :3]) @ rest[:, :3, 3:])[:, 1:, 0]
    along, down = np.degrees(slopes.std(axis=0) * np.sqrt(len(sums) - 1))
    return min(float(along / slab.axes[1, 2]), 180.0), float(down)


def _is_longer_view(other: Slab, slab: Slab) -> bool:
    """Whether `other` is as good, and goes on where `slab` would leave a piece to another plane."""
    return bool(
        other.doubtful == slab.doubtful
        and other.evidence >= AS_GOOD * slab.evidence
        and abs(other.axes[2] @ slab.axes[2]) > PARALLEL
        and other.size[0] > slab.size[0] + slab.size[1]
    )


def choose(candidates: list[Slab], places: np.ndarray, weight: np.ndarray) -> list[Slab]:
    """The slab with most evidence; then the best of those that describe other events; and so on.

    The doubtful ones come last.
    """
    chosen: list[tuple[Slab, np.ndarray]] = []
    taken = np.zeros(len(places), dtype=bool)
    candidates = sorted(candidates, key=lambda slab: (slab.doubtful, -slab.evidence))
    views = [(slab, np.isfinite(slab.offsets(places))) for slab in candidates]
    for at, (slab, inside) in enumerate(views):
        most = TAKEN * weight[inside].sum()
        if weight[inside & taken].sum() >= most:
            continue
        if any(
            _is_longer_view(other, slab) and weight[inside & held].sum() > most
            for other, held in views[at + 1 :]
        ):
            continue
        beside = [held for other, held in chosen if abs(other.axes[2] @ slab.axes[2]) > PARALLEL]
        if any(weight[inside & held].sum() > TAKEN * weight[held].sum() for held in beside):
            continue  # a blurred view of a plane that is already there
        own = inside & ~np.any(beside, axis=0)
        if own.sum() < inside.sum():  # planes that continue one another should not overlap
            slab = _bounded(slab, places[own], weight[own])
        chosen.append((slab, inside))
        taken |= inside
    return [slab for slab, _ in chosen]
