"""Start each contender on a set of points, and score what it returns."""

from __future__ import annotations

import importlib.util
import json
import math
import os
import shlex
import shutil
import sys
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from .. import cases, scenes
from ..score import score
from .inputs import BANDWIDTH, CELL, THRESHOLD, TOLERANCE, Roads
from .timing import LIMIT, OVER_LIMIT, Timing, run

HERE = Path(__file__).resolve().parent
REPOSITORY = HERE.parents[1]

# A virtual environment on the path would hide the Python that QGIS and GRASS were built for.
SYSTEM_PATH = "/usr/bin:/bin"
SYSTEM_PYTHON = "/usr/bin/python3"

# Seconds allowed for starting, loading the points and warming up, none of which is timed.
START_UP = 10.0
START_UP_PER_POINT = 5e-6

# QGIS's quartic kernel of this radius has the deviation of our Gaussian.
RADIUS = math.sqrt(8) * BANDWIDTH

# A run of a second or two varies, so the median of this many is taken.
SHORT_RUNS = 7

RELEASED = "bb93ad8"  # Version 0.2.0.

MISSING = Timing(note="not installed")


def f1(geometries: np.ndarray, truth: np.ndarray) -> float:
    """The scorer's F1. For loose ridge points, correctness is their share near a true line."""
    if len(geometries) == 0 or geometries[0].geom_type != "Point":
        return score(geometries, truth, TOLERANCE)["f1"]
    lines = shapely.union_all(truth)
    correct = shapely.dwithin(geometries, lines, TOLERANCE).mean()
    reached = shapely.union_all(shapely.buffer(geometries, TOLERANCE))
    complete = lines.intersection(reached).length / lines.length
    return 2 * correct * complete / max(correct + complete, 1e-12)


class Contenders:
    """Each method times one contender. Inputs and outputs go into `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def _fresh(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.folder))

    def _system(self) -> dict[str, str]:
        home = str(self._fresh())
        return {
            "PATH": SYSTEM_PATH,
            "HOME": home,
            "QT_QPA_PLATFORM": "offscreen",
            "LANG": "C.UTF-8",
        }

    def _self_timed(self, command: list, roads: Roads, env=None, after=()) -> Timing:
        """Run a script that writes its own figures to the JSON file named after `command`."""
        target = self._fresh() / "result.json"
        limit = LIMIT + START_UP + START_UP_PER_POINT * roads.n * roads.copies
        whole = run([*command, target, *after], env, limit)
        if whole.seconds is None:
            return whole
        figures = json.loads(target.read_text())
        if "wkt" in figures:
            figures["f1"] = f1(shapely.from_wkt(figures.pop("wkt")), roads.truth())
        return replace(whole, **figures) if figures["seconds"] <= LIMIT else Timing(note=OVER_LIMIT)

    def _in_python(self, name: str, needs: list[str], roads: Roads, options: dict) -> Timing:
        if not all(map(importlib.util.find_spec, needs)):
            return MISSING
        script = [sys.executable, "-m", "benchmarks.speed.in_python", name]
        points = roads.file(self.folder, ".npy")
        return self._self_timed([*script, points, json.dumps(options)], roads)

    def _in_qgis(self, algorithm: str, roads: Roads, parameters: dict, *plugins: Path) -> Timing:
        if not shutil.which("qgis_process", path=SYSTEM_PATH):
            return MISSING
        parameters = {"INPUT": roads.file(self.folder, ".gpkg"), **parameters}
        script = [
            SYSTEM_PYTHON,
            HERE / "in_qgis.py",
            algorithm,
            json.dumps(parameters, default=str),
        ]
        return self._self_timed(script, roads, self._system(), plugins)

    def _scored(self, timing: Timing, path: Path, roads: Roads) -> Timing:
        if timing.seconds is None:
            return timing
        lines = gpd.read_file(path, layer="filaments").geometry.to_numpy()
        return replace(timing, f1=f1(lines, roads.truth()))

    def ours(self, roads: Roads, **options) -> Timing:
        options = {"bandwidth": BANDWIDTH, "kernels": "numba", **options}
        return self._in_python("ours", [], roads, options)

    def real_sets(self, *names: str, released: bool = False, **options) -> Timing:
        """Some real sets or all in turn, by this code or by a release taken from the history."""
        if cases.real_folder() is None:
            return Timing(note="GEOFILAMENT_REAL_DATA is not set")
        source, target = self._fresh() if released else REPOSITORY, self._fresh() / "result.json"
        if released:
            archive = source / "released.tar"
            made = run(["git", "-C", REPOSITORY, "archive", "-o", archive, RELEASED, "geofilament"])
            if made.seconds is None:
                return made
            shutil.unpack_archive(archive, source)
        script = [sys.executable, "-m", "benchmarks.speed.real_sets", source, json.dumps(options)]
        whole = run([*script, target, *(names or cases.REAL)], limit=10 * LIMIT)
        return whole if whole.seconds is None else replace(whole, **json.loads(target.read_text()))

    def kdepy(self, roads: Roads) -> Timing:
        return self._in_python("kdepy", ["KDEpy", "skimage"], roads, {})

    def sconce(self, roads: Roads, starts: int) -> Timing:
        return self._in_python("sconce", ["sconce"], roads, {"starts": starts})

    def kdr(self, roads: Roads, starts: int) -> Timing:
        if not shutil.which("Rscript") or run(["Rscript", "-e", "library(ks)"]).seconds is None:
            return MISSING
        points = roads.file(self.folder, ".csv")
        return self._self_timed(["Rscript", HERE / "kdr.R", points, BANDWIDTH, starts], roads)

    def heatmap_and_grass(self, roads: Roads) -> Timing:
        """QGIS's Heatmap, then GRASS's threshold, thinning and tracing, timed as two stages."""
        out = self._fresh()
        heat, lines = out / "heat.tif", out / "lines.gpkg"
        parameters = {"RADIUS": RADIUS, "PIXEL_SIZE": CELL, "OUTPUT": heat}
        first = self._in_qgis("qgis:heatmapkerneldensityestimation", roads, parameters)
        if first.seconds is None:
            return first
        xy = np.load(roads.file(self.folder, ".npy"))
        level = THRESHOLD * len(xy) / np.prod(np.ptp(xy, axis=0)) * math.pi * RADIUS**2 / 3
        steps = [
            f"r.in.gdal input={shlex.quote(str(heat))} output=heat",
            "g.region raster=heat",
            f"r.mapcalc 'kept = if(heat > {level}, 1, null())'",
            "r.thin input=kept output=thin",
            "r.to.vect -s input=thin output=lines type=line",
            f"v.out.ogr input=lines output={shlex.quote(str(lines))} output_layer=filaments",
        ]
        second = MISSING
        if shutil.which("grass", path=SYSTEM_PATH):
            command = ["grass", "--tmp-location", heat, "--exec", "sh", "-c", " && ".join(steps)]
            second = self._scored(run(command, self._system()), lines, roads)
        if second.seconds is None:
            return replace(second, stages={"Heatmap": first.seconds})
        stages = {"Heatmap": first.seconds, "GRASS": second.seconds}
        return replace(first, seconds=sum(stages.values()), f1=second.f1, stages=stages)

    def plugin(self, roads: Roads, bandwidth: float | None = BANDWIDTH) -> Timing:
        """The built zip, from a GeoPackage to both outputs."""
        out = self._fresh()
        built = run([sys.executable, REPOSITORY / "qgis_plugin" / "build_zip.py", out])
        if built.seconds is None:
            return built
        with zipfile.ZipFile(next(out.glob("*.zip"))) as archive:
            archive.extractall(out)
        lines = out / "filaments.gpkg"
        parameters = {"BANDWIDTH": bandwidth, "OUTPUT": lines, "DENSITY": out / "density.tif"}
        timing = self._in_qgis("geofilament:extractfilaments", roads, parameters, out)
        return self._scored(timing, lines, roads)

    def _command(self, points: Path, flags: list, compiled: bool) -> tuple[Timing, Path]:
        out = self._fresh()
        env = None if compiled else {**os.environ, "NUMBA_CACHE_DIR": str(self._fresh())}
        outputs = ["-o", out / "out.gpkg", "--density", out / "out.tif"]
        command = [sys.executable, "-m", "geofilament", "extract", points, *outputs, *flags]
        return run(command, env), out / "out.gpkg"

    def command(self, roads: Roads, suffix: str, compiled: bool = True) -> Timing:
        """The whole command with the bandwidth given, from its start to both outputs on disk."""
        flags = ["--bandwidth", BANDWIDTH, *(["--crs", scenes.CRS] if suffix == ".csv" else [])]
        return self._scored(*self._command(roads.file(self.folder, suffix), flags, compiled), roads)

    def snapped(self, roads: Roads) -> Timing:
        """As `command` on a GeoPackage, with every row snapped and written too."""
        flags = ["--bandwidth", BANDWIDTH, "--snapped"]
        return self._command(roads.file(self.folder, ".gpkg"), flags, True)[0]

    def demo(self) -> Timing:
        """The whole command on a sample layer, with no options and nothing compiled yet."""
        return self._command(REPOSITORY / "sample_layers" / "roads.gpkg", [], False)[0]

    def on_sample(self, ours: bool) -> Timing:
        """The whole command on a sample layer, or only importing libraries and reading it."""
        layer = REPOSITORY / "sample_layers" / "roads.gpkg"
        reading = "import sys, geopandas, rasterio; geopandas.read_file(sys.argv[1])"
        runs = [
            self._command(layer, [], True)[0] if ours else self.python("-c", reading, str(layer))
            for _ in range(SHORT_RUNS)
        ]
        return sorted(runs, key=lambda timing: timing.seconds or 0)[SHORT_RUNS // 2]

    def python(self, *arguments: str) -> Timing:
        return run([sys.executable, *arguments])
