"""Take the manual's screenshots: python -m tests.qgis.screenshots [FOLDER]

They show the QGIS that GEOFILAMENT_QGIS_PREFIX names. FOLDER is docs/images unless given.
"""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import geopandas as gpd
from PIL import Image

from tests.qgis.harness import Profile

REPOSITORY = Path(__file__).parents[2]


def main(folder=REPOSITORY / "docs" / "images"):
    stem = gpd.read_file(REPOSITORY / "sample_layers" / "true_lines" / "river.gpkg").to_crs(3857)
    outlet = "{:.0f},{:.0f} [EPSG:3857]".format(*stem.geometry[0].coords[0])
    scenes = {
        "roads": ("tracks", {"TRACK": "trip", "TIME": "time"}),
        "rivers": ("river", {"OUTLET": outlet}),
        "faults": ("quakes", {"DEPTH": "depth"}),
        "measure": (
            "tracks",
            {"LINES": "old_map", "TRACK": "trip", "TIME": "time", "SNAPPED": None},
        ),
    }
    with tempfile.TemporaryDirectory() as scratch:
        build = [sys.executable, REPOSITORY / "qgis_plugin" / "build_zip.py", scratch]
        profile = Profile(Path(scratch, "profile"))
        with zipfile.ZipFile(subprocess.check_output(build, text=True).strip()) as archive:
            archive.extractall(profile.plugins)
        with profile.desktop() as desktop:
            for name, (layer, values) in scenes.items():
                path = Path(folder, f"qgis-{name}.png").resolve()
                desktop.reset()
                desktop.click_menu("Load Sample Layers")
                print(desktop.photograph_run(name, layer, values, path))
                small = Image.open(path).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
                small.save(path, optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
