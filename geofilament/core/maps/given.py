"""The user's lines as each shell hands them over, and the checks that both shells share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..output.snapping import free_names
from ..points.crs_info import Geodesy
from ..points.source import MISSING
from ..tables.fields import possible_fields
from ..units import LARGEST

# How OpenStreetMap, Esri, HERE and TomTom say that traffic runs along, against, or both ways.
_ONEWAY = {
    **dict.fromkeys(("1", "yes", "y", "true", "f", "ft", "forward"), 1),
    **dict.fromkeys(("-1", "reverse", "t", "tf", "backward"), -1),
    **dict.fromkeys(("0", "no", "n", "false", "b", "both", "reversible", "alternating"), 0),
    **dict.fromkeys((*MISSING, "nan"), 0),
}
# Lines with all these fields are an earlier result. A Shapefile cuts names to 10 characters.
_SIGNS_OF_A_RESULT = {"from_node", "to_node", "length_m", "evidence"}
# Our fields that a map of faults has too, with the same meaning.
_COMMON = ("strike", "dip")


@dataclass(frozen=True)
class GivenLines:
    """Part i is `xy[offsets[i]:offsets[i + 1]]`, and belongs to the feature `row[i]`, from 0."""

    name: str
    crs: str | None
    xy: np.ndarray
    offsets: np.ndarray
    row: np.ndarray
    n_rows: int
    oneway: np.ndarray | None = None
    """For each feature: 1 if traffic runs only as it is drawn, -1 only against that, else 0."""
    has_z: bool = False

    @property
    def part(self) -> np.ndarray:
        """The part of each vertex."""
        return np.repeat(np.arange(len(self.row)), np.diff(self.offsets))

    def in_crs(self, crs: str | None, geodesy: Geodesy) -> GivenLines:
        """In the CRS of the points. Raises if they cannot be put there, or hold no line."""
        if not np.diff(self.xy, axis=0)[np.diff(self.part) == 0].any():
            what = "every geometry is empty or has no length" if self.n_rows else "it has no rows"
            raise InputError(f"There are no lines in {self.name}: {what}.")
        if self.crs is None and crs is not None:
            raise InputError(f"The lines of {self.name} have no CRS. Give it with `lines_crs`.")
        if crs is None and self.crs is not None:
            raise InputError(
                f"The lines of {self.name} have a CRS, but the points have none. Give the points' "
                "with `crs`."
            )
        xy = self.xy if self.crs == crs else geodesy.transform(self.xy, str(self.crs), str(crs))
        if (lost := np.flatnonzero(~(np.abs(xy) < LARGEST).all(axis=1))).size:
            raise InputError(
                f"Row {self.row[self.part[lost[0]]] + 1:,} of {self.name} has coordinates that the "
                "points' CRS cannot hold. Check `lines_crs`, or clip the lines to the area."
            )
        return replace(self, crs=crs, xy=xy)


def wrong_type(name: str, found: str) -> InputError:
    cure = "Turn them into lines first" if "Polygon" in found else "Give the points first"
    return InputError(f"{name} holds {found} geometries, where lines are needed. {cure}.")


def one_way_codes(values: Iterable[object], field: str) -> np.ndarray:
    """`GivenLines.oneway` from the values of a field."""
    texts = [str(value).strip().lower().removesuffix(".0") for value in values]
    if unknown := sorted(set(texts) - _ONEWAY.keys()):
        raise InputError(
            f"The `oneway` field '{field}' holds {unknown[0]!r}. Use 1 or yes for traffic in the "
            "direction of the line, -1 for against it, and 0, no or null for both ways."
        )
    return np.array([_ONEWAY[text] for text in texts], dtype=np.float64)


def kept_columns(names: Sequence[str], made: Iterable[str]) -> dict[int, str]:
    """Which of the lines' own columns go into the result, and under what names.

    Those of an earlier result are worked out afresh. Other columns that are named like a field of
    ours get a suffix, or styles and graphs would read them as that field.
    """
    ours = [name for name in possible_fields("filaments") if name not in _COMMON]
    stale = {name[:10] for name in (*ours, *_COMMON)} if {*names} >= _SIGNS_OF_A_RESULT else set()
    stale |= {*ours} if stale else set()
    kept = [index for index, name in enumerate(names) if name not in stale]
    return dict(zip(kept, free_names([names[index] for index in kept], [*ours, *made])))
