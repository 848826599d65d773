"""Synthetic road networks, and GPS tracks of vehicles that drive on them. Metres and seconds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from numpy.random import Generator
from scipy.signal import lfilter
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra


class Road(NamedTuple):
    """Roads meet only where they share an end."""

    xy: np.ndarray
    oneway: bool = False
    speed_kmh: float = 36.0
    cost: float = 1.0
    """How much drivers avoid it: its length counts this many times."""


class Trips(NamedTuple):
    xy: np.ndarray
    trip: np.ndarray
    time: np.ndarray


def lines_of(roads: list[Road]) -> np.ndarray:
    return np.array([shapely.LineString(road.xy) for road in roads])


def curve(start, control, end) -> np.ndarray:
    """A parabola from `start` to `end` that bends towards `control`."""
    t = np.linspace(0, 1, 25)[:, None]
    return (1 - t) ** 2 * np.array(start) + 2 * t * (1 - t) * np.array(control) + t**2 * end


def town(rng: Generator) -> list[Road]:
    """A grid with two one-way streets and quiet lanes, and a bypass on bridges over three roads."""
    at = 260.0 * np.stack(np.meshgrid(range(6), range(5), indexing="ij"), axis=-1)
    at += rng.normal(0, 20, at.shape)
    roads = []

    def street(a, b, **how) -> None:
        bend = (at[a] + at[b]) / 2 + rng.normal(0, 16, 2)
        roads.append(Road(curve(at[a], bend, at[b]), **how))

    for i in range(5):
        street((i, 0), (i + 1, 0), speed_kmh=50, cost=0.7)
        street((i, 4), (i + 1, 4), speed_kmh=50, cost=0.7)
        street((i, 1), (i + 1, 1), oneway=True)
        street((i + 1, 2), (i, 2), oneway=True)
    for i, j in np.ndindex(6, 4):
        if i in (0, 2, 5):
            street((i, j), (i, j + 1), speed_kmh=45, cost=0.8)
        elif j < 2:
            street((i, j), (i, j + 1), speed_kmh=25, cost=1.3)
    for i in (0, 1):
        street((i, 3), (i + 1, 3), speed_kmh=25, cost=1.6)
    street((4, 4), (4, 3), speed_kmh=20)
    west, east = np.array([-330.0, 520.0]), np.array([1640.0, 620.0])
    roads += [
        Road(curve(west, (650, 760), east), speed_kmh=80, cost=0.4),
        Road(curve(west, (-300, 60), at[0, 0]), speed_kmh=60, cost=0.5),
        Road(curve(east, (1640, 1000), at[5, 4]), speed_kmh=60, cost=0.5),
        Road(curve(west, (-480, 490), np.array([-640.0, 560.0])), speed_kmh=80),
        Road(curve(east, (1790, 590), np.array([1930.0, 480.0])), speed_kmh=80),
    ]
    return roads


def city(rng: Generator, size: int, spacing: float = 200.0) -> list[Road]:
    """A grid of `size` by `size` junctions, with a main road in five and one-way streets."""
    at = spacing * np.stack(np.meshgrid(range(size), range(size), indexing="ij"), axis=-1)
    at = at + rng.normal(0, spacing / 12, at.shape)
    roads = []
    for rows in (at, at.swapaxes(0, 1)):
        for number, row in enumerate(rows):
            main, oneway = number % 5 == 0 or number == size - 1, number % 5 in (2, 3)
            ordered = row[::-1] if number % 2 else row
            how = (False, 50.0, 0.7) if main else (oneway, 30.0, 1.0)
            roads += [Road(ordered[k : k + 2], *how) for k in range(size - 1)]
    return roads


def drive(
    rng: Generator, roads: list[Road], trips: int, interval: float, scatter: float = 5.0
) -> Trips:
    """Trips between random junctions, with a fix every `interval` seconds and waits at some.

    The error of a fix is heavy-tailed, and half of its variance lasts for about a minute.
    """
    ends = np.array([(road.xy[0], road.xy[-1]) for road in roads]).reshape(-1, 2)
    places, node = np.unique(ends.round(3), axis=0, return_inverse=True)
    ways = {}
    for road, (a, b) in zip(roads, node.reshape(-1, 2).tolist()):
        ways[a, b] = road
        if not road.oneway:
            ways[b, a] = road._replace(xy=road.xy[::-1])
    seconds = {
        key: np.hypot(*np.diff(road.xy, axis=0).T) * 3.6 / road.speed_kmh
        for key, road in ways.items()
    }
    cost = np.array([seconds[key].sum() * road.speed_kmh * road.cost for key, road in ways.items()])
    pairs, found = tuple(np.array(list(ways), dtype=np.int32).T), []
    while len(found) < trips:
        tastes = csr_matrix((cost * rng.lognormal(0, 0.3, len(cost)), pairs), (len(places),) * 2)
        start, here = rng.choice(len(places), 2, replace=False).tolist()
        before, route = dijkstra(tastes, indices=start, return_predecessors=True)[1], []
        while before[here] >= 0:
            route.insert(0, (int(before[here]), here))
            here = route[0][0]
        if not route:
            continue
        xy = np.vstack([ways[key].xy for key in route])
        waits = rng.exponential(15, len(route)) * (rng.uniform(size=len(route)) < 0.1)
        clock = np.concatenate([np.append(wait, seconds[key]) for wait, key in zip(waits, route)])
        clock = np.cumsum(clock + 1e-9) * rng.lognormal(0, 0.08)
        time = np.arange(rng.uniform(0, interval), clock[-1], interval)
        fixes = np.column_stack([np.interp(time, clock, axis) for axis in xy.T])
        fixes += scatter * errors(rng, len(time), np.exp(-interval / 60))
        time += 600.0 * len(found) - time[:1].sum()
        found.append((fixes, np.full(len(time), len(found) + 1), time))
    return Trips(*map(np.concatenate, zip(*found)))


def errors(rng: Generator, size: int, memory: float) -> np.ndarray:
    # Student's t with 4 degrees of freedom has variance 2.
    lasting, passing = rng.standard_t(4, (2, size, 2)) / 2
    lasting[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1.0], [1.0, -memory], lasting, axis=0) + passing
