"""The charts: bars, sections across planes, and the rose."""

from __future__ import annotations

import numpy as np

from ..faults.layer import Section
from ..output.schema import Layer
from ..output.styles.classes import DARK, round_step
from ..projection.working_crs import Frame
from ..structures.arrays import ranges
from . import svg

# Pixels: the size of a chart of half the page, and the room for its axes at the left and below.
WIDTH, HEIGHT, LEFT, BELOW = 350, 230, 48, 36
# Petals in half a turn: the usual 10 degrees each.
PETALS = 18
GREY = "#a8b0b8"


def bars(
    values: np.ndarray, weights: np.ndarray, x: str, y: str, colour: str, wide: bool = False
) -> str:
    """The sum of the weights in round classes of the values. `x` and `y` name the axes."""
    known = np.isfinite(values)
    if not known.any():
        return ""
    values, width = values[known], WIDTH * (1 + wide)
    step = round_step(np.ptp(values) or 1, 60 if wide else 16)
    first = np.floor(values.min() / step)
    sums = np.bincount((np.floor(values / step) - first).astype(np.int64), weights[known])
    low, high = np.array([first * step, 0]), np.array([(first + len(sums)) * step, sums.max() or 1])
    size = np.array([width - LEFT - 10, HEIGHT - BELOW - 10])
    side, heights = size[0] / len(sums), sums / high[1] * size[1]
    course = "".join(
        f"M{LEFT + at * side:.1f} {HEIGHT - BELOW}v{-tall:.1f}h{side - 0.6:.1f}v{tall:.1f}z"
        for at, tall in enumerate(heights)
    )
    body = svg.element("path", d=course, fill=colour) + _axes(low, high, size, x, y, False)
    return svg.picture(body, width, HEIGHT, f"{y} by {x[0].lower()}{x[1:]}")


def section(view: Section, number: int, strike: float, colour: str) -> str:
    """True to scale, so that the dip is seen as it is."""
    size = np.array([WIDTH - LEFT - 10, HEIGHT - BELOW - 10])
    places = np.vstack([view.events, view.edges])
    km = (np.ptp(places, axis=0) / size).max() * 1.05
    low = (places.min(axis=0) + places.max(axis=0) - km * size) / 2
    events, edges = ((xy - low) / km + (LEFT, 10) for xy in (view.events, view.edges))
    body = svg.dots(events[~view.own], 1.6, GREY) + svg.dots(events[view.own], 1.6, DARK)
    body += svg.path(edges, stroke=colour, stroke_width=2)
    body += _axes(
        low, low + km * size, size, f"km towards {round(strike + 90) % 360:03d}°", "Depth, km", True
    )
    return svg.picture(body, WIDTH, HEIGHT, f"Section across plane {number}. Its events are dark.")


def rose_shares(frame: Frame, filaments: Layer) -> np.ndarray:
    """The share of the length in each of the PETALS, clockwise from true north."""
    space, line = frame.to_space(filaments.coords), ranges(np.diff(filaments.offsets[0]))[0]
    first = np.flatnonzero((np.diff(line) == 0) & np.diff(space, axis=0).any(axis=1))
    if not len(first):
        return np.zeros(PETALS)
    azimuth, length = (
        way(space[first], space[first + 1]) for way in (frame.azimuths, frame.lengths)
    )
    return np.asarray(
        np.bincount((azimuth % 180 * PETALS // 180).astype(int) % PETALS, length, PETALS)
        / length.sum()
    )


def rose(shares: np.ndarray, colour: str) -> str:
    """The area of a petal is in step with its length."""
    middle, radius = np.array([WIDTH, HEIGHT]) / 2, HEIGHT / 2 - 18
    angles = np.arange(2 * PETALS + 1) * np.pi / PETALS
    ways = np.column_stack([np.sin(angles), -np.cos(angles)])
    body = svg.element("circle", cx=middle[0], cy=middle[1], r=radius, fill="none", stroke=GREY)
    for at, reach in enumerate(radius * np.sqrt(np.tile(shares, 2) / (shares.max() or 1))):
        petal = middle + reach * np.array([[0, 0], ways[at], ways[at + 1], [0, 0]])
        body += svg.path(petal, fill=colour, stroke="#fff")
    for letter, (x, y) in zip("NESW", middle + (radius + 10) * ways[:: PETALS // 2]):
        body += svg.label(letter, x, y + 4)
    caption = f"Rose diagram of the lines. The circle is {shares.max():.0%} of their length."
    return svg.picture(body, WIDTH, HEIGHT, caption)


def _axes(low: np.ndarray, high: np.ndarray, size: np.ndarray, x: str, y: str, down: bool) -> str:
    bottom = 10 + size[1]
    body = svg.path(np.array([[LEFT, 10], [LEFT, bottom], [LEFT + size[0], bottom]]), stroke="#555")
    for axis, count in enumerate((size[0] // 45, 5)):
        step = round_step(high[axis] - low[axis], count)
        for value in (
            np.arange(np.ceil(low[axis] / step), np.floor(high[axis] / step) + 1) * step + 0.0
        ):
            at, words = (value - low[axis]) / (high[axis] - low[axis]) * size[axis], f"{value:,.6g}"
            if axis:
                body += svg.label(words, LEFT - 4, (10 + at if down else bottom - at) + 4, "end")
            else:
                body += svg.label(words, LEFT + at, bottom + 14)
    body += svg.label(x, LEFT + size[0] / 2, bottom + 30)
    return body + svg.label(y, -10 - size[1] / 2, 10, transform="rotate(-90)")
