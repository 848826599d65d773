"""Roads from tracks: accuracy on the real sets, and cost beside the run that ignores the order.

    GEOFILAMENT_REAL_DATA=folder python -m benchmarks.tracks [accuracy] [harder] [cost] [growth]

accuracy  the six real road sets, with and without their tracks
harder    the same with fewer fixes or more noise
cost      seconds on the real sets
growth    seconds and peak memory of the command on synthetic Parquet files; needs psutil
"""

from __future__ import annotations

import argparse
import math
import tempfile
import time
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

import geofilament

from . import report, scenes, tracks_scenes
from .cases import real_folder
from .score import score

# Tolerance in metres of each real set.
SETS = {
    "roads_chicago": 15,
    "roads_porto": 20,
    "roads_cary": 15,
    "roads_athens": 20,
    "roads_beijing": 20,
    "roads_austin": 25,
}
FIGURES = ("f1", "routes", "bearing")
# Metres between the places at which lines are compared.
STEP = 5.0
# Cosine of 30 degrees: a line that is turned farther is on another street.
ALONG = 0.87
# One synthetic town: junctions along a side, fixes, and metres from one town to the next.
TOWN_SIZE, TOWN_FIXES, TOWN_PITCH = 16, 100_000, 3500.0


@dataclass
class RoadSet:
    fixes: gpd.GeoDataFrame
    streets: gpd.GeoDataFrame
    sampled: np.ndarray
    tolerance: float

    def extract(self, tracks: bool = True, **options) -> geofilament.Result:
        if tracks:
            options.update(track="track", time="time" if "time" in self.fixes else "order")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", geofilament.GeofilamentWarning)
            return geofilament.extract(self.fixes, **options)

    def score(self, lines: gpd.GeoDataFrame) -> dict[str, float]:
        truth = self.streets.geometry.to_numpy()
        return score(lines.geometry.to_numpy(), truth, self.tolerance, self.sampled)

    def oneway_right(self, lines: gpd.GeoDataFrame) -> float:
        """Of the length marked one-way that runs along a one-way street, the share that points
        its way. Each place is compared with the nearest street, so the wrong carriageway loses."""
        if "oneway" not in self.streets:
            return math.nan
        middle, step, _ = steps_of(lines[lines["oneway"] == 1])
        true_middle, true_step, street = steps_of(self.streets)
        gap, near = KDTree(true_middle).query(middle)
        length = np.hypot(*step.T)
        cosine = (step * true_step[near]).sum(axis=1) / length / np.hypot(*true_step[near].T)
        on = (self.streets["oneway"].to_numpy() == 1)[street[near]] & (gap <= self.tolerance)
        on &= np.abs(cosine) >= ALONG
        return float(length[on & (cosine > 0)].sum() / length[on].sum()) if on.any() else math.nan


def load(name: str) -> RoadSet:
    root = real_folder()
    if root is None:
        raise FileNotFoundError(f"Set GEOFILAMENT_REAL_DATA to the folder that holds {name}.")
    streets, sampled = (
        gpd.read_file(root / name / "truth.gpkg", layer=layer) for layer in ("all", "sampled")
    )
    fixes = gpd.read_file(root / name / "points.gpkg")
    return RoadSet(fixes, streets, sampled.geometry.to_numpy(), SETS[name])


def bridges(lines: gpd.GeoDataFrame) -> np.ndarray:
    """The points at which two lines cross with no node."""
    shapes = lines.geometry.to_numpy()
    one, other = shapely.STRtree(shapes).query(shapes, "crosses")
    return shapely.get_parts(shapely.intersection(shapes[one], shapes[other])[one < other])


def steps_of(lines: gpd.GeoDataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The middle of each short step, the vector along it, and its row."""
    parts, row = shapely.get_parts(lines.geometry.to_numpy(), return_index=True)
    xy, part = shapely.get_coordinates(shapely.segmentize(parts, STEP), return_index=True)
    step = np.diff(xy, axis=0)
    real = (np.diff(part) == 0) & step.any(axis=1)
    return (xy[:-1] + step / 2)[real], step[real], row[part[1:][real]]


def _scores(case: RoadSet) -> dict[str, float]:
    result, alone = case.extract(), case.score(case.extract(tracks=False).filaments)
    found = case.score(result.filaments)
    return {
        **{name: found[name] for name in FIGURES},
        **{f"{name}, points alone": alone[name] for name in FIGURES},
        "drivable": result.summary["drivable"],
        "one-way right": case.oneway_right(result.filaments),
        "bridges": len(bridges(result.filaments)),
    }


def accuracy(_: argparse.Namespace) -> pd.DataFrame:
    table = pd.DataFrame({name: _scores(load(name)) for name in SETS}).T
    table.loc["mean"] = table.mean()
    return table


def harder(_: argparse.Namespace) -> pd.DataFrame:
    """Means over the sets. The streets that are asked for stay those of the whole set."""
    rows, rng = [], np.random.default_rng(0)
    for case in map(load, SETS):
        fixes = case.fixes
        xy = shapely.get_coordinates(fixes.geometry) + rng.normal(0, 5, (len(fixes), 2))
        variants = {
            "every 2nd fix": fixes.iloc[::2],
            "every 4th fix": fixes.iloc[::4],
            "every 10th fix": fixes.iloc[::10],
            "every 2nd track": fixes[fixes["track"].factorize()[0] % 2 == 0],
            "5 m more scatter": fixes.set_geometry(shapely.points(xy), crs=fixes.crs),
        }
        rows += [{"": k, **_scores(replace(case, fixes=v))} for k, v in variants.items()]
    return pd.DataFrame(rows).groupby("", sort=False).mean()


def cost(args: argparse.Namespace) -> pd.DataFrame:
    def seconds(case: RoadSet, tracks: bool, kernels: str) -> float:
        began = time.perf_counter()
        case.extract(tracks, kernels=kernels)
        return time.perf_counter() - began

    rows = {}
    for name in SETS:
        case = load(name)
        for kernels in args.kernels:
            runs = [[seconds(case, tracks, kernels) for tracks in (False, True)] for _ in range(3)]
            alone, tracked = np.min(runs, axis=0)
            rows[f"{name}, {kernels}"] = {"s": tracked, "s alone": alone, "ratio": tracked / alone}
    return pd.DataFrame(rows).T


def write_fixes(folder: Path, count: int, spread: bool) -> None:
    """Copies of one town's trips with fresh scatter: side by side, or on the same streets."""
    rng = np.random.default_rng(0)
    xy, trip, seconds = tracks_scenes.drive(rng, tracks_scenes.city(rng, TOWN_SIZE), 2500, 5.0, 3.0)
    copies = math.ceil(count / TOWN_FIXES)
    rows = np.arange(count // copies) % len(xy)
    trip = trip[rows] + trip.max() * (np.arange(len(rows)) // len(xy))
    for copy in range(copies):
        shift = np.array(divmod(copy, math.ceil(math.sqrt(copies)))) * TOWN_PITCH * spread
        x, y = (xy[rows] + rng.normal(0, 4, (len(rows), 2)) + shift + (500_000, 5_000_000)).T
        fixes = {"x": x, "y": y, "track": trip + copy * trip.max(), "time": seconds[rows]}
        pd.DataFrame(fixes).to_parquet(folder / f"{copy:04}.parquet")


def growth(args: argparse.Namespace) -> pd.DataFrame:
    from .scale import measure

    rows = {}
    for ground, spread in (("one town", False), ("more towns", True)):
        for count in map(int, args.fixes):
            with tempfile.TemporaryDirectory() as temporary:
                folder = Path(temporary, "fixes")
                folder.mkdir()
                write_fixes(folder, count, spread)
                command = [str(folder), "--crs", scenes.CRS, "--overwrite"]
                command += ["-o", str(Path(temporary, "roads.gpkg")), "--kernels"]
                for kernels in args.kernels:
                    _, alone, alone_peak, _ = measure([*command, kernels], [])
                    order = ["--track", "track", "--time", "time"]
                    summary, tracked, peak, _ = measure([*command, kernels, *order], [])
                    rows[f"{ground}, {count:,}, {kernels}"] = {
                        "s": tracked,
                        "s alone": alone,
                        "ratio": tracked / alone,
                        "MiB": peak >> 20,
                        "MiB alone": alone_peak >> 20,
                        "drivable": summary["drivable"],
                    }
    return pd.DataFrame(rows).T


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, harder, cost, growth)}
    parser = report.parser(__doc__, parts, Path("build/tracks"))
    parser.add_argument("--fixes", type=float, nargs="+", default=[1e6, 1e7], help="for growth")
    parser.add_argument("--kernels", nargs="+", default=["auto", "numpy"])
    args = parser.parse_args()
    for name in args.parts or parts:
        rows = parts[name](args).round(3).reset_index(names="Case").to_dict("records")
        report.publish(report.table(name.capitalize(), rows), args.out / f"{name}.md")


if __name__ == "__main__":
    main()
