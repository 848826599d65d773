"""Time one Python contender on a GeoDataFrame, in this process, after a warm-up.

    python -m benchmarks.speed.in_python CONTENDER POINTS.npy OPTIONS_JSON RESULT.json

A contender returns a function that gives its geometries, so that making them fit for the scorer
is not timed.
"""

from __future__ import annotations

import gc
import json
import re
import sys
import time
from collections import Counter
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from ..scenes import CRS
from .inputs import BANDWIDTH, CELL, THRESHOLD

# The best of this many runs counts; there are fewer once they have taken this many seconds.
REPEATS, PATIENCE = 5, 6.0


def _clock(stages: Counter):
    """A progress callback that adds up the seconds of each stage."""
    current, since = "input", time.perf_counter()

    def clock(fraction: float, stage: str) -> None:
        nonlocal current, since
        now = time.perf_counter()
        stages[current] += now - since
        current, since = ("output" if fraction == 1 else stage), now

    return clock


def ours(points: gpd.GeoDataFrame, stages: Counter, **options):
    import geofilament

    clock = _clock(stages)
    result = geofilament.extract(points, progress=clock, **options)
    lines = result.filaments.geometry.to_numpy()
    for _ in result.density._raster.blocks():  # They are put together only when read.
        pass
    clock(1, "")
    return lambda: lines


def kdepy(points: gpd.GeoDataFrame, stages: Counter):
    from KDEpy import FFTKDE
    from skimage.morphology import skeletonize

    from ..heatmap import skeleton_lines

    xy = shapely.get_coordinates(points.geometry.values)
    xs, ys = (np.arange(z.min() - 2 * CELL, z.max() + 2 * CELL, CELL) for z in xy.T)
    grid = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1).reshape(-1, 2)
    heat = FFTKDE(bw=BANDWIDTH).fit(xy).evaluate(grid).reshape(len(xs), len(ys))
    skeleton = skeletonize(heat > THRESHOLD * heat.mean())
    return lambda: skeleton_lines(skeleton, grid[0], CELL)


def sconce(points: gpd.GeoDataFrame, stages: Counter, starts: int):
    from sconce.EucSCMS import SCMSLog

    xy = shapely.get_coordinates(points.geometry.values)
    limits = {"eps": BANDWIDTH / 1000, "max_iter": 100, "stop_cri": "pts_diff"}
    steps = SCMSLog(xy[:starts], xy, h=BANDWIDTH, **limits)
    return lambda: shapely.points(steps[:, :, -1])


def _resident(line: str) -> int:
    return 1024 * int(re.search(rf"{line}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def measure(contender, xy: np.ndarray, options: dict) -> dict:
    points = gpd.GeoDataFrame(geometry=shapely.points(xy), crs=CRS)
    contender(points[: 50 if contender is sconce else 5000], Counter(), **options)
    linux = sys.platform == "linux"
    runs, memory = [], {}
    while len(runs) < REPEATS and sum(seconds for seconds, _ in runs) < PATIENCE:
        gc.collect()
        if linux and not runs:
            Path("/proc/self/clear_refs").write_text("5")  # Resets the high-water mark.
            before = _resident("VmRSS")
        stages, start = Counter(), time.perf_counter()
        geometries = contender(points, stages, **options)
        runs.append((time.perf_counter() - start, stages))
        if linux and not memory:
            memory = {"peak": _resident("VmHWM"), "added": _resident("VmHWM") - before}
    seconds, stages = min(runs, key=lambda run: run[0])
    return {"seconds": seconds, "stages": stages, **memory, "wkt": list(map(str, geometries()))}


if __name__ == "__main__":
    name, source, options, target = sys.argv[1:]
    contender = {f.__name__: f for f in (ours, kdepy, sconce)}[name]
    Path(target).write_text(json.dumps(measure(contender, np.load(source), json.loads(options))))
