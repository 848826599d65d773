"""Making sense of a catalogue's depths: their unit, their sign, and those that were not located."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..points import no_data
from ..points.crs_info import CrsInfo
from ..points.lengths import commonest_unit
from ..units import METRES_PER_UNIT

KM, METRE, FOOT = (METRES_PER_UNIT[name] for name in ("km", "m", "ft"))
# Kilometres. No earthquake is deeper than the first, and no ground is higher than the second.
DEEPEST, HIGHEST = 800.0, 9.0
# Kilometres. Few volcanoes or mines have events higher above the sea than this.
SUMMIT = 5.0
# Kilometres. Depths up to this are those of the crust; as metres they would be in the soil.
CRUST = 50.0
# The ratio of the range of the depths to the width of the map. A nest of deep events reaches the
# first; nothing but a wrong unit reaches the second; the third is a thin layer under a wide map.
TALL, TOO_TALL, FLAT = 4.0, 20.0, 0.01
# Values lie mostly on one side of 0 if they reach this many times farther there.
LOPSIDED = 2.0
# A value this many times the median is in another unit, and has no say in that of the rest.
OTHER_UNIT = 100.0

_SAYS_DEPTH = re.compile(r"dep|tief|prof|tvd|глуб|深", re.IGNORECASE)
_SAYS_HEIGHT = re.compile(r"elev|alt|height|h(ö|oe?)he|cot[ae]|(\b|_)rl(\b|_)", re.IGNORECASE)
_SAYS_Z = re.compile(r"(\b|_)z(\b|_)", re.IGNORECASE)
_WORDS = {"km": "kilometres", "m": "metres", "ft": "feet"}
_CURE = (
    "Give `depth_unit`: 'km', 'm' or 'ft' if the values grow downwards, "
    "'-km', '-m' or '-ft' if they are heights."
)


@dataclass(frozen=True)
class DepthScale:
    """How depths as written become distances below sea level, in the frame's space."""

    metres: float = KM
    """In the unit of the rows that state none; negative if the values are heights."""
    per_km: float = 1000.0
    """Units of space in a kilometre."""
    fixed: tuple[float, ...] = ()
    """Depths, as written, that the catalogue gave to events it could not locate."""
    step: float = 0.0
    """What the depths were rounded to, in units of space."""
    as_stated: bool = False
    """Whether the units that the file states are used."""
    warnings: tuple[str, ...] = ()

    def below(self, depth: np.ndarray, stated: np.ndarray | None = None) -> np.ndarray:
        """(n,) in units of space, positive down; NaN where missing, fixed or impossible.

        `stated` (n,) has the metres in each row's own unit, or NaN.
        """
        km = self.converted(depth, stated) * (self.metres / KM)
        located = (km <= DEEPEST) & (km >= -HIGHEST) & ~np.isin(depth, self.fixed)
        return np.where(located, km * self.per_km, np.nan)

    def converted(self, depth: np.ndarray, stated: np.ndarray | None) -> np.ndarray:
        """All rows in the scale's own unit."""
        if stated is None or not self.as_stated:
            return depth
        return np.where(np.isnan(stated), depth, depth * (stated / abs(self.metres)))

    @property
    def unit(self) -> str:
        """As the option `depth_unit` spells it."""
        return "-" * (self.metres < 0) + _name(abs(self.metres))

    @property
    def in_words(self) -> str:
        return f"{_word(abs(self.metres))}, {'negative' if self.metres < 0 else 'positive'} down"


def read_scale(
    depth: np.ndarray,
    width: float,
    option: str,
    info: CrsInfo | None,
    stated: np.ndarray | None = None,
    heading: str = "depth",
) -> DepthScale:
    """The scale of `depth` (n,), under a map that is `width` units of space across.

    `option` is `depth_unit`. It overrules the units that are `stated`, which overrule a guess from
    the values. In doubt the likelier reading is taken, with a warning.
    """
    stated = np.full(len(depth), np.nan) if stated is None else stated
    fixed = fixed_depths(depth[np.isfinite(depth)])
    free = np.isfinite(depth) & ~np.isin(depth, fixed)
    depth, stated = depth[free], stated[free]
    said, given = commonest_unit(stated), METRES_PER_UNIT.get(option.lstrip("-"), math.nan)
    sign = -1 if option.startswith("-") else 1
    as_stated = not math.isnan(said) if option == "auto" else given in stated
    unit = given if option != "auto" else said if as_stated else KM
    scale = DepthScale(sign * unit, fixed=tuple(fixed.tolist()), as_stated=as_stated)
    if not len(depth):
        return scale

    values = scale.converted(depth, stated)
    values = values[np.abs(values) <= OTHER_UNIT * np.median(np.abs(values))]
    low, high = np.quantile(values, [0.02, 0.98]).tolist()
    rivals = []  # other readings that are possible, as metres in the unit
    if option == "auto":
        guess, rival = _guess_unit(low, high, width, info)
        if not as_stated:
            unit, rivals = guess, [rival] if rival else []
        elif not _fits(unit, low, high, width, info) and _fits(guess, low, high, width, info):
            unit, as_stated = guess, False
        sign, sure = _guess_sign(low * unit / KM, high * unit / KM, heading, unit)
        rivals = [sign * rival for rival in rivals] + ([] if sure else [-sign * unit])
    scale = replace(scale, metres=sign * unit, as_stated=as_stated)

    run = f"the depths ({low:g} to {high:g})"
    if not -HIGHEST <= np.median(values) * scale.metres / KM <= DEEPEST:
        raise InputError(
            f"Read as {scale.in_words}, {run} lie where no earthquake does. Check that `depth` "
            f"names the right field. {_CURE}"
        )
    warnings = [
        f"In doubt, {run} were read as {scale.in_words}. If they are {other.in_words}, the planes "
        f"are wrong: give `depth_unit` '{other.unit}'. If not, give '{scale.unit}'."
        for other in map(DepthScale, rivals)
    ]
    if not as_stated and not math.isnan(said):
        why = "which does not fit their values" if option == "auto" else "unlike `depth_unit`"
        warnings.append(
            f"The file says that {run} are {_word(said)}, {why}. They were read as "
            f"{scale.in_words}. If the file is right, give its unit as `depth_unit`."
        )
    if option != "auto" and _too_flat(unit, low, high, width, info):
        warnings.append(
            f"Read as {scale.in_words}, the depths make a layer too thin for its width to show a "
            f"plane. They are probably kilometres: give `depth_unit` '{'-' * (sign < 0)}km'."
        )
    per_km = 1000.0 if info is not None else _map_units_in_km((high - low) * unit / KM, width)
    step = float(np.median(np.diff(np.unique(values)))) if high > low else 0.0
    return replace(scale, per_km=per_km, step=step * unit / KM * per_km, warnings=tuple(warnings))


def fixed_depths(depth: np.ndarray) -> np.ndarray:
    """The depths that were assigned, not located: defaults such as 10 km, and no-data codes."""
    distinct = np.unique(depth)
    if len(distinct) < no_data.FEWEST_VALUES:
        return distinct
    return np.union1d(no_data.spikes(depth), no_data.codes(depth))


def _name(metres: float) -> str:
    names = (*_WORDS, *METRES_PER_UNIT)
    return next((name for name in names if METRES_PER_UNIT[name] == metres), f"{metres:g} m")


def _word(metres: float) -> str:
    return _WORDS.get(_name(metres), _name(metres))


def _guess_unit(low: float, high: float, width: float, info: CrsInfo | None) -> tuple[float, float]:
    """The likeliest unit, and another that is possible or else 0; each in metres."""
    deepest = max(high, -low)
    if info is None:
        return METRE if deepest > DEEPEST else KM, 0
    tall = KM * (high - low) / max(width, 1e-9)  # if they are kilometres
    if deepest <= DEEPEST and tall <= TOO_TALL:
        return KM, METRE if deepest > CRUST and tall > TALL else 0
    if not info.geographic and math.isclose(info.unit, FOOT, rel_tol=1e-3):
        return FOOT, METRE
    return METRE, KM if deepest <= CRUST else 0


def _too_flat(unit: float, low: float, high: float, width: float, info: CrsInfo | None) -> bool:
    """Whether the depths are a thin layer in this unit, and those of a catalogue as kilometres."""
    thin = info is None or (high - low) * unit < FLAT * width
    return unit < KM and thin and high > low and _guess_unit(low, high, width, info) == (KM, 0)


def _fits(unit: float, low: float, high: float, width: float, info: CrsInfo | None) -> bool:
    too_flat = info is not None and _too_flat(unit, low, high, width, info)
    return max(high, -low) * unit / KM <= DEEPEST and not too_flat


def _guess_sign(low: float, high: float, heading: str, unit: float) -> tuple[int, bool]:
    """1 if values from `low` to `high` km grow downwards, else -1; and whether that is sure."""
    positive, negative = high >= -LOPSIDED * low, -low >= LOPSIDED * high
    if max(high, -low) > SUMMIT:  # the longer side cannot be in the air
        return 1 if high >= -low else -1, positive or negative
    says_depth = bool(_SAYS_DEPTH.search(heading))
    # A z in metres is a height, as in a mine's grid. Web services put depths in km there.
    if not says_depth and (_SAYS_HEIGHT.search(heading) or (_SAYS_Z.search(heading) and unit < KM)):
        return -1, negative
    # Under a volcano most depths are negative, but some reach below the sea.
    return 1 if high > 0 else -1, positive and says_depth


def _map_units_in_km(range_km: float, width: float) -> float:
    """With no CRS, the coordinates are taken as kilometres or metres, whichever fits the depths."""
    for per_km in (1.0, 1000.0):
        if FLAT * width <= range_km * per_km <= TALL * width:
            return per_km
    raise InputError(
        f"The points have no CRS, and a map {width:g} units across fits depths that span "
        f"{range_km:g} km neither as metres nor as kilometres. Give `crs`, or `depth_unit`."
    )
