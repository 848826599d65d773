"""Write the synthetic sample layers and their true lines.

    python -m sample_layers.make [OUT_DIR]

Each layer is drawn in local metres, then placed on the globe. The places are arbitrary: none of
the roads, rivers or faults exists.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.random import Generator

from benchmarks import scenes, tracks_scenes
from benchmarks.scenes import Scene, scatter, wander

LONLAT = "EPSG:4326"
# Older QGIS warns about later versions, and an index would double the size.
GEOPACKAGE = {"VERSION": "1.2", "SPATIAL_INDEX": "NO"}
# The middle of the upper edge (x, y), strike, dip, length, top and bottom, in km; then the events.
PLANES = [
    (18, 28, 140, 85, 40, 1, 14, 1800),
    (30, 31, 50, 80, 16, 2, 11, 600),
    (12, 12, 110, 40, 20, 3, 11, 1100),
]
# The rows of the town's streets that the old map lacks.
MISSING = (7, 16, 23, 33)


def _polar(radius, angle) -> np.ndarray:
    return np.c_[radius * np.cos(angle), radius * np.sin(angle)]


def roads(rng: Generator) -> Scene:
    """GPS fixes in a small town: a ring road, five roads out of it, and quiet streets within."""

    def ring(angle):
        return _polar(620 + 60 * np.sin(2 * angle + 0.6) + 30 * np.cos(3 * angle), angle)

    def on(line: shapely.LineString, vertex: int) -> np.ndarray:
        return np.array(line.coords[vertex])

    rim = ring(np.linspace(0, 2 * np.pi, 181))
    rim[-1] = rim[0]
    gates = [6, 44, 80, 112, 148]
    square = np.array([[130, 40], [10, 140], [-140, 50], [-90, -110], [80, -120]], dtype=float)
    avenues = [shapely.LineString(np.linspace(a, rim[g], 11)) for a, g in zip(square, gates)]
    exits = [wander(rng, rim[g], np.radians(2 * g), 560, 0.3, 900) for g in gates]
    streets = [shapely.LineString([on(avenues[i - 1], 5), on(avenues[i], 5)]) for i in (0, 1, 2, 4)]
    lanes = [
        shapely.LineString([on(exits[i], 60), rim[g]]) for i, g in [(0, 26), (2, 96), (4, 168)]
    ]
    lines = [
        shapely.LineString(rim),
        shapely.LinearRing(square),
        *avenues,
        *exits,
        *streets,
        *lanes,
    ]
    lines = [shapely.LineString(line.coords) for line in lines]
    traffic = np.r_[8, 4, 5, 3, 4, 2, 3, 8, 3, 6, 2, 4, [1.2] * 4, [1.0] * 3]
    waiting = np.repeat(rim[gates[:3]], 120, axis=0) + rng.normal(0, 5, (360, 2))
    stray = rng.uniform(-1250, 1250, (250, 2))
    return Scene(
        np.vstack([scatter(rng, lines, traffic, 9000, 8), waiting, stray]), np.array(lines), 8
    )


def river(rng: Generator) -> Scene:
    """Fixes of tagged fish in a meandering river, fewer in each smaller tributary."""
    stem = wander(rng, np.zeros(2), 0.1, 12_000, 0.85, 3000)
    lines, rates = [stem], [6.0]
    for vertex, side, length in [(18, 1, 3000), (36, -1, 3200), (60, 1, 3600), (84, -1, 2600)]:
        branch = wander(rng, np.array(stem.coords[vertex]), side * 1.2, length, 0.4, 1600)
        twig = wander(rng, np.array(branch.coords[62]), side * 0.25, 1400, 0.3, 1100)
        lines += [branch, twig]
        rates += [3.0, 2.0]
    stray = rng.uniform([-300, -3400], [10_300, 4400], (300, 2))
    xy = np.vstack([scatter(rng, lines, np.array(rates), 3200, 35), stray])
    return Scene(xy, np.array(lines), 35)


def faults(rng: Generator) -> Scene:
    """Epicentres on a fault with a splay and two crossing strands, two swarms, and background."""
    main = wander(rng, np.array([52e3, 4e3]), 2.25, 72e3, 0.13, 60e3)
    lines = [
        main,
        wander(rng, np.array(main.coords[42]), 1.5, 32e3, 0.12, 40e3),
        wander(rng, np.array([8e3, 26e3]), 0.7, 36e3, 0.1, 45e3),
        wander(rng, np.array([31e3, 4e3]), 2.5, 27e3, 0.12, 35e3),
    ]
    swarms = np.repeat([[52e3, 44e3], [8e3, 7e3]], 130, axis=0) + rng.normal(0, 800, (260, 2))
    on_faults = scatter(rng, lines, np.array([3, 2, 1.6, 1.4]), 3200, 450)
    xy = np.vstack([on_faults, swarms, rng.uniform(0, 62e3, (1200, 2))])
    return Scene(xy, np.array(lines), 450)


def pentagon(rng: Generator) -> Scene:
    """The paper's Example 1."""
    return scenes.pentagon(rng, 1.0)


def tracks(rng: Generator) -> tuple[np.ndarray, dict, np.ndarray, dict]:
    """Trips through a town, a fix every 10 s: the fixes and the roads, each with their fields."""
    town = tracks_scenes.town(rng)
    xy, trip, seconds = tracks_scenes.drive(rng, town, 700, 10.0)
    time = np.datetime64("2024-05-06T06:00:00") + np.rint(seconds).astype("timedelta64[s]")
    known = {
        "oneway": [int(road.oneway) for road in town],
        "speed_kmh": [float(road.speed_kmh) for road in town],
    }
    fields = {"trip": trip, "time": np.datetime_as_string(time, timezone="UTC")}
    return xy, fields, tracks_scenes.lines_of(town), known


def quakes(rng: Generator) -> tuple[np.ndarray, dict, np.ndarray, dict]:
    """Hypocentres on three planes, a swarm and background. The lines are the upper edges."""
    events, edges = [], []
    for x, y, strike, dip, length, top, bottom, number in PLANES:
        a, d = np.radians([strike, dip])
        along = np.array([np.sin(a), np.cos(a), 0])
        down = np.array([np.cos(a) / np.tan(d), -np.sin(a) / np.tan(d), 1])
        middle = np.array([x, y, top])
        u, v = rng.uniform([-length / 2, 0], [length / 2, bottom - top], (number, 2)).T
        events.append(middle + np.outer(u, along) + np.outer(v, down))
        edges.append(1000 * (middle + np.outer([-length / 2, length / 2], along))[:, :2])
    events += [rng.normal([40, 40, 7], 0.7, (250, 3)), rng.uniform(0, [50, 50, 18], (600, 3))]
    km = rng.permutation(np.vstack(events))
    km += rng.normal(0, [0.25, 0.25, 0.4], km.shape)
    known = dict(zip(("strike", "dip"), np.array(PLANES, dtype=float).T[2:4]))
    known.update(zip(("top_km", "bottom_km"), np.array(PLANES, dtype=float).T[5:7]))
    return 1000 * km[:, :2], {"depth": np.abs(km[:, 2]).round(2)}, shapely.linestrings(edges), known


def _place(geometry: np.ndarray, lon: float, lat: float, crs: str) -> gpd.GeoSeries:
    local = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84"
    return gpd.GeoSeries(geometry, crs=local).to_crs(crs)


def _write_catalogue(points: gpd.GeoSeries, path: Path, rng: Generator) -> None:
    # Gutenberg-Richter magnitudes with b = 1, complete above 1.5.
    magnitude = 1.5 + rng.exponential(1 / np.log(10), len(points))
    columns = {
        "longitude": points.x.round(5),
        "latitude": points.y.round(5),
        "magnitude": magnitude.round(1),
    }
    pd.DataFrame(columns).to_csv(path, index=False, lineterminator="\n")


def tagged_fish(stem: shapely.LineString, rng: Generator) -> pd.DataFrame:
    """Five fish, each found once a week as it wanders along the main stem, mostly upstream."""
    share = rng.uniform(0.05, 0.3, (5, 1)) + rng.normal(0.05, 0.06, (5, 8)).cumsum(axis=1)
    places = shapely.line_interpolate_point(stem, share.clip(0, 1).ravel(), normalized=True)
    lonlat = shapely.get_coordinates(places) + rng.normal(0, 3e-4, (share.size, 2))
    weeks = pd.date_range("2024-05-06", periods=8, freq="7D").strftime("%Y-%m-%d")
    table = pd.DataFrame(lonlat.round(5), columns=["lon", "lat"])
    return table.assign(fish=np.repeat([*"ABCDE"], 8), day=np.tile(weeks, 5))


def write(out: Path) -> None:
    """Write every layer into ``out``, and its true lines into ``out/true_lines``."""
    (out / "true_lines").mkdir(parents=True, exist_ok=True)
    for draw, suffix, lon, lat, crs, options in [
        (roads, "gpkg", 15.2, 46.0, "EPSG:32633", GEOPACKAGE),
        (river, "geojson", 26.0, 66.8, LONLAT, {"RFC7946": "YES", "COORDINATE_PRECISION": 5}),
        (faults, "csv", -117.4, 38.6, LONLAT, {}),
        (pentagon, "fgb", -100.3, 31.0, "EPSG:2277", {"SPATIAL_INDEX": "NO"}),
    ]:
        rng = np.random.default_rng(1)
        scene = draw(rng)
        points = _place(shapely.points(rng.permutation(scene.xy)), lon, lat, crs)
        path = out / f"{draw.__name__}.{suffix}"
        truth = out / "true_lines" / f"{draw.__name__}.gpkg"
        path.unlink(missing_ok=True)
        truth.unlink(missing_ok=True)
        if suffix == "csv":
            _write_catalogue(points, path, rng)
        else:
            points.to_file(path, **options)
        # The scorer takes metres or degrees, so true lines are never written in feet.
        truth_crs = crs if points.crs.axis_info[0].unit_name == "metre" else LONLAT
        _place(scene.truth, lon, lat, truth_crs).to_file(truth, **GEOPACKAGE)
    for make, names, lon, lat in [
        (tracks, ("lon", "lat"), 11.3, 48.5),
        (quakes, ("longitude", "latitude"), -116.6, 39.4),
    ]:
        xy, fields, lines, known = make(np.random.default_rng(1))
        lonlat = _place(shapely.points(xy), lon, lat, LONLAT).get_coordinates().round(6)
        table = lonlat.set_axis(names, axis=1).assign(**fields)
        table.to_csv(out / f"{make.__name__}.csv", index=False, lineterminator="\n")
        truth = out / "true_lines" / f"{make.__name__}.gpkg"
        truth.unlink(missing_ok=True)
        gpd.GeoDataFrame(known, geometry=_place(lines, lon, lat, LONLAT)).to_file(
            truth, **GEOPACKAGE
        )
    stem = gpd.read_file(out / "true_lines" / "river.gpkg").geometry[0]
    fish = tagged_fish(stem, np.random.default_rng(1))
    fish.to_csv(out / "fish.csv", index=False, lineterminator="\n")
    # The town as a map from before some of its streets were built.
    streets = gpd.read_file(out / "true_lines" / "tracks.gpkg")
    streets = streets.assign(name=[f"Street {number + 1}" for number in streets.index])
    (out / "old_map.gpkg").unlink(missing_ok=True)
    old = streets.drop(index=list(MISSING))[["name", "oneway", "geometry"]]
    old.rename(columns={"oneway": "direction"}).to_file(out / "old_map.gpkg", **GEOPACKAGE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write the synthetic sample layers.")
    parser.add_argument("out", type=Path, nargs="?", default=Path(__file__).parent)
    write(parser.parse_args().out)
