"""Synthetic scenes and real point sets behind one interface: points, true lines and a scorer."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from . import scenes, shapes
from .score import score

# Tolerance in metres of each real set; None where there are no true lines.
REAL = {
    "roads_chicago": 15,
    "roads_porto": 20,
    "roads_cary": 15,
    "roads_athens": 20,
    "roads_beijing": 20,
    "river_idaho": 60,
    "river_feather": 75,
    "river_battle": 60,
    "river_tanana": 1000,
    "river_beaver": 500,
    "faults_bay_area": 2500,
    "faults_ridgecrest": 1000,
    "faults_loma_prieta": 1500,
    "faults_xiaojiang": 4000,
    "faults_gorkha": None,
    "quakes_world": 200_000,
    "quakes_fiji": None,
    "galaxies_2df": None,
}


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

    @property
    def lonlat(self) -> bool:
        return self.crs == "EPSG:4326"

    def extract(self, **options):
        """Run geofilament on the points."""
        import geofilament

        return geofilament.extract(self.xy, crs=self.crs, weight=self.weight, **options)

    def score(self, lines: np.ndarray, quick: bool = False) -> dict[str, float]:
        """Score lines. Where true lines differ in scatter, F1 is that of the worst found one."""
        figures = score(lines, self.truth, self.tolerance, self.sampled, self.lonlat, quick)
        if self.line_tolerances is not None and len(lines):
            figures["f1"] = min(self._f1_of(lines, i) for i in range(len(self.truth)))
        return figures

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
    return Case(*_read_points(root / name), layers["all"], REAL[name], layers.get("sampled"))


def load(name: str, seed: int = 1, scale: float = 1.0) -> Case:
    """Read a real set, or draw a scene or a shape."""
    if name in REAL:
        return _real(name)
    shape = shapes.make(name, seed, scale)
    per_line = None if shape.sigmas is None else shape.sigmas * shape.tolerance / shape.sigma
    return Case(shape.xy, scenes.CRS, shape.truth, shape.tolerance, None, shape.weight, per_line)
