"""Rivers on the real sets: scores, and found distances along the river against the true ones.

GEOFILAMENT_REAL_DATA=folder python -m benchmarks.rivers [--subsamples 3] [SET ...]
"""

from __future__ import annotations

import argparse
import warnings
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .cases import Case, real_folder
from .score import Network, route_lengths

# Tolerance in metres of each real set.
SETS = {
    "river_tanana": 1000,
    "river_idaho": 60,
    "river_feather": 75,
    "river_battle": 60,
    "river_beaver": 500,
}
# Records between which distances are compared.
PLACES = 200


def load(name: str) -> Case:
    root = real_folder()
    if root is None:
        raise FileNotFoundError(f"Set GEOFILAMENT_REAL_DATA to the folder that holds {name}.")
    points = gpd.read_file(root / name / "points.gpkg", columns=[])
    truth, sampled = (
        gpd.read_file(root / name / "truth.gpkg", layer=layer).geometry.to_numpy()
        for layer in ("all", "sampled")
    )
    xy = shapely.get_coordinates(points.geometry)
    return Case(xy, points.crs.to_string(), truth, SETS[name], sampled)


def subsample(case: Case, seed: int, share: float = 0.9) -> Case:
    return replace(case, xy=case.xy[np.random.default_rng(seed).random(len(case.xy)) < share])


def distances(case: Case, lines: np.ndarray) -> dict[str, float]:
    """Over pairs of records on both networks, ten tolerances apart or more along the true one:
    the share that the found lines join, and the median of found distance over true distance."""
    step = case.tolerance / 8
    found, truth = Network(lines, step), Network(np.array([shapely.union_all(case.truth)]), step)
    places = np.random.default_rng(0).permutation(np.unique(case.xy, axis=0))
    for network in (found, truth):
        places = places[network.tree.query(places)[0] <= case.tolerance]
    ours, true = (route_lengths(network, places[:PLACES]) for network in (found, truth))
    asked = np.isfinite(true) & (true >= 10 * case.tolerance)
    joined = asked & np.isfinite(ours)
    ratio = float(np.median(ours[joined] / true[joined]))
    return {"joined": float(joined.sum() / asked.sum()), "distance": ratio}


def measure(case: Case, **options) -> dict[str, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = case.extract(**options)
    lines = result.filaments.geometry.to_numpy()
    scores = case.score(lines)
    figures = {"f1": scores["f1"], "routes": scores["routes"], **distances(case, lines)}
    return {**figures, "networks": result.summary["n_components"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", nargs="*", default=list(SETS))
    parser.add_argument("--subsamples", type=int, default=0, help="also on so many of 90 %%")
    args = parser.parse_args()
    rows = []
    for name in args.sets:
        case = load(name)
        runs = [("no options", case, "any"), ("rivers", case, "rivers")]
        runs += [("rivers, 90 %", subsample(case, i), "rivers") for i in range(args.subsamples)]
        rows += [{"run": run, "set": name, **measure(one, kind=kind)} for run, one, kind in runs]
    for run, figures in pd.DataFrame(rows).groupby("run"):
        table = figures.drop(columns="run").groupby("set", sort=False).mean()
        table.loc["mean"] = table.mean()
        print(f"{run}\n{table.round(3).to_string()}\n")


if __name__ == "__main__":
    main()
