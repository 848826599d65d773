"""The page: what a client needs to know of a run, with nothing fetched from elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..faults.layer import sections
from ..output.schema import Layer
from ..output.styles.classes import plane_colour, values
from ..output.summary import describe
from ..progress import Callback
from ..result import Run
from ..tables.kinds import KINDS
from ..tables.options import OPTIONS
from ..units import format_distance
from . import charts
from .map import draw_map
from .svg import element, table, text

# Planes that get a section: each takes up to 150 kB.
MOST_SECTIONS = 12
_BARS = "#3a76b0"
_STYLE = """
body{font:14px/1.45 system-ui,sans-serif;color:#111;max-width:724px;margin:24px auto;padding:0 8px}
h1{font-size:22px;margin:0}h2{font-size:16px;margin:22px 0 6px;break-after:avoid}
figure{margin:6px 0;display:inline-block;vertical-align:top;break-inside:avoid;max-width:100%}
figure svg{max-width:100%;height:auto;font-size:11px;display:block}
figcaption{font-size:12px;color:#555}
.on{font-weight:600;paint-order:stroke;stroke:#fff;stroke-width:3px}
table{border-collapse:collapse;width:100%}tr{break-inside:avoid}
th,td{text-align:left;padding:2px 12px 2px 0;border-bottom:1px solid #ddd;overflow-wrap:anywhere}
th{font-weight:600;overflow-wrap:normal}ul{margin:4px 0;padding-left:20px}
.key{list-style:none;padding:0;columns:2;font-size:12px}.key svg{margin-right:6px}
.warnings{border-left:4px solid #d9822b}
pre{white-space:pre-wrap;overflow-wrap:anywhere;background:#f3f4f6;padding:8px}
@page{margin:15mm}@media print{body{margin:0 auto}}
"""


class Origin(NamedTuple):
    """What only a shell knows of a run."""

    version: str
    command: str
    """What repeats it."""
    spell: Callable[[str], str] = str
    """Puts the shell's own names for the options into a message."""


def writer(
    run: Run,
    origin: Origin,
    edited: tuple[Layer, Layer] | None = None,
    progress: Callback | None = None,
) -> Callable[[Path], None]:
    """What writes the page. `edited` filaments and nodes stand in for those of the run."""
    summary, lines = run.summary, edited[0] if edited else run.filaments
    kind = KINDS[summary["kind"]]
    title = "Path density" if lines is None else "Lines" if summary["kind"] == "any" else kind.label
    warnings = [*run.warnings]
    if edited:
        warnings.append(
            "The lines were edited after the run, and the command does not repeat that."
        )
    parts = {
        "Warnings": _listed([*map(origin.spell, warnings)], class_="warnings")
        or text("p", "None."),
        "Map": draw_map(run, lines),
        "Main figures": table(_figures(summary, lines)),
    }
    if lines is not None and len(lines):
        parts["Traffic and speeds"] = _traffic(lines)
        parts["Records by river kilometre"] = _records(run, edited, progress)
        parts["Planes"] = _planes(run)
        if kind.rose:
            parts["Directions"] = charts.rose(charts.rose_shares(run.frame, lines), kind.colours[0])
    parts["What was read and done"] = _listed([*map(origin.spell, describe(summary))])
    parts["Settings"] = table([*_settings(run), ("Version", f"geofilament {origin.version}")])
    parts["To repeat the run"] = text("pre", origin.command)
    body = text("h1", f"{title} from {summary['n_points']:,} points") + text(
        "p", summary["input"] or ""
    )
    body += "".join(text("h2", heading) + part for heading, part in parts.items() if part)
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    head = f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{policy}">'
    head += text("title", f"{title}: geofilament report") + element("style", _STYLE)
    page = "<!DOCTYPE html>\n" + element(
        "html", element("head", head) + element("body", body), lang="en"
    )

    def write(path: Path) -> None:
        path.write_bytes(page.encode(errors="replace"))

    return write


def _listed(items: list[str], **attributes: str) -> str:
    return element("ul", "".join(text("li", item) for item in items), **attributes) if items else ""


def _figures(summary: Mapping[str, Any], lines: Layer | None) -> list[tuple[str, str]]:
    def length(value: float) -> str:
        return format_distance(float(value), summary["unit"] is not None)

    rows = [("Points used", f"{summary['n_points']:,} of {summary['n_rows']:,}")]
    if lines is None:
        return rows
    lengths = np.nan_to_num(values(lines.fields, "length_m", len(lines)))
    rows += [("Lines", f"{len(lines):,}"), ("Length", length(lengths.sum()))]
    for status in ("new", "confirmed", "unseen") if "status" in lines.fields else ():
        rows.append((f"Length {status}", length(lengths[lines.fields["status"] == status].sum())))
    rows += [("Networks", f"{summary['n_components']:,}")]
    rows += [("Points on a line", f"{summary['on_lines']:.0%}")]
    return [*rows, ("Length with no points", f"{summary['guessed']:.0%}")]


def _settings(run: Run) -> list[tuple[str, str]]:
    """The scales, and the options that were changed."""
    summary, metres = run.summary, run.summary["unit"] is not None
    scales = [
        name
        for name in ("bandwidth", "path_bandwidth", "cell_size", "max_offset")
        if name in summary
    ]
    rows = [(OPTIONS[name].label, format_distance(summary[name], metres)) for name in scales]
    for name, value in vars(run.options).items():
        if (
            name not in scales
            and (value != OPTIONS[name].default or name == "sensitivity")
            and OPTIONS[name].group != "running"
        ):
            rows.append((OPTIONS[name].label, str(value)))
    return [
        *rows,
        ("CRS of the points", summary["crs"] or "none"),
        ("CRS of the map", summary["working_crs"] or "none"),
    ]


def _traffic(lines: Layer) -> str:
    names = "n_forward", "n_backward", "speed_kmh", "oneway", "length_m"
    forward, backward, speed, oneway, length = (values(lines.fields, k, len(lines)) for k in names)
    passes, km = forward + backward, np.nan_to_num(length) / 1000
    if not (passes > 0).any():
        return ""
    rows = [
        ("Length driven on", f"{km[passes > 0].sum():,.1f} km"),
        ("Of that, one-way", f"{km[(passes > 0) & (oneway == 1)].sum():,.1f} km"),
        ("Passes on the busiest line", f"{np.nanmax(passes):,.0f}"),
    ]
    if (timed := (speed > 0) & (passes > 0)).any():
        driven = (km * passes)[timed]
        rows.append(
            (
                "Mean speed over all passes",
                f"{driven.sum() / (driven / speed[timed]).sum():.0f} km/h",
            )
        )
    passes[passes == 0] = np.nan
    bars = charts.bars(passes, km, "Passes", "km of road", _BARS)
    return table(rows) + bars + charts.bars(speed, km, "Speed, km/h", "km of road", _BARS)


def _records(run: Run, edited: tuple[Layer, Layer] | None, progress: Callback | None) -> str:
    if not run.summary.get("outlets"):
        return ""
    tally = run.tally(edited, progress)
    axis, scale = (
        ("River kilometre", 1000) if run.summary["unit"] else ("Distance to the outlet", 1)
    )
    chart = charts.bars(
        tally.outlet_m / tally.number / scale, tally.number, axis, "Records", _BARS, True
    )
    placed = int(tally.number[np.isfinite(tally.outlet_m)].sum())
    return chart + text("p", f"{placed:,} of {run.summary['n_rows']:,} rows have a distance.")


def _planes(run: Run) -> str:
    if not len(run.layers.get("planes", ())):
        return ""
    fields = run.layers["planes"].fields
    first = np.unique(fields["id"], return_index=True)[1]
    planes = [{name: column[row] for name, column in fields.items()} for row in first]
    heading = "Plane", "Strike", "Dip", "Depths, km", "Length, km", "Events", "Doubtful"
    rows = (
        (
            one["id"],
            f"{one['strike']:.1f}° ± {max(one['strike_err'], 0.1):.1f}°",
            f"{one['dip']:.1f}° ± {max(one['dip_err'], 0.1):.1f}°",
            f"{one['top_km']:.1f} to {one['bottom_km']:.1f}",
            f"{one['length_m'] / 1000:.1f}",
            f"{one['n_points']:,}",
            "yes" if one["doubtful"] else "no",
        )
        for one in planes
    )
    drawn = (
        charts.section(view, one["id"], one["strike"], plane_colour(one["id"]))
        for view, one in zip(sections(run.groups, MOST_SECTIONS), planes)
    )
    note = "Errors in depth steepen a plane by more than these errors show. Look at its section."
    return table(rows, heading) + text("p", note) + "".join(drawn)
