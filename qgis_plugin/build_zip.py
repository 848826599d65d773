"""Pack the plugin, with its own copy of the core and the manual, into a zip that QGIS can install.

python qgis_plugin/build_zip.py [FOLDER]        FOLDER is dist/ unless given
"""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

import build_manual

REPOSITORY = Path(__file__).resolve().parents[1]
# Not "geofilament", which would shadow the pip package in QGIS's Python console.
PACKAGE = "geofilament_qgis"
SAMPLE_SUFFIXES = ".csv", ".fgb", ".geojson", ".gpkg"


def contents() -> dict[str, Path]:
    """The source of each file, by its path inside the plugin's folder."""
    plugin, library = REPOSITORY / "qgis_plugin", REPOSITORY / "geofilament"
    files = {name: REPOSITORY / name for name in ("metadata.txt", "LICENSE")}
    samples = sorted((REPOSITORY / "sample_layers").iterdir())
    files.update({f"samples/{p.name}": p for p in samples if p.suffix in SAMPLE_SUFFIXES})
    for root, pattern in [
        (plugin, "**/*.py"),
        (plugin, "*.svg"),
        (plugin, "i18n/*.qm"),
        (library, "core/**/*.py"),
    ]:
        files.update({path.relative_to(root).as_posix(): path for path in root.glob(pattern)})
    del files["build_zip.py"], files["build_manual.py"]
    return files


def build(folder: Path) -> Path:
    """Write the zip. The same sources always give the same bytes."""
    metadata = configparser.ConfigParser()
    metadata.read(REPOSITORY / "metadata.txt", encoding="utf-8")
    target = folder / f"{PACKAGE}-{metadata['general']['version']}.zip"
    files = {name: path.read_bytes() for name, path in contents().items()}
    files.update({f"manual/{name}": data for name, data in build_manual.files(REPOSITORY).items()})
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w") as archive:
        for name, data in sorted(files.items()):
            entry = zipfile.ZipInfo(f"{PACKAGE}/{name}")
            entry.external_attr = 0o100644 << 16  # a plain file that everyone can read
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else REPOSITORY / "dist"))
