"""Pictures of faults: sections across the planes, and a rose diagram of the lines' directions."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._frames.layers import LayerSet
from ..core.errors import OptionError
from ..core.faults.layer import Section
from ..core.faults.layer import sections as sections_of
from ..core.options import check_whole
from ..core.output.styles.classes import plane_colour
from ..core.report.charts import PETALS, rose_shares
from ..core.result import Run
from ..io.writing.frames import to_layer

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Size = tuple[float, float]

_PLANE, _OWN, _OTHER = "#cd4071", "#082848", "#a8b0b8"
# Sections drawn unless more are asked for, and at most.
SECTIONS, _MAX_SECTIONS = 3, 24
# Inches along the side of a panel, panels in a row, and dots per inch.
_PANEL, _COLUMNS, _DPI = 4.2, 4, 150


def draw_sections(run: Run, count: int = SECTIONS, figsize: Size | None = None) -> Figure:
    """A section across each of the largest planes, on a figure that pyplot shows."""
    sections = sections_of(run.groups, check_whole(count, "count", 1, _MAX_SECTIONS))
    if "planes" not in run.layers:
        raise OptionError(
            "Sections need depths. Run again with `depth`, the field that holds them."
        )
    if not sections:
        raise OptionError("No plane was found, so there is no section. Try a higher `sensitivity`.")
    rows, columns = _grid(len(sections))
    figure = _shown(figsize or (_PANEL * columns, _PANEL * rows))
    for index, section in enumerate(sections):
        _draw_section(figure.add_subplot(rows, columns, index + 1), run, index + 1, section)
    return figure


def draw_rose(ax: Axes | None, layers: LayerSet, figsize: Size | None = None) -> Axes:
    """The length of line in each direction. The area of a petal is in step with its length."""
    if ax is None:
        ax = _shown(figsize or (_PANEL, _PANEL)).add_subplot(projection="polar")
    elif ax.name != "polar":
        raise OptionError("A rose diagram needs polar axes: add_subplot(projection='polar').")
    polar: Any = ax
    parts = layers.in_run_crs("filaments").geometry.explode().to_frame("geometry")
    shares, width = rose_shares(layers.run.frame, to_layer("filaments", parts)), np.pi / PETALS
    angles = np.arange(2 * PETALS) * width
    ax.bar(angles, np.sqrt(np.tile(shares, 2)), width, align="edge", color=_PLANE, edgecolor="w")
    polar.set_theta_zero_location("N")
    polar.set_theta_direction(-1)
    polar.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    rings = [share for share in (0.05, 0.2, 0.5, 1) if share <= max(shares.max(), 0.05)]
    quietest = (np.argmin(shares + np.roll(shares, 1) + np.roll(shares, -1)) + 0.5) * 180 / PETALS
    polar.set_rgrids(np.sqrt(rings), [f"{share:.0%}" for share in rings], quietest, fontsize=8)
    ax.set_axisbelow(True)
    ax.set_title("Share of the length by direction" if shares.any() else "No lines", fontsize=10)
    return ax


def save_fault_picture(run: Run, layers: LayerSet, path: Path) -> None:
    """Save the sections, if there are planes, and the rose diagram. It leaves pyplot alone."""
    from matplotlib.figure import Figure

    sections = sections_of(run.groups, SECTIONS)
    rows, columns = _grid(len(sections) + 1)
    figure = Figure((_PANEL * columns, _PANEL * rows), layout="constrained")
    for index, section in enumerate(sections):
        _draw_section(figure.add_subplot(rows, columns, index + 1), run, index + 1, section)
    draw_rose(figure.add_subplot(rows, columns, len(sections) + 1, projection="polar"), layers)
    figure.draw_without_rendering()  # the true scale changes the ticks, and so the layout
    figure.savefig(path, dpi=_DPI, bbox_inches="tight")


def _shown(size: Size) -> Figure:
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def _grid(panels: int) -> tuple[int, int]:
    return -(-panels // _COLUMNS), min(panels, _COLUMNS)


def _draw_section(ax: Axes, run: Run, number: int, section: Section) -> None:
    fields = run.layers["planes"].fields
    row = {name: values[fields["id"] == number][0] for name, values in fields.items()}
    size = float(np.clip(120 / np.sqrt(len(section.events) + 1), 1.2, 4))
    for own, colour in ((False, _OTHER), (True, _OWN)):
        events = section.events[section.own == own]
        ax.plot(*events.T, ".", color=colour, markersize=size, markeredgewidth=0, rasterized=True)
    dip = np.radians(row["dip"])
    for side, style in ((0, "-"), (-1, ":"), (1, ":")):
        shift = side * section.thickness / 2 * np.array([np.sin(dip), -np.cos(dip)])
        ax.plot(*(section.edges + shift).T, style, color=plane_colour(number), linewidth=1.2)
    ax.set_aspect("equal", adjustable="datalim")  # so that the dip is seen true
    ax.invert_yaxis()
    ax.set(xlabel=f"km towards {round(row['strike'] + 90) % 360:03d}°", ylabel="Depth, km")
    angles = f"strike {round(row['strike']) % 360:03d}°, dip {row['dip']:.0f}°"
    ax.set_title(f"Plane {number}: {angles}, {row['n_points']:,} events", fontsize=10)
