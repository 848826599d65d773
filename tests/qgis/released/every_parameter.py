"""For QGIS's Python console, written against release 0.1.0. Never change it to suit a later one.

It is given `processing`, `points` (a layer with the field w) and `folder`.
"""
# ruff: noqa: F821

shared = {"INPUT": points, "BANDWIDTH": 18, "WEIGHT": "w", "TRIM": 1, "THREADS": 1}
shared |= {"WORKING_CRS": "EPSG:32633", "CRS": "EPSG:32633"}
raster = {"PATH_BANDWIDTH": 7, "CELL_SIZE": 5, "EXTENT": "499500,500600,4999400,5000500"}
lines = {"SENSITIVITY": 1.5, "MIN_LENGTH": 30, "BOOTSTRAP": 10, "SEED": 5, "METHOD": 0}


def run(step, algorithm, values, outputs):
    files = {key: f"{folder}/{step}_{key.lower()}.{suffix}" for key, suffix in outputs.items()}
    return processing.run(f"geofilament:{algorithm}", values | files)


results = {
    "lines": run(
        "lines",
        "extractfilaments",
        shared | raster | lines | {"QUANTILE": 0.9},
        {"OUTPUT": "gpkg", "DENSITY": "tif", "NODES": "gpkg", "UNCERTAINTY": "gpkg"},
    ),
    "thinned": run(
        "thinned",
        "extractfilaments",
        {"INPUT": points, "BANDWIDTH": 18, "METHOD": 1, "QUANTILE": 0.8},
        {"OUTPUT": "gpkg"},
    ),
    "density": run(
        "density",
        "pathdensity",
        shared | raster | {"QUANTILE": 0.7},
        {"OUTPUT": "tif", "LEVEL_SET": "gpkg", "KERNEL_DENSITY": "tif"},
    ),
    "paths": run("paths", "ascentpaths", shared | {"LIMIT": 200}, {"OUTPUT": "gpkg"}),
}
