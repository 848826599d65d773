"""Making sense of a catalogue's depths: their unit, their sign, and those that were not located."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..errors import InputError
from ..points.crs_info import CrsInfo

# Kilometres. No earthquake is deeper than the first, and no ground is higher than the second.
DEEPEST, HIGHEST = 800.0, 9.0
# Kilometres. Depths up to this are those of the crust; as metres they would be in the soil.
CRUST = 50.0
# The ratio of the range of the depths to the width of the map. A nest of deep events reaches the
# first; nothing but a wrong unit reaches the second; the third is a thin layer under a wide map.
TALL, TOO_TALL, FLAT = 4.0, 20.0, 0.01
# Depths point down if they reach this many times farther on one side of 0 than on the other.
LOPSIDED = 2.0
# A depth is fixed if it is this many times as frequent as the depths beside it, and by this many
# standard errors more.
SPIKE, SPIKE_ERRORS = 2.0, 4.0
# With fewer distinct depths than this, all are values that were assigned.
FEWEST_VALUES = 6

_CURE = (
    "Give `depth_unit`: 'km' or 'm' if the values grow downwards, "
    "'-km' or '-m' if they are heights."
)


@dataclass(frozen=True)
class DepthScale:
    """How depths as read become distances below sea level, in the frame's space."""

    unit: str = "km"
    """One of the options' DEPTH_UNITS, but not "auto"."""
    per_km: float = 1000.0
    """Units of space in a kilometre."""
    fixed: tuple[float, ...] = ()
    """Depths, as read, that the catalogue gave to events it could not locate."""
    step: float = 0.0
    """What the depths were rounded to, in units of space."""
    too_flat: bool = False
    """Whether depths that were said to be metres look like kilometres."""

    def below(self, depth: np.ndarray) -> np.ndarray:
        """(n,) in units of space, positive down; NaN where missing, fixed or impossible."""
        km = depth * _km_in(self.unit)
        located = (km <= DEEPEST) & (km >= -HIGHEST) & ~np.isin(depth, self.fixed)
        return np.where(located, km * self.per_km, np.nan)

    @property
    def in_words(self) -> str:
        sign = "negative" if self.unit.startswith("-") else "positive"
        return f"{'kilometres' if 'k' in self.unit else 'metres'}, {sign} down"


def read_scale(depth: np.ndarray, width: float, unit: str, info: CrsInfo | None) -> DepthScale:
    """The scale of `depth` (n,), under a map that is `width` units of space across.

    `unit` is the option `depth_unit`. Raises InputError where the values leave real doubt.
    """
    depth = depth[np.isfinite(depth)]
    fixed = fixed_depths(depth)
    free = depth[~np.isin(depth, fixed)]
    if not len(free):
        return DepthScale("km" if unit == "auto" else unit, fixed=tuple(fixed.tolist()))
    low, high = np.quantile(free, [0.02, 0.98]).tolist()
    if chosen := unit == "auto":
        unit = _sign(low, high) + _unit(low, high, width, info)
    km = _km_in(unit)
    if not -HIGHEST <= np.median(free) * km <= DEEPEST:
        raise InputError(
            f"Read as {DepthScale(unit).in_words}, the depths ({low:g} to {high:g}) lie where no "
            f"earthquake does. Check that `depth` names the right field. {_CURE}"
        )
    per_km = 1000.0 if info is not None else _map_units_in_km((high - low) * abs(km), width)
    step = float(np.median(np.diff(np.unique(free)))) if high > low else 0.0
    thin = 0 < (high - low) * per_km < TOO_TALL * width
    too_flat = "k" not in unit and thin and max(high, -low) <= DEEPEST and not chosen
    return DepthScale(unit, per_km, tuple(fixed.tolist()), step * abs(km) * per_km, too_flat)


def fixed_depths(depth: np.ndarray) -> np.ndarray:
    """The values that are far more frequent than those beside them, as 10 km is in many lists.

    Where all depths are rounded, all are frequent, and only the true spikes stand out.
    """
    values, counts = np.unique(depth, return_counts=True)
    if len(values) < FEWEST_VALUES:
        return values
    beside = np.delete(sliding_window_view(np.pad(counts, 4, "reflect"), 9), 4, axis=1)
    # The next values follow a peak best; the median sees past a second spike next door.
    median = np.median(beside, axis=1)
    most = SPIKE * np.clip(beside[:, 3:5].max(axis=1), median, 3 * median)
    return np.asarray(values[counts > most + SPIKE_ERRORS * np.sqrt(most + 1)])


def _km_in(unit: str) -> float:
    return (-1.0 if unit.startswith("-") else 1.0) * (1.0 if "k" in unit else 0.001)


def _sign(low: float, high: float) -> str:
    if high >= -LOPSIDED * low:
        return ""
    if -low >= LOPSIDED * high:
        return "-"
    raise InputError(f"The depths run from {low:g} to {high:g}, so either way may be down. {_CURE}")


def _unit(low: float, high: float, width: float, info: CrsInfo | None) -> str:
    deepest = max(high, -low)
    if info is None:
        return "m" if deepest > DEEPEST else "km"
    tall = 1000 * (high - low) / max(width, 1e-9)  # if they are kilometres
    if deepest <= DEEPEST and tall <= (TOO_TALL if deepest <= CRUST else TALL):
        return "km"
    if deepest <= CRUST or (deepest <= DEEPEST and tall <= TOO_TALL):
        raise InputError(
            f"The depths run from {low:g} to {high:g} under a map {width:,.0f} m across, which "
            f"may be kilometres or metres. {_CURE}"
        )
    if not info.geographic and info.unit < 1:
        raise InputError(
            f"The depths run from {low:g} to {high:g}, and {info.name} is not in metres, so they "
            f"may be feet. If so, multiply them by 0.3048. {_CURE}"
        )
    return "m"


def _map_units_in_km(range_km: float, width: float) -> float:
    """With no CRS, the coordinates are taken as kilometres or metres, whichever fits the depths."""
    for per_km in (1.0, 1000.0):
        if FLAT * width <= range_km * per_km <= TALL * width:
            return per_km
    raise InputError(
        f"The points have no CRS, and a map {width:g} units across fits depths that span "
        f"{range_km:g} km neither as metres nor as kilometres. Give `crs`, or `depth_unit`."
    )
