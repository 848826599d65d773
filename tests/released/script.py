"""A user's script for release 0.1.0, with every public name, argument and flag. Never edit it.

It writes into the current folder. `saved/` holds what it wrote under that release.
"""

import contextlib
import gc
import io
import json
import shlex
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pandas
from distributed import Client, LocalCluster
from matplotlib import pyplot

import geofilament
from geofilament import (
    Cancelled,
    Density,
    GeofilamentError,
    GeofilamentWarning,
    InputError,
    LimitError,
    OptionError,
    OutputError,
    Result,
    extract,
    path_density,
)
from geofilament.__main__ import main  # what `python -m geofilament` runs

matplotlib.use("agg")
Path("other").mkdir()

# A synthetic T of 600 and 300 m, in a text file and in a GeoPackage.
random = np.random.default_rng(0)
arms = [np.outer(random.random(n), way) for n, way in [(240, (600, 0)), (120, (0, 300))]]
xy = np.concatenate([arms[0] - (300, 0), arms[1]]) + random.normal((5e5, 5e6), 6, (360, 2))
table = pandas.DataFrame({"öst": xy[:, 0], "nord": xy[:, 1], "w": 1 + np.arange(360) % 2}).round(1)
table.to_csv("points.csv", sep=";", decimal=",", encoding="cp1252", index=False)

reading = {"x": "öst", "y": "nord", "encoding": "cp1252", "decimal": ",", "weight": "w"}
reading |= {"crs": "EPSG:32633", "layer": None}
raster = {"bandwidth": "12m", "path_bandwidth": 5, "cell_size": 10, "trim": 1, "working_crs": 32633}
raster |= {"extent": (499_600, 4_999_900, 500_400, 5_000_400)}
running = {"threads": 1, "kernels": "numpy", "progress": lambda fraction, stage: True}
lines = {"sensitivity": 1.5, "min_length": "0.05km", "method": "network", "quantile": 0.8}

result = extract("points.csv", **reading, **raster, **running, **lines, bootstrap=10, seed=3)
assert isinstance(result, Result) and "filaments" in repr(result)
assert (result.bandwidth, result.path_bandwidth, result.cell_size) == (12, 5, 10)
assert result.filaments.crs == result.nodes.crs == result.uncertainty.crs == 32633
assert 800 < result.filaments.length.sum() < 1000
assert sorted(result.nodes["kind"]) == ["end", "end", "end", "junction"]
assert 0 < len(result.paths(2, limit=20, progress=running["progress"])) <= 20
assert len(result.paths(trim=0)) > 20
assert set(result.level_set(quantile=0.7, progress=running["progress"])["quantile"]) == {0.7}
assert result.summary["n_points"] == 360

result.filaments["note"] = "mine"
result.to_file(path="lines.gpkg", layer="tee", paths=True, level_set=True, overwrite=False)
for name in ("lines.shp", "lines.geojson", "lines.fgb", "lines.parquet"):
    result.to_file(name)
result.to_file("other/lines.json")
result.to_file("other/lines.geoparquet")
result.density.to_file(path="density.tif", overwrite=True)
result.kernel_density(progress=running["progress"]).to_file("kernel.tiff")

ax = result.plot(ax=None, points=True, density=True, legend=False, figsize=(3, 3))
assert result.plot(ax) is result.density.plot(ax, legend=False, figsize=None) is ax
assert len(result.plot_panels(trim=2, quantile=0.8, figsize=(4, 4)).axes) == 4
assert extract(points=xy, crs=32633).plot_bandwidths(ax=None, figsize=(3, 2)).lines
pyplot.close("all")
assert len(extract(xy, crs=32633, bandwidth=12, method="level-set", quantile=0.5).filaments)


def run(line):
    """What the command prints. It must succeed."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(shlex.split(line)) == 0
    return printed.getvalue()


private = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
with (
    LocalCluster(n_workers=1, processes=False, scheduler_port=0, **private) as cluster,
    Client(cluster, set_as_default=False) as client,
):
    density = path_density(points="points.csv", **reading, **raster, **running, scheduler=client)
    assert len(extract(xy, crs=32633, bandwidth=12, scheduler=client).filaments) == 3
    shared = (
        "points.csv --x öst --y nord --encoding cp1252 --decimal , --weight w --crs EPSG:32633 "
        "--bandwidth 12m --path-bandwidth 5 --cell-size 10 --trim 1 --working-crs EPSG:32633 "
        "--extent 499600 4999900 500400 5000400 --threads 1 --kernels numpy --overwrite "
        f"--kernel-density other/k.tif --plot other/p.png --scheduler {cluster.scheduler_address}"
    )
    summary = run(
        f"extract {shared} --output other/out.gpkg --output-layer tee --paths --level-set 0.7 "
        "--density other/d.tif --sensitivity 1.5 --min-length 50 --method network --quantile 0.8 "
        "--bootstrap 10 --seed 3 --json"
    )
    assert run(f"density {shared} -o other/d.tif --quiet") == ""
    gc.collect()  # the commands' connections close with their results, before the cluster does
Path("summary.json").write_text(summary, encoding="utf-8")
assert json.loads(summary)["version"] == geofilament.__version__
assert run("density lines.gpkg --layer tee_nodes --bandwidth 300 -o other/n.tif -q") == ""
assert geofilament.__version__ in run("--version")
assert "--bandwidth" in run("extract --help") and "extract" in run("-h")

assert isinstance(density, Density) and density.crs == 32633 and density.unit == "1/metre"
assert density.to_array().shape == density.shape == (50, 80)
assert density.bounds == raster["extent"] and density.transform.a == density.cell_size
assert (density.bandwidth, density.path_bandwidth, density.summary["trim"]) == (12, 5, 1)

for error, attempt in [
    (InputError, lambda: extract("missing.csv")),
    (OptionError, lambda: extract(xy, bandwidth=-1)),
    (LimitError, lambda: path_density(xy, crs=32633, bandwidth=12, cell_size="0.1mm")),
    (OutputError, lambda: result.to_file("lines.shp")),
    (Cancelled, lambda: extract(xy, progress=lambda fraction, stage: False)),
]:
    try:
        attempt()
    except GeofilamentError as raised:
        assert isinstance(raised, error)
    else:
        raise AssertionError(f"no {error.__name__}")
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    assert extract(xy, crs=32633, bandwidth=12, min_length="5km").filaments.empty
assert GeofilamentWarning in {warning.category for warning in caught}
