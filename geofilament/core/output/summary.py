"""What a run chose, counted and skipped: as a plain dictionary, as raster tags, and in words."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..points.scan import Scan, looks_swapped, pair, skipped_phrases
from ..projection.select import Projection
from ..projection.working_crs import Globe
from ..structures.raster import FORMAT_VERSION
from ..tiling.binning import BinnedTiles
from ..units import format_distance, plural, round_up
from .features import NetworkLayers
from .gaps import guessed_shares

SKIP_REASONS = ("no_geometry", "impossible", "no_weight", "zero_weight")
# The summary's entries that decide a raster's values, and so go into its tags.
RASTER_SETTINGS = ("bandwidth", "path_bandwidth", "cell_size", "trim", "weighted", "n_points")
# With fewer points than this, no line can stand out from chance.
FEW_POINTS = 20
# Fewer resamples than this cannot show what happens one time in ten.
FEW_RESAMPLES = 10

_LOCAL = re.compile(r"\+proj=stere \+lat_0=(\S+) \+lon_0=(\S+)")


def summarise(scan: Scan, projection: Projection, binned: BinnedTiles) -> dict[str, Any]:
    """The entries that every run has. Distances are metres if "unit" is "m"."""
    plan, counts = binned.plan, scan.counts
    options, scales = plan.options, plan.scales
    return {
        "n_rows": counts["rows"],
        "n_points": binned.points,
        "skipped": {**{key: counts[key] for key in SKIP_REASONS}, "stray": binned.strays.number},
        "weighted": scan.weighted,
        "crs": plan.info and plan.info.name,
        "working_crs": plan.frame.name,
        "whole_globe": isinstance(plan.frame, Globe),
        "unit": "m" if scales.metres else None,
        "distortion": round(projection.distortion, 5),
        "bandwidth": scales.bandwidth,
        "bandwidth_automatic": options.bandwidth is None,
        "background": round(scales.pattern.background, 3),
        "faint_lines": round(float(scales.pattern.faint_lines), 3),
        "clumping": round(scales.pattern.clumping, 3),
        "in_heaps": round(scales.pattern.in_heaps, 3),
        "path_bandwidth": scales.path_bandwidth,
        "cell_size": scales.cell_size,
        "trim": options.trim,
        "method": options.method,
        "quantile": options.quantile,
        "sensitivity": options.sensitivity,
        "min_length": options.distance("min_length", metres=scales.metres),
        "bootstrap": options.bootstrap,
        "seed": options.seed,
        "kernels": plan.backend.name,
        "threads": plan.backend.threads,
        "candidates": [{k: _plain(v) for k, v in row.items()} for row in scales.candidates],
    }


def count_features(features: NetworkLayers | None, n_points: int) -> dict[str, Any]:
    """The entries on the lines; all None if no lines were asked for."""
    names = (
        "n_filaments",
        "n_nodes",
        "n_clusters",
        "n_components",
        "length_m",
        "on_lines",
        "guessed",
    )
    if features is None:
        return dict.fromkeys(names)
    lines, nodes = features.filaments, features.nodes
    clusters = int((nodes.fields["kind"] == "cluster").sum())
    networks = int(lines.fields["component"].max(initial=0))
    length = float(lines.fields["length_m"].sum())
    on_lines = min(float(lines.fields["n_points"].sum()) / n_points, 1.0)
    guessed = float(guessed_shares(lines.fields["guessed"]) @ lines.fields["length_m"])
    shares = round(on_lines, 3), round(guessed / (length or 1), 3)
    return dict(zip(names, (len(lines), len(nodes), clusters, networks, length, *shares)))


def input_warnings(scan: Scan, binned: BinnedTiles) -> list[str]:
    """What was left out and why, and options that may mislead."""
    counts, strays, warnings = scan.counts, binned.strays, []
    if reasons := skipped_phrases(counts):
        skipped = counts["rows"] - counts["usable"]
        warnings.append(f"Skipped {skipped:,} of {counts['rows']:,} rows: {'; '.join(reasons)}.")
    if counts["impossible"] and looks_swapped(scan):
        warnings.append(
            f"The latitude in {pair(scan.example)} is beyond 90 degrees. "
            "Check that latitude and longitude are not swapped."
        )
    if strays.number == 1:
        warnings.append(f"Left out 1 stray point, far from all others, at {pair(strays.example)}.")
    elif strays.number:
        warnings.append(
            f"Left out {strays.number:,} stray points far from all others, such as "
            f"{pair(strays.example)}. To keep them, give an `extent` that holds them."
        )
    options = binned.plan.options
    sizes = options.bandwidth, options.path_bandwidth, options.cell_size
    if options.extent is not None and all(size is None for size in sizes):
        warnings.append(
            "The cell size follows the automatic bandwidth, so another run with this `extent` "
            "shares the grid only if you give both the same `cell_size` or `bandwidth`."
        )
    if 0 < options.bootstrap < FEW_RESAMPLES:
        warnings.append(
            f"With only {plural(options.bootstrap, 'resample')}, the stability, the error and "
            f"the 90 % band cannot be trusted. Give a `bootstrap` of {FEW_RESAMPLES} at the "
            "least; 30 is better."
        )
    return warnings


def why_empty(summary: Mapping[str, Any], binned: BinnedTiles, too_short: bool) -> str:
    """Why there is no filament, and what to try. `too_short`: min_length removed them all."""
    scales = binned.plan.scales
    bandwidth = format_distance(scales.bandwidth, scales.metres)
    more = f"a `sensitivity` of {2 * summary['sensitivity']:g}"
    if too_short:
        reason = "every line is shorter than `min_length`. Give a smaller one."
    elif summary["method"] == "level-set":
        reason = "the level set thins to no line. Try a lower `quantile`."
    elif binned.points < FEW_POINTS:
        reason = f"{plural(binned.points, 'point')} cannot show a line. More points are needed."
    elif summary["kind"] == "faults":
        reason = f"no straight strand stands out from the other epicentres. Try {more}."
    elif summary["n_clusters"]:
        reason = (
            f"at a bandwidth of {bandwidth} the points form only "
            f"{plural(summary['n_clusters'], 'round cluster')}; see the nodes. "
            f"Try a smaller `bandwidth`, or {more}."
        )
    elif not scales.found:
        reason = (
            "at no bandwidth do the points line up more than chance would have them. "
            f"To see weaker lines, which may be false, try {more}."
        )
    else:
        wider = format_distance(round_up(2 * scales.bandwidth), scales.metres)
        other = f"a `bandwidth` of {wider}" if summary["bandwidth_automatic"] else "no `bandwidth`"
        reason = (
            f"at a bandwidth of {bandwidth} no line stands out from its surroundings. "
            f"Try {other}, or {more}."
        )
    return f"No filaments found: {reason}"


def raster_tags(summary: Mapping[str, Any], quantity: str, power: int) -> dict[str, str]:
    """For a quantity whose unit is 1/length to this `power`."""
    length = "metre" if summary["unit"] else "map unit"
    return {
        "software": "geofilament",
        "format_version": str(FORMAT_VERSION),
        "quantity": quantity,
        "unit": f"1/{length}" + (f"^{power}" if power > 1 else ""),
        "distance_unit": length,
        **{key: str(summary[key]) for key in RASTER_SETTINGS},
        **{key: str(summary[key]) for key in ("bandwidth_automatic", "method", "quantile")},
        **{key: str(summary[key]) for key in ("sensitivity", "min_length", "bootstrap", "seed")},
    }


def describe(summary: Mapping[str, Any]) -> list[str]:
    """A few lines for people. Warnings are not among them."""

    def show(key: str) -> str:
        return format_distance(summary[key], summary["unit"] is not None)

    skipped = summary["n_rows"] - summary["n_points"]
    points = plural(summary["n_points"], "weighted point" if summary["weighted"] else "point")
    how = "automatic" if summary["bandwidth_automatic"] else "given"
    lines = [
        points + (f" ({skipped:,} left out)" if skipped else "") + _where(summary),
        f"Bandwidth {show('bandwidth')} ({how}), path bandwidth {show('path_bandwidth')}, "
        f"cell size {show('cell_size')}",
    ]
    if summary["n_filaments"] is not None:
        found = plural(summary["n_filaments"], "filament")
        if summary["n_filaments"]:
            found += f" in {plural(summary['n_components'], 'network')}, {show('length_m')} long"
        if summary["n_clusters"]:
            found += f"; {plural(summary['n_clusters'], 'round cluster')}"
        lines.append(found)
    if summary["n_filaments"]:
        lines.append(
            f"{summary['on_lines']:.0%} of the points lie on a line, and {summary['guessed']:.0%} "
            + ("of the length has none" if "max_offset" in summary else "of the length is guessed")
        )
    read = [f"Read {summary['input']}"] if summary["input"] else []
    return [*read, *lines, *summary["remarks"]]


def about(summary: Mapping[str, Any], version: str) -> str:
    """The run in one paragraph, for a layer's description."""
    settings = f"Sensitivity {summary['sensitivity']:g}"
    return ". ".join([version, *(line.rstrip(".") for line in describe(summary)), settings]) + "."


def _where(summary: Mapping[str, Any]) -> str:
    crs, working = summary["crs"], summary["working_crs"]
    if crs is None:
        return " with no CRS; distances are in their own units"
    if summary["whole_globe"]:
        return f" in {crs}, worked on in local projections over the globe; raster in {working}"
    if local := _LOCAL.match(working):
        lat, lon = map(float, local.groups())
        centre = f"{abs(lon):g} {'W' if lon < 0 else 'E'}, {abs(lat):g} {'S' if lat < 0 else 'N'}"
        working = f"a local projection centred at {centre}"
    return f" in {crs}" + ("" if working == crs else f", worked on in {working}")


def _plain(value: Any) -> Any:
    """A value that strict JSON can hold."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value
