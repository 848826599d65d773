"""Tracks and roads written out by hand. Places are complex numbers; ten metres are one unit."""

import numpy as np
import shapely

from geofilament.core.points.source import array_source
from geofilament.core.tracks.cutting import Tracks
from geofilament.core.tracks.links import Links, road_graph
from geofilament.core.tracks.matching import Matcher, with_flow
from tests.core.runs import CORNER, UTM, run_source, shapes


def tick():
    pass


def along(*corners, step=3.0, start=0.0):
    """Places at even steps along a line, from the share `start` of the first step."""
    corners = np.array(corners, dtype=complex)
    at = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    return np.interp(np.arange(start * step, at[-1] + 1e-9, step), at, corners)


def passes(count, *corners, step=3.0, scatter=0.3, seed=0):
    """So many tracks along one line."""
    rng = np.random.default_rng(seed)
    ways = [along(*corners, step=step, start=rng.random()) for _ in range(count)]
    return [z + rng.normal(0, scatter, (len(z), 2)) @ [1, 1j] for z in ways]


def tracks_of(ways):
    """With a fix every second."""
    z = np.concatenate(ways).astype(complex)
    track = np.repeat(np.arange(len(ways)), [len(way) for way in ways])
    return Tracks(z, track, np.arange(len(z), dtype=float), np.ones(len(z)))


def roads_of(*lines):
    """Lines meet where they share a corner."""
    ends = np.array([pair for line in lines for pair in zip(line, line[1:])], dtype=complex)
    z, edges = np.unique(ends, return_inverse=True)
    return road_graph(z, edges.reshape(-1, 2))


def matched(roads, ways):
    """The links, the tracks and their match."""
    links, tracks = Links(roads), tracks_of(ways)
    return links, tracks, Matcher(links, 40).match(tracks, tick)


def driven_on(roads, ways):
    links, tracks, match = matched(roads, ways)
    return with_flow(links, match.passes(), tracks.weight)


def drawn(roads):
    return shapely.multilinestrings(shapely.linestrings(roads.xy[roads.edges]))


def distance(roads, z):
    return drawn(roads).distance(shapely.Point(z.real, z.imag))


def columns(ways, interval=3.0):
    """Metres, track ids and seconds, as a user has them."""
    z, track, count, _ = tracks_of(ways)
    return 10 * np.c_[z.real, z.imag], track.astype(float), interval * count


def extract(xy, track=None, time=None, crs=UTM, **options):
    values = {k: v for k, v in {"track": track, "time": time}.items() if v is not None}
    source = array_source(xy + CORNER, crs=crs, values=values)
    return run_source(source, **{"bandwidth": None, "kernels": "numpy", **options})


def lines(result):
    return shapes(result.filaments, lambda xy: xy - CORNER)
