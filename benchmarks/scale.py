"""Time and peak memory of the command on Parquet files of growing size.

    python -m benchmarks.scale [--points 1e6 1e7 1e8] [--towns 9] [--workers 2] [--folder DIR]

With `--workers`, each size is also run on a local Dask cluster, and again with one worker killed
halfway.

The points are synthetic: copies of the `roads` scene side by side, drawn afresh for each row
group, in no spatial order, which is the hard case for binning. The ground stays the same as the
points grow. Files take 16 bytes a point and are removed afterwards. Needs psutil.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from benchmarks import scenes, score

ROW_GROUP = 1_000_000
FILE_ROWS = 10 * ROW_GROUP
# Metres between neighbouring towns' streets.
GAP = 500.0
# Places along the streets from which the points are scattered; far closer than the scatter.
ANCHORS = 500_000
BACKGROUND_SHARE = 0.05
# Seconds between looks at the memory in use.
WATCH = 0.05


def streets(towns: int) -> tuple[np.ndarray, scenes.Scene]:
    """The offset of each town, and the scene that they are copies of."""
    scene = scenes.make("roads", 1)
    pitch = np.ptp(shapely.get_coordinates(scene.truth), axis=0) + GAP
    across = math.ceil(math.sqrt(towns))
    return np.array([divmod(town, across) for town in range(towns)]) * pitch, scene


def write_points(folder: Path, count: int, towns: int) -> None:
    offsets, scene = streets(towns)
    rng = np.random.default_rng(0)
    anchors = scenes.scatter(rng, list(scene.truth), 1.0, ANCHORS, 0.0)
    low, high = anchors.min(axis=0), anchors.max(axis=0)
    schema = pa.schema([("x", pa.float64()), ("y", pa.float64())])
    folder.mkdir()
    for first in range(0, count, FILE_ROWS):
        path = folder / f"points-{first // FILE_ROWS:04}.parquet"
        with pq.ParquetWriter(path, schema, use_dictionary=False) as writer:
            for start in range(first, min(first + FILE_ROWS, count), ROW_GROUP):
                n = min(ROW_GROUP, count - start)
                xy = anchors[rng.integers(ANCHORS, size=n)] + rng.normal(0, scene.sigma, (n, 2))
                lost = rng.random(n) < BACKGROUND_SHARE
                xy[lost] = rng.uniform(low, high, (lost.sum(), 2))
                xy += offsets[rng.integers(towns, size=n)]
                writer.write_table(pa.table({"x": xy[:, 0], "y": xy[:, 1]}))


def measure(
    arguments: list[str], workers: list[int], kill_at: float = math.inf, name: str = "extract"
) -> tuple[dict, float, int, int]:
    """The summary, the seconds, and the peak resident bytes of the command and of any worker."""
    command = [sys.executable, "-m", "geofilament", name, *arguments, "--json", "--quiet"]
    with tempfile.TemporaryFile("w+") as printed:
        began = time.perf_counter()
        child = psutil.Popen(command, stdout=printed)
        watched, peaks = [child, *map(psutil.Process, workers)], [0] * (len(workers) + 1)
        while child.poll() is None:
            if time.perf_counter() - began > kill_at:
                watched[-1].kill()
                kill_at = math.inf
            for i, process in enumerate(watched):
                with contextlib.suppress(psutil.Error, OSError):
                    peaks[i] = max(peaks[i], _peak(process))
            time.sleep(WATCH)
        seconds = time.perf_counter() - began
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command)
        printed.seek(0)
        return json.load(printed), seconds, peaks[0], max(peaks[1:], default=0)


def _peak(process: psutil.Process) -> int:
    """Linux keeps a high-water mark, which misses no spike; elsewhere, what is resident now."""
    if psutil.LINUX:
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return 1024 * int(line.split()[1])
    return process.memory_info().rss


@contextlib.contextmanager
def cluster(workers: int) -> Iterator[tuple[list[str], list[int]]]:
    """The flags that send the command to a fresh cluster on this machine, and its workers' ids."""
    if not workers:
        yield [], []
        return
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as local,
        Client(local) as client,
    ):
        ids = client.run(lambda: psutil.Process().pid)
        yield ["--scheduler", local.scheduler_address], list(ids.values())


def f1(found: np.ndarray, towns: int) -> float:
    offsets, scene = streets(towns)
    truth = [shapely.transform(scene.truth, lambda xy, by=by: xy + by) for by in offsets]
    return score.score(found, np.concatenate(truth), scene.tolerance, quick=True)["f1"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=float, nargs="+", default=[1e6, 1e7, 1e8])
    parser.add_argument("--towns", type=int, default=9, help="copies of the scene")
    parser.add_argument("--bandwidth", default="12", help="metres, or 'auto'")
    parser.add_argument("--workers", type=int, default=0, help="also run on a local Dask cluster")
    parser.add_argument("--folder", help="where to put the files; default: the temporary folder")
    args = parser.parse_args()

    print("| Points | Run | Seconds | Peak MiB | Of a worker | F1 | Furthest from streamed, m |")
    print("|---:|---|---:|---:|---:|---:|---:|")
    runs = [("streamed", 0, math.inf)]
    if args.workers:
        runs += [("Dask", args.workers, math.inf), ("Dask, a worker killed", args.workers, 1 / 2)]
    for count in map(int, args.points):
        with tempfile.TemporaryDirectory(dir=args.folder) as name:
            points, lines, raster = (Path(name, file) for file in ("points", "out.gpkg", "out.tif"))
            write_points(points, count, args.towns)
            arguments = [str(points), "--crs", scenes.CRS, "-o", str(lines)]
            arguments += ["--density", str(raster), "--overwrite"]
            if args.bandwidth != "auto":
                arguments += ["--bandwidth", args.bandwidth]
            seconds, results = math.inf, []
            for title, size, share in runs:
                with cluster(size) as (flags, ids):
                    summary, seconds, *peaks = measure(arguments + flags, ids, share * seconds)
                results.append(gpd.read_file(lines, layer="filaments").geometry.to_numpy())
                apart = shapely.hausdorff_distance(
                    *map(shapely.multilinestrings, (results[0], results[-1]))
                )
                cells = [f"{summary['n_points']:,}", title, f"{seconds:.1f}"]
                cells += [f"{peak / 2**20:,.0f}" if peak else "" for peak in peaks]
                cells += [f"{f1(results[-1], args.towns):.3f}", f"{apart:.2g}"]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
