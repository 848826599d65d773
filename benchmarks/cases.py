"""Synthetic scenes and real point sets behind one interface: points, true lines and a scorer."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from . import sampled, scenes, shapes
from .score import compare, networks, score

# Tolerance in metres of each real set; None where there are no true lines.
REAL = {
    "roads_chicago": 15,
    "roads_porto": 20,
    "roads_cary": 15,
    "roads_athens": 20,
    "roads_beijing": 20,
    "roads_austin": 25,
    "roads_cambridge": 15,
    "river_idaho": 60,
    "river_feather": 75,
    "river_battle": 60,
    "river_tanana": 1000,
    "river_beaver": 500,
    "river_otter": 50,
    "faults_bay_area": 2500,
    "faults_ridgecrest": 1000,
    "faults_loma_prieta": 1500,
    "faults_xiaojiang": 4000,
    "faults_san_jacinto": 2000,
    "faults_gorkha": None,
    "quakes_world": 200_000,
    "quakes_fiji": None,
    "galaxies_2df": None,
}

# Sets whose points lie far apart along their lines. NAME@COUNT is a random sample of a real set.
SPARSE = [
    "roads_cambridge",
    "roads_porto@5000",
    "roads_cary@1000",
    "roads_athens@400",
    "roads_austin@2000",
    "river_idaho@270",
    "river_tanana@350",
]
DENSE = [name for name in REAL if name not in SPARSE]


@dataclass
class Case:
    """One run's input and its truth. `sampled` holds the true stretches that carry points."""

    xy: np.ndarray
    crs: str | None
    truth: np.ndarray
    tolerance: float | None
    sampled: np.ndarray | None = None
    weight: np.ndarray | None = None
    line_tolerances: np.ndarray | None = None
    columns: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    """By kind, the options that give it the fields of the points."""

    @property
    def lonlat(self) -> bool:
        return self.crs == "EPSG:4326"

    def extract(self, **options):
        """Run geofilament on the points."""
        import geofilament

        return geofilament.extract(self.xy, crs=self.crs, weight=self.weight, **options)

    def score(self, lines: np.ndarray, quick: bool = False) -> dict[str, float]:
        """Score lines. Where true lines differ in scatter, F1 is that of the worst found one."""
        figures = compare(lines, self._networks, self.tolerance, self.lonlat, quick)
        if self.line_tolerances is not None and len(lines):
            figures["f1"] = min(self._f1_of(lines, i) for i in range(len(self.truth)))
        return figures

    @cached_property
    def _networks(self):
        return networks(self.truth, self.tolerance, self.sampled, self.lonlat)

    def _f1_of(self, lines: np.ndarray, index: int) -> float:
        corridors = shapely.buffer(self.truth, self.line_tolerances)
        others = shapely.union_all(np.delete(corridors, index))
        found = shapely.difference(lines, others)
        truth = shapely.difference(self.truth[[index]], others)
        return score(found[~shapely.is_empty(found)], truth, self.line_tolerances[index])["f1"]


def real_folder() -> Path | None:
    """The folder of real sets, each ``NAME/points.*`` with ``NAME/truth.gpkg``, if one is named."""
    folder = os.environ.get("GEOFILAMENT_REAL_DATA")
    return Path(folder) if folder else None


def _read_points(folder: Path) -> tuple[np.ndarray, str | None]:
    if (folder / "points.gpkg").exists():
        points = gpd.read_file(folder / "points.gpkg", columns=[])
        return shapely.get_coordinates(points.geometry), points.crs.to_string()
    table = pd.read_csv(folder / "points.csv")
    table = table.rename(columns={"long": "longitude", "lat": "latitude"})
    if "x" in table:
        return table[["x", "y"]].to_numpy(), None
    return table[["longitude", "latitude"]].to_numpy(), "EPSG:4326"


def _real(name: str) -> Case:
    root = real_folder()
    if root is None:
        raise FileNotFoundError(f"Set GEOFILAMENT_REAL_DATA to the folder that holds {name}.")
    layers = {"all": np.array([], dtype=object)}
    if REAL[name] is not None:
        path = root / name / "truth.gpkg"
        for layer in gpd.list_layers(path)["name"]:
            layers[layer] = gpd.read_file(path, layer=layer).geometry.to_numpy()
    case = Case(*_read_points(root / name), layers["all"], REAL[name], layers.get("sampled"))
    if name.startswith("roads"):
        table = gpd.read_file(root / name / "points.gpkg", ignore_geometry=True)
        roles = {"track": "track", "order": "time", "time": "time"}
        case.columns["roads"] = {roles[key]: table[key].to_numpy() for key in roles if key in table}
    return case


def _thinned(name: str, count: int, seed: int) -> Case:
    """A sample of a real set. Only the true stretches that still carry points are asked for."""
    case = _real(name)
    xy = pd.DataFrame(case.xy).sample(count, random_state=seed).to_numpy()
    wanted = sampled.sampled(case.truth, xy, case.tolerance, sampled.SPARSE)
    return replace(case, xy=xy, sampled=wanted, columns={})


def is_real(name: str) -> bool:
    return name.partition("@")[0] in REAL


def load(name: str, seed: int = 1, scale: float = 1.0) -> Case:
    """Read a real set or a sample of one, or draw a scene or a shape."""
    if "@" in name:
        whole, count = name.split("@")
        return _thinned(whole, int(count), seed)
    if name in REAL:
        return _real(name)
    shape = shapes.make(name, seed, scale)
    per_line = None if shape.sigmas is None else shape.sigmas * shape.tolerance / shape.sigma
    return Case(shape.xy, scenes.CRS, shape.truth, shape.tolerance, None, shape.weight, per_line)
