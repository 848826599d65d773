"""Synthetic earthquake catalogues with known faults. Places are x, y and depth, in kilometres."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from geofilament.core.faults.planes import Slab

# The side of the map and the depth of the crust.
SIDE, CRUST = 60.0, 18.0
# Standard deviations of the error of location.
ERROR = np.array([0.25, 0.25, 0.5])


class Fault(NamedTuple):
    """A rectangle, by the middle of its upper edge. It dips to the right of its strike."""

    x: float
    y: float
    strike: float
    dip: float
    length: float
    top: float
    bottom: float

    def at(self, along: np.ndarray, down: np.ndarray) -> np.ndarray:
        """The places at these shares of the length and of the width."""
        strike, dip = np.radians([self.strike, self.dip])
        ahead = np.array([np.sin(strike), np.cos(strike), 0]) * self.length
        below = np.array([ahead[1], -ahead[0], 0]) / self.length / np.tan(dip) + [0, 0, 1]
        start = np.array([self.x, self.y, self.top]) - ahead / 2
        return start + np.outer(along, ahead) + np.outer(down, below * (self.bottom - self.top))

    def events(self, rng: Generator, number: int, clumped: bool = False) -> np.ndarray:
        """Evenly over the plane or, if `clumped`, with half of them in sequences on it."""
        shares = rng.random((number, 2))
        if clumped:
            parents = rng.choice(30, number // 2, p=_unequal(rng, 30))
            offsets = rng.normal(0, [0.6 / self.length, 0.06], (len(parents), 2))
            shares[-len(parents) :] = np.clip(shares[parents] + offsets, 0, 1)
        return self.at(*shares.T)


class Scene(NamedTuple):
    xyz: np.ndarray
    faults: tuple[Fault, ...] = ()


def angle_between(first: tuple[float, float], second: tuple[float, float]) -> float:
    """Degrees between the normals of two planes, each given as strike and dip."""
    strike, dip = np.radians([first, second]).T
    cosine = np.prod(np.cos(dip)) + np.prod(np.sin(dip)) * np.cos(strike[0] - strike[1])
    return float(np.degrees(np.arccos(min(abs(cosine), 1))))


def angle_to(slab: Slab, fault: Fault) -> float:
    strike = np.degrees(np.arctan2(*slab.axes[0, :2]))
    return angle_between((strike, slab.dip), (fault.strike, fault.dip))


def _unequal(rng: Generator, number: int) -> np.ndarray:
    sizes = rng.lognormal(0, 1, number)
    return sizes / sizes.sum()


def _background(rng: Generator, number: int) -> np.ndarray:
    return rng.uniform(0, [SIDE, SIDE, CRUST], (number, 3))


def _swarms(rng: Generator, swarms: int, number: int) -> np.ndarray:
    centres = rng.uniform([0, 0, 4], [SIDE, SIDE, CRUST - 4], (swarms, 3))
    own = rng.choice(swarms, number, p=_unequal(rng, swarms))
    return centres[own] + rng.normal(size=(number, 3)) * rng.uniform(0.2, 1.2, (swarms, 1))[own]


def _catalogue(rng: Generator, faults: list[Fault], each: int, clumped: bool = True) -> Scene:
    """The faults' events with swarms, background and errors of location."""
    parts = [fault.events(rng, each, clumped) for fault in faults]
    xyz = np.vstack([*parts, _swarms(rng, 4, each // 2), _background(rng, each // 2)])
    return Scene(rng.permutation(xyz + rng.normal(0, ERROR, xyz.shape)), tuple(faults))


def _one(rng: Generator, dips: tuple[float, float], each: int) -> Scene:
    dip = rng.uniform(*dips)
    bottom = min(15, 2 + 25 * np.sin(np.radians(dip)))
    return _catalogue(rng, [Fault(30, 30, rng.uniform(0, 360), dip, 35, 2, bottom)], each)


def crossing(rng: Generator, each: int = 1500) -> Scene:
    strike = rng.uniform(0, 360)
    main = Fault(30, 30, strike, rng.uniform(80, 90), 45, 1, 13)
    cross = Fault(32, 28, (strike + rng.uniform(60, 90)) % 360, rng.uniform(75, 90), 20, 1, 11)
    return _catalogue(rng, [main, cross], each)


def graben(rng: Generator) -> Scene:
    """Two normal faults that dip towards each other."""
    strike, dips = rng.uniform(0, 180), rng.uniform(50, 65, 2)
    x, y = 9 * np.cos(np.radians(strike)), -9 * np.sin(np.radians(strike))
    west = Fault(30 - x, 30 - y, strike, dips[0], 30, 1, 12)
    return _catalogue(rng, [west, Fault(30 + x, 30 + y, strike + 180, dips[1], 24, 1, 10)], 1500)


def step_over(rng: Generator) -> Scene:
    """Two upright faults, 4 km apart, whose ends overlap."""
    strike = rng.uniform(0, 360)
    turn = np.exp(-1j * np.radians(strike))
    middles = 30 + 30j + turn * np.array([-2 - 11j, 2 + 11j])
    return _catalogue(rng, [Fault(z.real, z.imag, strike, 88, 26, 1, 12) for z in middles], 1200)


def fixed_depths(rng: Generator) -> Scene:
    """A fault in a catalogue that gives two events in five a depth of 0, 5, 10 or 33 km."""
    xyz, faults = _one(rng, (50, 80), 3000)
    xyz[:, 2] = xyz[:, 2].round(1)
    unknown = rng.random(len(xyz)) < 0.4
    xyz[unknown, 2] = rng.choice([0, 5, 10, 33], unknown.sum())
    return Scene(xyz, faults)


def _size(rng: Generator) -> int:
    return int(10 ** rng.uniform(2.7, 4))


def cloud(rng: Generator) -> Scene:
    """Even in a box, or normal and up to twice as long as wide."""
    if rng.random() < 0.5:
        return Scene(_background(rng, _size(rng)))
    return Scene(rng.normal([30, 30, 20], rng.uniform(2.5, 5, 3), (_size(rng), 3)))


def flat_layer(rng: Generator) -> Scene:
    xyz = rng.uniform([0, 0, 8], [SIDE, SIDE, 8 + rng.uniform(0.5, 5)], (_size(rng), 3))
    return Scene(xyz + rng.normal(0, ERROR, xyz.shape))


def round_swarms(rng: Generator) -> Scene:
    number = _size(rng)
    xyz = np.vstack([_swarms(rng, rng.integers(3, 30), number), _background(rng, number // 4)])
    return Scene(rng.permutation(xyz + rng.normal(0, ERROR, xyz.shape)))


WITH_PLANES: dict[str, Callable[[Generator], Scene]] = {
    "steep": lambda rng: _one(rng, (70, 90), 2000),
    "dipping": lambda rng: _one(rng, (30, 70), 2000),
    "thrust": lambda rng: _one(rng, (8, 25), 2000),
    "few_events": lambda rng: _one(rng, (30, 90), 300),
    "crossing": crossing,
    "graben": graben,
    "step_over": step_over,
    "fixed_depths": fixed_depths,
}
WITH_NONE = {"cloud": cloud, "flat_layer": flat_layer, "round_swarms": round_swarms}


def make(name: str, seed: int) -> Scene:
    return {**WITH_PLANES, **WITH_NONE}[name](np.random.default_rng(seed))
