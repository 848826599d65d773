"""Given lines: adding to a map, matching trips, travel times, and cost on a large map.

    GEOFILAMENT_REAL_DATA=folder python -m benchmarks.maps [update] [matching] [times] [growth]

update    streets are taken out of each real map, and found again with `known`
matching  synthetic trips on the real maps, beside fastmm if that is installed
times     travel times from half of the real trips, summed along the other half
growth    seconds and peak memory of the command `measure` on a synthetic grid; needs psutil
"""

from __future__ import annotations

import argparse
import importlib.util
import itertools
import tempfile
import time
import warnings
from pathlib import Path

import geopandas as gpd
import networkx
import numpy as np
import pandas as pd
import shapely
import shapely.ops

import geofilament

from . import report, scenes, tracks
from .score import score

# The share of the streets with fixes that are taken out, and their least length in tolerances.
TAKEN_OUT, SHORTEST = 0.15, 5
SEEDS = (11, 12, 13)
# Synthetic trips: their number, metres a second, seconds between fixes, and metres of error.
TRIPS, SPEED, INTERVAL, ERROR = 300, 10.0, 30.0, 8.0
# Each kind of driver takes a street to be up to this many times as long as it is.
DRIVERS = {"shortest routes": 1.0, "roundabout routes": 1.3}
# Metres within which a matched route is on the true one: about the error of a fix.
ON_ROUTE = 10.0


def with_holes(case: tracks.RoadSet, seed: int) -> tuple[gpd.GeoSeries, np.ndarray]:
    """The map less some whole streets that carry fixes and have no other beside them; and those."""
    streets = shapely.get_parts(shapely.line_merge(case.streets.union_all()))
    driven = shapely.intersection(streets, shapely.union_all(case.sampled).buffer(1))
    middles = shapely.line_interpolate_point(streets, 0.5, normalized=True)
    near = shapely.STRtree(streets).query(middles, "dwithin", 1.5 * case.tolerance)[0]
    lengths = shapely.length(streets)
    out = (shapely.length(driven) > 0.8 * lengths) & (lengths > SHORTEST * case.tolerance)
    out &= (np.bincount(near) == 1) & (np.random.default_rng(seed).random(len(out)) < TAKEN_OUT)
    return gpd.GeoSeries(streets[~out], crs=case.streets.crs), streets[out]


def update_scores(case: tracks.RoadSet, seed: int, with_tracks: bool) -> dict[str, float]:
    known, removed = with_holes(case, seed)
    lines = case.extract(with_tracks, known=known).filaments
    new = lines[lines["status"] == "new"]
    joined = new["component"].isin(lines["component"][lines["status"] != "new"])
    f1 = score(new.geometry.to_numpy(), removed, case.tolerance)["f1"]
    return {"F1": f1, "joined": new["length_m"][joined].sum() / new["length_m"].sum()}


def update(args: argparse.Namespace) -> pd.DataFrame:
    rows = [
        {"set": name, "run": run, **update_scores(case, seed, run == "tracks")}
        for name, case in zip(args.sets, map(tracks.load, args.sets))
        for run, seed in itertools.product(("tracks", "points alone"), SEEDS)
    ]
    table = pd.DataFrame(rows).pivot_table(index="set", columns="run")
    table.loc["mean"] = table.mean()
    return table.set_axis([", ".join(names) for names in table.columns], axis=1)


def synthetic_trips(
    streets: np.ndarray, seed: int, count: int, detour: float
) -> tuple[pd.DataFrame, list]:
    """Fixes, and each trip's route from its first to its last."""
    rng, graph = np.random.default_rng(seed), networkx.Graph()
    for street in streets:
        cost = street.length * rng.uniform(1, detour)
        graph.add_edge(street.coords[0], street.coords[-1], cost=cost, shape=street)
    nodes, fixes, routes = list(max(networkx.connected_components(graph), key=len)), [], []
    nodes.sort()
    while len(routes) < count:
        start, end = (nodes[i] for i in rng.integers(len(nodes), size=2))
        way = networkx.bidirectional_dijkstra(graph, start, end, "cost")[1]
        shapes = [(a, graph.edges[a, b]["shape"].coords[:]) for a, b in itertools.pairwise(way)]
        xy = [point for a, own in shapes for point in own[:: 1 if own[0] == a else -1]]
        route = shapely.LineString(xy)
        along = np.arange(0, route.length, SPEED * INTERVAL)
        if len(along) >= 4:
            true = shapely.get_coordinates(shapely.line_interpolate_point(route, along))
            x, y = (true + rng.normal(0, ERROR, true.shape)).T
            fixes.append(pd.DataFrame({"x": x, "y": y, "trip": len(routes), "t": along / SPEED}))
            routes.append(shapely.ops.substring(route, 0, along[-1]))
    return pd.concat(fixes, ignore_index=True), routes


def route_f1(found: dict[int, list], routes: list) -> float:
    """Over the length of all trips, each compared with its own true route."""
    sums = np.zeros(4)
    for trip, true in enumerate(routes):
        ours = shapely.MultiLineString([line for line in found.get(trip, []) if line.length])
        right = ours.intersection(true.buffer(ON_ROUTE)).length
        sums += right, ours.length, true.intersection(ours.buffer(ON_ROUTE)).length, true.length
    return float(2 / (sums[1] / sums[0] + sums[3] / sums[2]))


def by_geofilament(fixes: pd.DataFrame, streets: np.ndarray, crs) -> dict[int, list]:
    lines = gpd.GeoSeries(streets, crs=crs)
    trips = geofilament.measure(fixes, lines, crs=crs, track="trip", time="t").trips()
    return {trip: list(own) for trip, own in trips.groupby("track")["geometry"]}


def by_fastmm(fixes: pd.DataFrame, streets: np.ndarray, _) -> dict[int, list]:
    import fastmm

    network, nodes, found = fastmm.Network(), {}, {}
    both_ways = (street.coords[:][::way] for street in streets for way in (1, -1))
    for number, xy in enumerate(both_ways):
        ends = [nodes.setdefault(end, len(nodes)) for end in (xy[0], xy[-1])]
        network.add_edge(number, source=ends[0], target=ends[1], geom=xy)
    network.finalize()
    with tempfile.TemporaryDirectory() as folder:
        mode, reach = fastmm.TransitionMode.SHORTEST, 2 * SPEED * INTERVAL
        matcher = fastmm.FastMapMatch(
            network, mode, max_distance_between_candidates=reach, cache_dir=Path(folder)
        )
        for trip, own in fixes.groupby("trip"):
            points = fastmm.Trajectory.from_xy_tuples(list(zip(own["x"], own["y"])))
            match = matcher.match(
                points, max_candidates=8, candidate_search_radius=40, gps_error=50
            )
            edges = (e for part in match.subtrajectories for s in part.segments for e in s.edges)
            drawn = ([(point.x, point.y) for point in edge.points] for edge in edges)
            found[trip] = [shapely.LineString(xy) for xy in drawn if len(xy) > 1]
    return found


def matching(args: argparse.Namespace) -> pd.DataFrame:
    """Means over the maps. The times include preparing the network."""
    rows, matchers = {}, {"geofilament": by_geofilament}
    matchers |= {"fastmm": by_fastmm} if importlib.util.find_spec("fastmm") else {}
    for (drivers, detour), place in itertools.product(DRIVERS.items(), args.sets):
        name, lines = (drivers, place), tracks.load(place).streets
        streets = shapely.get_parts(shapely.line_merge(lines.union_all()))
        (fixes, routes), rows[name] = synthetic_trips(streets, SEEDS[0], TRIPS, detour), {}
        for label, matcher in matchers.items():
            began = time.perf_counter()
            found = matcher(fixes, streets, lines.crs)
            rows[name] |= {f"s, {label}": time.perf_counter() - began}
            rows[name] |= {f"F1, {label}": route_f1(found, routes)}
    return pd.DataFrame(rows).T.groupby(level=0, sort=False).mean()


def predicted_times(case: tracks.RoadSet, half: int) -> pd.DataFrame:
    """For each trip of one half of the tracks, the time that the others predict over the real."""
    held_out = case.fixes["track"].factorize()[0] % 2 == half
    named = {"track": "track", "time": "time"}
    roads = geofilament.extract(case.fixes[~held_out], **named).filaments
    trips = geofilament.measure(case.fixes[held_out], roads, **named).trips()
    trips = trips[trips["length_m"] > 1000]
    middles, steps, trip = tracks.steps_of(trips)
    true_middles, true_steps, road = tracks.steps_of(roads)
    near = tracks.KDTree(true_middles).query(middles)[1]
    on, forward = roads.iloc[road[near]], (steps * true_steps[near]).sum(axis=1) > 0
    by_speed = 3.6 / on["speed_kmh"].to_numpy()
    by_time = np.where(forward, on["time_fwd_s"], on["time_bwd_s"]) / on["length_m"].to_numpy()
    ratios = {}
    for label, pace in (
        ("travel times", np.where(by_time > 0, by_time, by_speed)),
        ("speed_kmh", by_speed),
    ):
        seconds = np.bincount(trip, np.hypot(*steps.T) * np.where(pace > 0, pace, np.nanmean(pace)))
        ratios[label] = seconds / trips["duration_s"]
    return pd.DataFrame(ratios)


def times(args: argparse.Namespace) -> pd.DataFrame:
    """Medians. With few tracks one half is faster than the other, so each is held out in turn."""
    rows = {}
    for name, case in zip(args.sets, map(tracks.load, args.sets)):
        if "time" in case.fixes:
            odd, even = (predicted_times(case, half) for half in (1, 0))
            halves = {"odd tracks": odd, "even tracks": even}
            rows[name] = {
                "trips": len(odd) + len(even),
                **{label: half["travel times"].median() for label, half in halves.items()},
                **pd.concat([odd, even]).median(),
            }
    return pd.DataFrame(rows).T


def growth(_: argparse.Namespace) -> pd.DataFrame:
    from .scale import measure

    rows, rng = {}, np.random.default_rng(0)
    for count, size in ((20_000, 10**6), (200_000, 10**5), (200_000, 10**6)):
        side = round((count / 2) ** 0.5)
        at = 100.0 * np.stack(np.meshgrid(range(side + 1), range(side + 1)), -1) + (5e5, 5e6)
        at += rng.normal(0, 10, at.shape)
        start = np.tile(at[:-1, :-1].reshape(-1, 2), (2, 1))
        end = np.vstack([at[1:, :-1].reshape(-1, 2), at[:-1, 1:].reshape(-1, 2)])
        line, share = rng.integers(len(start), size=size), rng.random((size, 1))
        xy = start[line] + share * (end - start)[line] + rng.normal(0, 5, (size, 2))
        with tempfile.TemporaryDirectory() as folder:
            points, lines, output = (f"{folder}/{n}" for n in ("a.parquet", "b.gpkg", "c.gpkg"))
            pd.DataFrame(xy, columns=["x", "y"]).to_parquet(points)
            shapes = shapely.linestrings(np.stack([start, end], axis=1))
            gpd.GeoSeries(shapes, crs=scenes.CRS).to_file(lines)
            _, seconds, peak, _ = measure(
                [points, lines, "--crs", scenes.CRS, "-o", output], [], name="measure"
            )
        rows[f"{count:,} lines, {size:,} points"] = {"s": seconds, "MiB": peak >> 20}
    return pd.DataFrame(rows).T


def main() -> None:
    parts = {part.__name__: part for part in (update, matching, times, growth)}
    parser = report.parser(__doc__, parts, Path("build/maps"))
    parser.add_argument("--sets", nargs="+", default=list(tracks.SETS))
    args = parser.parse_args()
    warnings.simplefilter("ignore", geofilament.GeofilamentWarning)
    for name in args.parts or parts:
        rows = parts[name](args).round(3).reset_index(names="Case").to_dict("records")
        report.publish(report.table(name.capitalize(), rows), args.out / f"{name}.md")


if __name__ == "__main__":
    main()
