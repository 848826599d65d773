"""The points that every contender gets: the synthetic `roads` scene, at any size."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from .. import scenes

POINTS_AT_SCALE_1 = 47_000
BANDWIDTH = TOLERANCE = 12.0  # Metres; 1.5 times the scene's scatter.
CELL = BANDWIDTH / 3  # geofilament's default, given to the peers too.

# Peers keep the ground above this share of the mean density: about half the faintest street's.
THRESHOLD = 0.35


@dataclass(frozen=True)
class Roads:
    """`copies` of the scene with about `n` points each, in rows of five, `step` metres apart."""

    n: int
    copies: int = 1
    step: tuple[float, float] = (3500.0, 0.0)

    def scene(self) -> scenes.Scene:
        one = scenes.make("roads", 1, self.n / POINTS_AT_SCALE_1)
        along = np.array(self.step)
        across = np.array([-along[1], along[0]])
        shifts = [i % 5 * along + i // 5 * across for i in range(self.copies)]
        truth = [shapely.transform(one.truth, shift.__add__) for shift in shifts]
        return scenes.Scene(np.vstack([one.xy + s for s in shifts]), np.hstack(truth), one.sigma)

    def truth(self) -> np.ndarray:
        # The streets are drawn before the points, so they are the same at any size.
        return Roads(1000, self.copies, self.step).scene().truth

    def file(self, folder: Path, suffix: str) -> Path:
        """The points as .npy, .csv or .gpkg, written on first use."""
        path = folder / f"roads_{self.n}_{self.copies}_{self.step[0]:.0f}{suffix}"
        if path.exists():
            return path
        if suffix == ".npy":
            np.save(path, self.scene().xy)
            return path
        xy = np.load(self.file(folder, ".npy"))
        if suffix == ".csv":
            pd.DataFrame(xy, columns=["x", "y"]).to_csv(path, index=False, float_format="%.2f")
        else:
            gpd.GeoSeries(shapely.points(xy), crs=scenes.CRS).to_file(path)
        return path
