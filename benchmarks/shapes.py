"""Synthetic scenes that each isolate one difficulty, in the frame and CRS of `scenes`.

    python -m benchmarks.shapes OUT.png     draws them all

Every scene is turned by a random angle, so that none lines up with a grid.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely
from numpy.random import Generator
from scipy.signal import lfilter

from . import scenes
from .scenes import SIDE, Scene, background, scatter, wander

CENTRE = np.full(2, SIDE / 2)
THIN, WIDE = 25.0, 200.0


@dataclass
class Shape(Scene):
    """A scene that may have weights, or a scatter of its own for each true line."""

    weight: np.ndarray | None = None
    sigmas: np.ndarray | None = None


def _polar(radius, angle) -> np.ndarray:
    return np.c_[radius * np.cos(angle), radius * np.sin(angle)]


def _turn(rng: Generator, lines: list) -> list:
    """Turn lines drawn round (0, 0) by one random angle, and move them to the centre."""
    angle = rng.uniform(0, 2 * np.pi)
    matrix = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return list(shapely.transform(np.array(lines), lambda xy: xy @ matrix + CENTRE))


def _segment(x0: float, y0: float, x1: float, y1: float) -> shapely.LineString:
    return shapely.LineString([(x0, y0), (x1, y1)])


def _along(rng: Generator, scale: float, lines: list, n: int, sigma: float, stray: int) -> Shape:
    lines = _turn(rng, lines)
    xy = scatter(rng, lines, 1.0, int(n * scale), sigma)
    return Shape(np.vstack([xy, background(rng, int(stray * scale))]), np.array(lines), sigma)


def _no_line(xy: np.ndarray, weight: np.ndarray | None = None) -> Shape:
    return Shape(xy, np.array([], dtype=object), 100, weight)


def thin_and_wide(rng: Generator, scale: float, meeting: bool, thin_share: float) -> Shape:
    """A line of scatter 25 m and one of 200 m, 1.5 km apart or meeting in a T."""
    wide = wander(rng, np.array([-3500.0, -750.0]), 0.0, 7000, 0.15, 7000)
    if meeting:
        thin = wander(rng, np.array(wide.coords[60]), 1.35, 4500, 0.3, 2500)
    else:
        thin = shapely.transform(wide, lambda xy: xy + np.array([0.0, 1500.0]))
    thin, wide = _turn(rng, [thin, wide])
    n = 5000 * scale
    xy = [
        scatter(rng, [thin], 1.0, int(n * thin_share), THIN),
        scatter(rng, [wide], 1.0, int(n * (1 - thin_share)), WIDE),
        background(rng, int(500 * scale)),
    ]
    return Shape(np.vstack(xy), np.array([thin, wide]), WIDE, sigmas=np.array([THIN, WIDE]))


def twins(rng: Generator, scale: float) -> Shape:
    """Two equal lines six scatters apart."""
    lines = [_segment(-3500, y, 3500, y) for y in (-150, 150)]
    return _along(rng, scale, lines, 3000, 50, 500)


def ring(rng: Generator, scale: float) -> Shape:
    """A circle: one closed line, and no junction."""
    rim = _polar(2500, np.linspace(0, 2 * np.pi, 241))
    rim[-1] = rim[0]
    return _along(rng, scale, [shapely.LineString(rim)], 1500, 100, 500)


def spiral(rng: Generator, scale: float) -> Shape:
    """Three turns whose arms lie 20 scatters apart: one line that tightens."""
    angle = np.linspace(0, 6 * np.pi, 700)
    line = shapely.LineString(_polar(400 + 1200 * angle / (2 * np.pi), angle))
    return _along(rng, scale, [line], 4000, 60, 1000)


def crossing(rng: Generator, scale: float, degrees: float) -> Shape:
    """Two straight lines that cross at their middles."""
    x, y = _polar(4000, np.radians(degrees))[0]
    return _along(rng, scale, [_segment(-4000, 0, 4000, 0), _segment(-x, -y, x, y)], 3000, 60, 800)


def fading(rng: Generator, scale: float) -> Shape:
    """A line whose points thin out evenly to nothing at one end."""
    (line,) = _turn(rng, [wander(rng, np.array([-4000.0, 0.0]), 0.0, 8000, 0.3, 4000)])
    n = int(1200 * scale)
    on_line = shapely.line_interpolate_point(line, rng.beta(1, 2, n), normalized=True)
    xy = shapely.get_coordinates(on_line) + rng.normal(0, 60, (n, 2))
    return Shape(np.vstack([xy, background(rng, int(1000 * scale))]), np.array([line]), 60)


def _street_grid(rng: Generator, size: int, spacing: float) -> np.ndarray:
    ticks = spacing * (np.arange(size) - (size - 1) / 2)
    return np.stack(np.meshgrid(ticks, ticks), axis=-1) + rng.normal(
        0, spacing / 9, (size, size, 2)
    )


def sparse(rng: Generator, scale: float) -> Shape:
    """Streets with one point every two scatters, and no background."""
    nodes = _street_grid(rng, 5, 700)
    streets = [shapely.LineString(row) for row in [*nodes, *nodes.swapaxes(0, 1)]]
    return _along(rng, scale, streets, int(shapely.length(streets).sum() / 24), 12, 0)


def tracks(rng: Generator, scale: float) -> Shape:
    """GPS tracks on streets: errors are heavy-tailed, and persist from one fix to the next."""
    nodes = _street_grid(rng, 4, 500)
    streets = _turn(rng, [shapely.LineString(row) for row in [*nodes, *nodes.swapaxes(0, 1)]])
    sigma, memory, trips = 8.0, 0.9, []
    for street in streets:
        for _ in range(max(1, int(scale * 8 * 8 ** rng.uniform()))):
            distance = np.arange(rng.uniform(0, 30), street.length, rng.uniform(20, 40))
            # Student's t with 3 degrees of freedom has variance 3.
            shocks = rng.standard_t(3, (len(distance), 2)) * sigma / np.sqrt(3)
            shocks[1:] *= np.sqrt(1 - memory**2)
            error = lfilter([1.0], [1.0, -memory], shocks, axis=0)
            fixes = shapely.get_coordinates(shapely.line_interpolate_point(street, distance))
            trips.append(fixes + error)
    return Shape(np.vstack(trips), np.array(streets), sigma)


def noise_thrice(rng: Generator, scale: float) -> Shape:
    """Uniform points, each repeated three times."""
    return _no_line(np.repeat(scenes.noise(rng, scale).xy, 3, axis=0))


def noise_weighted(rng: Generator, scale: float) -> Shape:
    """Uniform points with log-normal weights, the middle 95 % of which span a factor of 2,500."""
    xy = scenes.noise(rng, scale).xy
    return _no_line(xy, rng.lognormal(0, 2, len(xy)))


def noise_disc(rng: Generator, scale: float) -> Shape:
    """Uniform points in a disc, whose rim is not a line."""
    n = int(5000 * scale)
    radius = SIDE / 2 * np.sqrt(rng.uniform(size=n))
    return _no_line(CENTRE + _polar(radius, rng.uniform(0, 2 * np.pi, n)))


def noise_trend(rng: Generator, scale: float) -> Shape:
    """Points in a disc, ten times as dense at one side as at the other."""
    xy = noise_disc(rng, 2.7 * scale).xy
    across = (xy - CENTRE) @ _polar(1.0, rng.uniform(0, 2 * np.pi))[0] / SIDE
    return _no_line(xy[rng.uniform(size=len(xy)) < 10 ** (across - 0.5)])


Draw = Callable[[Generator, float], Shape]

WITH_LINES: dict[str, Draw] = {
    "beside_mostly_thin": partial(thin_and_wide, meeting=False, thin_share=0.75),
    "beside_mostly_wide": partial(thin_and_wide, meeting=False, thin_share=0.15),
    "meeting_mostly_thin": partial(thin_and_wide, meeting=True, thin_share=0.75),
    "meeting_mostly_wide": partial(thin_and_wide, meeting=True, thin_share=0.15),
    "crossing_right": partial(crossing, degrees=90),
    "crossing_acute": partial(crossing, degrees=25),
    **{f.__name__: f for f in (twins, ring, spiral, fading, sparse, tracks)},
}
WITHOUT_LINES: dict[str, Draw] = {
    f.__name__: f for f in (noise_thrice, noise_weighted, noise_disc, noise_trend)
}
SHAPES = {**WITH_LINES, **WITHOUT_LINES}


def make(name: str, seed: int, scale: float = 1.0) -> Shape:
    """Draw one of `SHAPES` or of `scenes.SCENES`, with `scale` times its usual points."""
    if name in scenes.SCENES:
        return Shape(**vars(scenes.make(name, seed, scale)))
    rng = np.random.default_rng(seed)
    shape = SHAPES[name](rng, scale)
    order = rng.permutation(len(shape.xy))
    return Shape(
        shape.xy[order] + scenes.ORIGIN,
        shapely.transform(shape.truth, lambda xy: xy + scenes.ORIGIN),
        shape.sigma,
        None if shape.weight is None else shape.weight[order],
        shape.sigmas,
    )


def main() -> None:
    import matplotlib.pyplot as plt

    parser = argparse.ArgumentParser(description="Draw every shape.")
    parser.add_argument("picture")
    path = parser.parse_args().picture
    figure, axes = plt.subplots(4, -(-len(SHAPES) // 4), figsize=(16, 16), layout="constrained")
    for name, ax in zip(SHAPES, axes.flat):
        shape = make(name, 1)
        ax.plot(*shape.xy.T, "k.", markersize=1)
        for line in shape.truth:
            ax.plot(*line.xy, "r", linewidth=0.5)
        ax.set(title=f"{name}: {len(shape.xy):,} points", aspect="equal", xticks=[], yticks=[])
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main()
