"""The map: path density, points and lines in the working CRS, with a scale bar and a legend."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..output.gaps import stretches
from ..output.schema import Layer
from ..output.styles import classes
from ..output.styles.classes import DARK, RAMP, WHITE, LineClass
from ..projection.working_crs import Frame, Globe
from ..result import Run
from ..structures.arrays import firsts, ranges
from ..units import format_distance
from . import svg

# Pixels: the width of the page, the most height, and those in a millimetre of line.
WIDTH, TALLEST, MILLIMETRE = 720, 620, 2.6
# Pixels of the raster in one of the page, and the room round the points as a share of the map.
SHARPNESS, MARGIN = 1.5, 0.04
# Characters that the lines may take. A larger map is drawn more coarsely.
MOST_TEXT = 2_000_000
# Pixels. A shorter line gets no arrow, and there are at most so many.
SHORTEST, MOST_ARROWS = 25, 300


@dataclass(frozen=True)
class Page:
    """From the raster's CRS to pixels. `corner` is at the top left, and `pixel` the side of one."""

    frame: Frame
    corner: np.ndarray
    pixel: float
    height: float

    def place(self, xy: np.ndarray) -> np.ndarray:
        """From the input CRS."""
        grid = self.frame.to_grid(self.frame.to_space(np.ascontiguousarray(xy[:, :2])))
        return np.asarray(((grid - self.corner) / self.pixel * (1, -1)).clip(-1e6, 1e6))


def draw_map(run: Run, filaments: Layer | None) -> str:
    frame = run.frame
    grid = frame.to_grid(frame.to_space(run.sample))
    size = np.ptp(grid, axis=0) + 4 * run.bandwidth / frame.unit
    pixel = float((size / (WIDTH, TALLEST)).max() * (1 + 2 * MARGIN))
    height = min(size[1] / pixel + 2 * MARGIN * WIDTH, TALLEST)
    middle = (grid.min(axis=0) + grid.max(axis=0)) / 2
    page = Page(frame, middle + np.array([-WIDTH, height]) * pixel / 2, pixel, height)

    body = _density(run, page, 1.0 if filaments is None else 0.45)
    body += svg.dots(page.place(run.sample), 1.3, "#333", 0.45)
    legend = [(svg.dots(np.array([[8, 5], [14, 8], [20, 4]]), 2, "#333"), "Points")]
    if "planes" in run.layers:
        planes = run.layers["planes"]
        for number, ring in zip(
            planes.fields["id"], np.split(planes.coords, planes.offsets[0][1:-1])
        ):
            colour = classes.plane_colour(number)
            body += svg.path(page.place(ring), stroke=colour, fill=colour, fill_opacity=0.12)
    if filaments is not None and len(filaments):
        drawn, entries = _lines(filaments, page, run.summary["kind"])
        body, legend = body + drawn, legend + entries
    body += _scale_bar(page, run.summary["unit"] is not None)
    body += svg.element("rect", width=WIDTH, height=f"{height:.0f}", fill="none", stroke="#999")
    shown = ", points and lines" if filaments is not None else " and points"
    caption = f"Path density{shown}, in the working CRS."
    keys = (
        svg.element("li", svg.element("svg", key, width=30, height=12) + svg.text("span", words))
        for key, words in legend
    )
    return svg.picture(body, WIDTH, height, caption) + svg.element(
        "ul", "".join(keys), class_="key"
    )


def _density(run: Run, page: Page, opacity: float) -> str:
    columns, rows = (np.arange(round(side * SHARPNESS)) + 0.5 for side in (WIDTH, page.height))
    steps = np.stack(np.meshgrid(columns, -rows), axis=-1) * page.pixel / SHARPNESS
    values = run.density_at((steps + page.corner).reshape(-1, 2)).reshape(len(rows), -1)
    if not values.any():
        return ""
    shares, colours, alphas = zip(*RAMP)
    stops = np.quantile(values[values > 0], shares)
    # Few shades, so that the picture packs well.
    shade = (np.interp(values, stops, np.arange(len(stops))) * 4).round() / 4
    rgba = np.column_stack([[list(bytes.fromhex(colour[1:])) for colour in colours], alphas])
    bands = [np.interp(shade, np.arange(len(stops)), band) for band in rgba.T]
    return svg.element(
        "g", svg.image(np.stack(bands, axis=-1), WIDTH, round(page.height)), opacity=opacity
    )


def _lines(filaments: Layer, page: Page, kind: str) -> tuple[str, list[tuple[str, str]]]:
    fields, size, xy = filaments.fields, len(filaments), page.place(filaments.coords)
    line = ranges(np.diff(filaments.offsets[0]))[0]
    steps = np.hypot(*np.diff(xy, axis=0, prepend=xy[:1]).T) * ~firsts(line)
    passed = np.cumsum(steps) + line  # all lines end to end, with gaps
    start, length = passed[firsts(line)], np.bincount(line, steps, size)

    def at(lines: np.ndarray, shares: np.ndarray) -> np.ndarray:
        wanted = start[lines] + shares * length[lines]
        return np.column_stack([np.interp(wanted, passed, axis) for axis in xy.T])

    # Each stretch between two vertices, or ends of guesses, is drawn solid or dashed.
    found = classes.line_classes(fields, size, kind)
    dashed = np.any([one.rows & one.dashes for one in found], axis=0)
    texts = np.where(dashed, fields.get("guessed", np.full(size, None)), "")
    guesses = [
        start[row] + stretches(texts[row]).ravel() * length[row] for row in np.flatnonzero(texts)
    ]
    limits = np.concatenate([[], *guesses])
    marks = np.union1d(passed, limits)
    owner, middle = line[np.searchsorted(passed, marks, "right") - 1], (marks[1:] + marks[:-1]) / 2
    places = np.column_stack([np.interp(marks, passed, axis) for axis in xy.T])
    seen = (np.minimum(places[1:], places[:-1]) < (WIDTH, page.height)).all(axis=1)
    seen &= (np.maximum(places[1:], places[:-1]) > 0).all(axis=1) & (owner[1:] == owner[:-1])
    guessed = np.searchsorted(limits, middle) % 2 == 1

    def stroke(chosen: np.ndarray, grain: float, **look: object) -> str:
        before, after = np.append(False, chosen & seen), np.append(chosen & seen, False)
        return svg.path(places[before | after], ~before[before | after], grain, **look)

    dashes = {"stroke": DARK, "stroke_width": 1.1, "stroke_dasharray": "4 3"}
    for grain in (0.25, 1, 2, 4, 8, 16):
        layers = [(one.rows[owner[:-1]] & ~guessed, _looks(one)) for one in reversed(found)]
        body = stroke(guessed, grain, **dashes)
        body += "".join(
            stroke(rows, grain, **looks[k]) for k in (0, 1) for rows, looks in layers if looks[k]
        )
        if len(body) < MOST_TEXT:
            break
    key = np.array([[2, 6], [28, 6]])
    legend = [
        ("".join(svg.path(key, **look) for look in _looks(one) if look), one.label) for one in found
    ]
    legend += [(svg.path(key, None, 1, **dashes), "Guessed: no points")] * bool(guessed.any())

    flows = classes.values(fields, "stream_order", size) > 0
    one_way = classes.values(fields, "oneway", size) > 0
    for rows, shape, words in (
        (flows | one_way, "M4 0L-3 3V-3z", "Direction of flow" if flows.any() else "One way"),
        (classes.dips_aside(fields, size), "M-1 0v9h2V0z", "Side of the dip"),
    ):
        rows = np.flatnonzero(rows & (length > SHORTEST))[:MOST_ARROWS]
        way = at(rows, np.array(0.52)) - at(rows, np.array(0.48))
        for (x, y), turn in zip(
            at(rows, np.array(0.5)), np.degrees(np.arctan2(way[:, 1], way[:, 0]))
        ):
            body += svg.element(
                "path",
                d=shape,
                fill=DARK,
                transform=f"translate({x:.1f} {y:.1f}) rotate({turn:.0f})",
            )
        legend += [
            (svg.element("path", d=shape, fill=DARK, transform="translate(15 5)"), words)
        ] * bool(len(rows))

    lower, plane = classes.values(fields, "outlet_m", size), classes.values(fields, "plane", size)
    if (step := classes.mark_step(fields, size)) is not None:
        rows, metres = classes.river_marks(fields, size, step)
        shares = 1 - (metres - lower[rows]) / fields["length_m"][rows]
        for (x, y), words in zip(at(rows, shares)[:MOST_ARROWS], metres / 1000):
            body += svg.dots(np.array([[x, y]]), 4, DARK) + svg.label(
                f"{words:g}", x, y - 5, class_="on"
            )
        mouths = at(np.flatnonzero(lower == np.nanmin(lower)), np.array(1.0))
        body += svg.dots(mouths, 12, DARK) + svg.dots(mouths, 6, WHITE)
        ring = svg.dots(key.mean(axis=0)[None], 12, DARK) + svg.dots(
            key.mean(axis=0)[None], 6, WHITE
        )
        legend += [(ring, "Outlet"), (svg.dots(key.mean(axis=0)[None], 4, DARK), "River kilometre")]
    for (x, y), number in zip(at(np.flatnonzero(plane > 0), np.array(0.3)), plane[plane > 0]):
        body += svg.label(f"{number:.0f}", x, y - 6, class_="on")
    return svg.element("g", body, stroke_linejoin="round"), legend


def _looks(one: LineClass) -> tuple[dict[str, Any], dict[str, Any]]:
    """Of the casing, and of the line in it."""
    width = MILLIMETRE * one.width
    casing: dict[str, Any] = {
        "stroke": one.casing,
        "stroke_width": width + 1.2,
        "stroke_linecap": "round",
    }
    line: dict[str, Any] = {"stroke": one.colour, "stroke_width": width}
    line |= {"stroke_dasharray": "10 3 2 3"} if one.buried else {"stroke_linecap": "round"}
    return casing if one.casing else {}, line


def _scale_bar(page: Page, metres: bool) -> str:
    side = page.pixel * page.frame.unit
    length = classes.round_step(side * WIDTH, 10)
    left, right, y = 14, 14 + length / side, page.height - 12
    words = format_distance(length, metres) + " at the equator" * isinstance(page.frame, Globe)
    bar = np.array([[left, y - 5], [left, y], [right, y], [right, y - 5]])
    strokes = svg.path(bar, stroke=WHITE, stroke_width=4) + svg.path(
        bar, stroke="#000", stroke_width=1.5
    )
    return svg.element(
        "g", strokes + svg.label(words, right + 6, y, "start", class_="on"), id="scale-bar"
    )
