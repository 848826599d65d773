"""Rivers: scores and distances on the real sets, and the time that snapping takes.

GEOFILAMENT_REAL_DATA=folder python -m benchmarks.rivers [--subsamples 3] [SET ...]
python -m benchmarks.rivers --snap 1000000
"""

from __future__ import annotations

import argparse
import time
import warnings
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import dijkstra

import geofilament

from . import cases, scenes
from .cases import Case
from .score import Network, route_lengths

SETS = [name for name in cases.REAL if name.startswith("river_")]
# Records between which distances are compared.
PLACES = 100


def subsample(case: Case, seed: int, share: float = 0.9) -> Case:
    return replace(case, xy=case.xy[np.random.default_rng(seed).random(len(case.xy)) < share])


def score(case: Case, lines: np.ndarray) -> dict[str, float]:
    """The usual scores, sooner: true lines far from all found ones can only excuse a short cut."""
    parts = shapely.get_parts(case.truth)
    near = shapely.STRtree(parts).query(lines, "dwithin", 10 * case.tolerance)[1]
    return replace(case, truth=parts[np.unique(near)]).score(lines)


class TrueRoutes:
    """Pairs of records on the true river, ten tolerances apart or more along it."""

    def __init__(self, case: Case) -> None:
        self.tolerance = case.tolerance
        truth = Network(np.array([shapely.union_all(case.truth)]), case.tolerance / 4)
        places = np.random.default_rng(0).permutation(np.unique(case.xy, axis=0))
        apart, vertex = truth.tree.query(places)
        self.places, vertex = (
            places[apart <= case.tolerance][:PLACES],
            vertex[apart <= case.tolerance],
        )
        recorded, ends = np.isin(np.arange(len(truth.xy)), vertex), vertex[:PLACES]
        self.true, self.chords = np.zeros((2, len(ends), len(ends)))
        for row, start in enumerate(ends):
            along, before = dijkstra(truth.graph, False, start, return_predecessors=True)
            self.true[row] = along[ends]
            self.chords[row] = _chords(truth.xy, recorded, before)[ends]

    def compare(self, lines: np.ndarray) -> dict[str, float]:
        """The share of the pairs that the lines join. For those, the median of their distance, and
        of that by straight steps from each record to the next, over the true one."""
        found = Network(lines, self.tolerance / 8)
        ours = route_lengths(found, self.places)
        on = found.tree.query(self.places)[0] <= 2 * self.tolerance
        asked = np.isfinite(self.true) & (self.true >= 10 * self.tolerance)
        joined = asked & np.isfinite(ours) & on & on[:, None]
        return {
            "joined": joined.sum() / asked.sum(),
            "distance": np.median(ours[joined] / self.true[joined]),
            "by records": np.median(self.chords[joined] / self.true[joined]),
        }


def _chords(xy: np.ndarray, recorded: np.ndarray, before: np.ndarray) -> np.ndarray:
    """For recorded vertices of a tree of routes, the way to its root by straight steps."""
    own = np.arange(len(xy))
    stop = np.where(recorded | (before < 0), own, before)
    while (stop != stop[stop]).any():
        stop = stop[stop]
    back = np.where(before < 0, own, stop[before.clip(0)])
    total = np.linalg.norm(xy - xy[back], axis=1)
    while (back != back[back]).any():
        total, back = total + total[back], back[back]
    return total


def run(case: Case, how: str) -> geofilament.Result:
    """With "no options", as "rivers", or with an "outlet": an end of the longest river."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = case.extract(kind="any" if how == "no options" else "rivers")
        if how != "outlet":
            return result
        longest = result.filaments.query("component == 1")[["from_node", "to_node"]].to_numpy()
        ends = result.nodes[result.nodes["id"].isin(longest.ravel())].query("degree == 1")
        return case.extract(outlet=ends.geometry.iloc[0])


def measure(case: Case, routes: TrueRoutes, how: str) -> dict[str, float]:
    result = run(case, how)
    lines = result.filaments.geometry.to_numpy()
    scores = score(case, lines)
    figures = {"f1": scores["f1"], "routes": scores["routes"], **routes.compare(lines)}
    return {**figures, "networks": result.summary["n_components"]}


def snapping(size: int, kind: str, repeats: int = 3) -> str:
    """`snap()` beside the run, on a GeoDataFrame of the synthetic river."""
    xy = cases.load("river", 1, size / len(cases.load("river").xy)).xy
    rows = gpd.GeoDataFrame(
        {"tag": np.arange(len(xy))}, geometry=shapely.points(xy), crs=scenes.CRS
    )
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = geofilament.extract(rows, kind=kind)
        middle = time.perf_counter()
        result.snap()
        times.append((middle - start, time.perf_counter() - middle))
    whole, snap = np.min(times, axis=0)
    return f"{kind}, {len(rows):,} rows: snap {snap:.2f} s / run {whole:.2f} s = {snap / whole:.2f}"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", nargs="*", default=SETS)
    parser.add_argument("--subsamples", type=int, default=0, help="also on so many of 90 %%")
    parser.add_argument("--snap", type=int, metavar="ROWS", help="only time the snapping")
    args = parser.parse_args(arguments)
    if args.snap:
        print(*(snapping(args.snap, kind) for kind in ("any", "rivers")), sep="\n")
        return
    rows = []
    for name in args.sets:
        case = cases.load(name)
        routes = TrueRoutes(case)
        runs = [(how, case) for how in ("no options", "rivers", "outlet")]
        runs += [("rivers, 90 %", subsample(case, seed)) for seed in range(args.subsamples)]
        rows += [{"run": how, "set": name, **measure(one, routes, how)} for how, one in runs]
    for how, figures in pd.DataFrame(rows).groupby("run"):
        table = figures.drop(columns="run").groupby("set", sort=False).mean()
        table.loc["mean"] = table.mean()
        print(f"{how}\n{table.round(3).to_string()}\n")


if __name__ == "__main__":
    main()
