"""Faults: strands and planes on real catalogues and synthetic scenes, and what depth costs.

python -m benchmarks.faults scenes|noise [--runs 100]
python -m benchmarks.faults memory
GEOFILAMENT_REAL_DATA=folder python -m benchmarks.faults strands|planes|time [--runs 3]
"""

from __future__ import annotations

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import geofilament
from geofilament.core.faults.depths import fixed_depths
from geofilament.core.faults.fault_map import map_faults
from geofilament.core.faults.search import Search
from geofilament.core.faults.slabs import find_slabs

from . import faults_scenes, scenes
from .cases import real_folder
from .faults_scenes import Scene, angle_between, angle_to
from .score import score

# Tolerance in metres of each real set that has mapped faults.
SETS = {
    "faults_bay_area": 2500,
    "faults_ridgecrest": 1000,
    "faults_loma_prieta": 1500,
    "faults_xiaojiang": 4000,
    "faults_san_jacinto": 2000,
}
# The set, strike and dip of each published plane, and among how many of the largest it is sought.
# Ridgecrest's main rupture is published as north-west and steep, and Gorkha as west-north-west
# and about 10 degrees to the north.
PUBLISHED = {
    "Loma Prieta": ("faults_loma_prieta", (130, 70), 1),
    "Ridgecrest": ("faults_ridgecrest", (315, 90), 1),
    "Ridgecrest, cross fault": ("faults_ridgecrest", (40, 85), None),
    "Gorkha": ("faults_gorkha", (292.5, 10), 1),
    "Yangbi": ("faults_yangbi", (139, 81), 1),
    "Luding": ("faults_luding", (160, 81), 1),
}
# Metres. The published faults are all longer, so a shorter plane is another that runs their way.
SHORTEST = 10_000
# Degrees within which a plane of a synthetic scene counts as found.
CLOSE = 5.0
# The seeds from this one on were not looked at while the constants were chosen.
FIRST_SEED = 6000

Rows = Iterator[dict[str, object]]


def extract(points: object, **options) -> geofilament.Result:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return geofilament.extract(points, **{"kind": "faults", **options})


def extract_scene(scene: Scene, **options) -> geofilament.Result:
    x, y = (scenes.ORIGIN + 1000 * scene.xyz[:, :2]).T
    table = pd.DataFrame({"x": x, "y": y, "depth": scene.xyz[:, 2]})
    return extract(table, crs=scenes.CRS, **options)


def load(name: str, seed: int | None = None) -> gpd.GeoDataFrame:
    """A real catalogue or, with a seed, a random half of it."""
    points = gpd.read_file(_folder(name) / "points.gpkg")
    return points if seed is None else points.sample(frac=0.5, random_state=seed)


def _folder(name: str) -> Path:
    root = real_folder()
    if root is None:
        raise FileNotFoundError(f"Set GEOFILAMENT_REAL_DATA to the folder that holds {name}.")
    return root / name


def score_strands(name: str, result: geofilament.Result) -> dict[str, float]:
    truth, sampled = (
        gpd.read_file(_folder(name) / "truth.gpkg", layer=layer).geometry.to_numpy()
        for layer in ("all", "sampled")
    )
    figures = score(result.filaments.geometry.to_numpy(), truth, SETS[name], sampled)
    return {key: figures[key] for key in ("f1", "bearing", "completeness", "correctness")}


def closest(planes: pd.DataFrame, known: tuple[float, float]) -> dict[str, float]:
    """The long plane that is most nearly parallel to a known one, and the angle between them."""
    found = planes[planes["length_m"] >= SHORTEST][["id", "strike", "dip"]].to_dict("records")
    rows = [{**row, "angle": angle_between((row["strike"], row["dip"]), known)} for row in found]
    return min(rows, key=lambda row: row["angle"], default={"angle": 90.0})


def strands(runs: int) -> Rows:
    for name in SETS:
        for seed in [None, *range(runs)]:
            run = "all events" if seed is None else "halves"
            yield {"run": run, "case": name, **score_strands(name, extract(load(name, seed)))}


def planes(runs: int) -> Rows:
    for case, (name, known, among) in PUBLISHED.items():
        for seed in [None, *range(runs)]:
            dip = (0, 30) if known[1] < 30 else None  # only its user can know of a gentle thrust
            found = extract(load(name, seed), depth="depth_km", dip=dip).planes
            best = closest(found[:among], known)
            if seed is None:
                yield {"run": "all events", "case": case, **best, "planes": len(found)}
            else:
                yield {"run": "halves", "case": case, "angle": best["angle"]}


def synthetic(runs: int) -> Rows:
    """The share of runs that find no plane in noise; and of a tenth as many on each other scene,
    the share that find every true plane within CLOSE. Only the search is run, not the raster."""
    for name in (*faults_scenes.WITH_NONE, *faults_scenes.WITH_PLANES):
        for seed in range(runs if name in faults_scenes.WITH_NONE else max(runs // 10, 1)):
            xyz, faults = faults_scenes.make(name, FIRST_SEED + seed)
            xyz = xyz[~np.isin(xyz[:, 2], fixed_depths(xyz[:, 2]))]
            slabs = find_slabs(xyz, np.ones(len(xyz)), Search(), lambda _: None)
            if not faults:
                yield {"run": "no planes", "case": name, "no plane": not slabs}
                continue
            worst = max(min((angle_to(slab, f) for slab in slabs), default=90) for f in faults)
            row = {"found": worst <= CLOSE, "no others": len(slabs) <= len(faults), "angle": worst}
            yield {"run": "planes", "case": name, **row}


def noise(runs: int) -> Rows:
    """The share of runs that find no strand in the epicentres of the scenes with no fault."""
    for name in faults_scenes.WITH_NONE:
        for seed in range(runs):
            xy = faults_scenes.make(name, FIRST_SEED + seed).xyz[:, :2]
            ones = np.ones(len(xy))
            lines = map_faults(xy, ones, None, Search(), lambda _: None)[0]
            yield {"run": "no faults", "case": name, "no strand": not lines}


def cost(runs: int) -> Rows:
    """The least time of some runs with depth, over that of the runs without."""
    ways = {"depth": {"depth": "depth_km"}, "faults": {}, "any": {"kind": "any"}}
    for name in ("faults_ridgecrest", "faults_gorkha"):
        points = load(name)
        for kernels in ("auto", "numpy"):
            seconds = dict.fromkeys(ways, np.inf)
            for way in list(ways) * runs:
                start = time.perf_counter()
                extract(points, kernels=kernels, **ways[way])
                seconds[way] = min(seconds[way], time.perf_counter() - start)
            ratios = {f"over {way}": seconds["depth"] / seconds[way] for way in ("faults", "any")}
            yield {"run": f"kernels={kernels}", "case": name, "s": seconds["depth"], **ratios}


def memory(runs: int) -> Rows:
    """The peak of the memory that Python and numpy take for a run with depth."""
    for each in (5000, 20_000, 80_000, 320_000):
        scene = faults_scenes.crossing(np.random.default_rng(0), each)
        tracemalloc.start()
        extract_scene(scene, depth="depth", kernels="numpy")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield {"run": "memory", "case": f"{len(scene.xyz):,} events", "MiB": peak / 2**20}


def main() -> None:
    parts = {"strands": strands, "planes": planes, "scenes": synthetic, "noise": noise}
    parts |= {"time": cost, "memory": memory}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=list(parts))
    parser.add_argument("--runs", type=int, default=3, help="seeds, random halves or timings")
    args = parser.parse_args()
    for run, rows in pd.DataFrame(parts[args.part](args.runs)).groupby("run", sort=False):
        rows = rows.drop(columns="run").dropna(axis=1, how="all").set_index("case")
        table = rows.astype(float).groupby("case", sort=False).mean()
        if args.part == "strands":
            table.loc["mean"] = table.mean()
        print(f"{run}\n{table.round(3).to_string()}\n")


if __name__ == "__main__":
    main()
