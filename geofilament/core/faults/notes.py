"""What the summary says of a search for faults: facts, remarks and warnings."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..tiling.plan import Plan
from ..units import format_distance
from .events import Events
from .planes import Planes

# Planes and fixed depths that are named in the summary.
LISTED = 3
# The share of events without a usable depth above which the user is warned.
MANY_UNUSED = 0.5
# The share of impossible depths that may be slips of the pen, and needs no warning.
FEW_IMPOSSIBLE = 0.01


def describe(
    events: Events, planes: Planes | None, plan: Plan
) -> tuple[dict[str, Any], tuple[str, ...], tuple[str, ...]]:
    """Entries for the summary, remarks and warnings."""
    remarks, warnings = [], []
    if events.rate < 1:
        remarks.append(
            f"Faults were sought in a sample of {len(events.space):,} events; "
            "the counts are estimates for all"
        )
    if planes is None:
        return {}, tuple(remarks), ()
    scale, metres = planes.scale, plan.scales.metres
    remarks.append(f"{len(planes) or 'No'} fault plane{'' if len(planes) == 1 else 's'}")
    for number, slab in enumerate(planes.slabs[:LISTED], 1):
        length = format_distance(float(f"{slab.size[0]:.3g}"), metres)
        strike = round(planes.strike(slab)) % 360
        remarks.append(f"Plane {number}: strike {strike}, dip {slab.dip:.0f}, {length} long")
        remarks[-1] += " (doubtful)" * slab.doubtful
    if len(planes) > LISTED:
        remarks[-1] += f"; and {len(planes) - LISTED} more"

    if doubtful := [(n, slab) for n, slab in enumerate(planes.slabs, 1) if slab.doubtful]:
        (number, slab), more = doubtful[0], len(doubtful) - 1
        warnings.append(
            f"Plane {number} (dip {slab.dip:.0f}){f' and {more} more' * (more > 0)} can hardly "
            "be told from the level band of depths in which earthquakes happen, and may be no "
            "fault: see the field 'doubtful'. If you know the style of faulting, give `dip`: 0,30 "
            "for a gentle thrust, or 45,90 for steep faults."
        )
    if plan.options.dip is not None:
        remarks.append(
            "Planes were sought with dips of {:g} to {:g} degrees".format(*plan.options.dip)
        )

    missing, fixed = np.isnan(events.depth), np.isin(events.depth, scale.fixed)
    unused = np.isnan(planes.below)
    n_missing, n_fixed, n_impossible = (
        round(events.count[rows].sum()) for rows in (missing, fixed, unused & ~missing & ~fixed)
    )
    how = "as the file says" if scale.as_stated else "assumed"
    how = how if plan.options.depth_unit == "auto" else "given"
    remarks.append(f"Depths read as {scale.in_words} ({how})")
    reasons = {
        "with no depth": n_missing,
        f"with a depth fixed at {_commonest(events.depth[fixed])}": n_fixed,
        "with an impossible depth": n_impossible,
    }
    left_out = "; ".join(f"{count:,} {why}" for why, count in reasons.items() if count)
    if events.count[unused].sum() > MANY_UNUSED * events.count.sum():
        warnings.append(
            f"Most events cannot help to find planes: {left_out}. Check that `depth` names the "
            "right field, or use a relocated catalogue."
        )
    elif left_out:
        remarks.append(f"Events left out of the planes: {left_out}")
    if n_impossible > FEW_IMPOSSIBLE * events.count.sum():
        warnings.append(
            f"Read as {scale.in_words}, {n_impossible:,} depths lie where no earthquake does, and "
            "were left out of the planes. If those rows are in another unit, convert them; if all "
            "are, give `depth_unit`."
        )
    warnings += scale.warnings
    if not metres and not unused.all():
        warnings.append(
            "The points have no CRS, so to fit the depths their coordinates were taken as "
            f"{'kilometres' if scale.per_km == 1 else 'metres'}. If they are not, every dip is "
            "wrong: give `crs`."
        )
    facts = {"n_planes": len(planes), "depth_unit": scale.unit, "fixed_depths": list(scale.fixed)}
    return facts, tuple(remarks), tuple(warnings)


def _commonest(depths: np.ndarray) -> str:
    values, counts = np.unique(depths, return_counts=True)
    named = np.sort(values[np.argsort(-counts, kind="stable")[: LISTED + 1]])
    return ", ".join(f"{value:g}" for value in named) + (" or others" * (len(values) > len(named)))
