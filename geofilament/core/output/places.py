"""Where an output may go: the rules that the library and the plugin both apply before a run."""

from __future__ import annotations

import os
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from ..errors import OutputError
from . import staging
from .styles.qml import may_replace

# The table in which QGIS looks for a layer's default style.
STYLES = "layer_styles"
# How the names begin that a GeoPackage keeps for itself.
_RESERVED_NAMES = ("gpkg", "sqlite_", "rtree_", STYLES)
_SHAPEFILE = (".shp", ".shx", ".dbf")


class Place(NamedTuple):
    """A layer in a file or, with no `layer`, all of the file."""

    path: Path
    layer: str = ""

    def overlaps(self, other: Place) -> bool:
        """Whether writing the one changes the other, under whatever name, link or part."""
        one, two = self.path, other.path
        if one.suffix.lower() in _SHAPEFILE and two.suffix.lower() in _SHAPEFILE:
            one, two = one.with_suffix(".shp"), two.with_suffix(".shp")
        if self.layer and other.layer and folded(self.layer) != folded(other.layer):
            return False
        if one.exists() and two.exists():
            return one.samefile(two)
        return os.path.normcase(real(one)) == os.path.normcase(real(two))


def real(path: Path) -> Path:
    """The absolute path with links followed, so that a link's file is replaced, not the link."""
    return Path(os.path.realpath(path))


def folded(name: str) -> bytes:
    """The name as SQLite compares it: without case, for ASCII letters only."""
    return name.encode(errors="replace").lower()


def is_reserved(layer: str) -> bool:
    """Whether a GeoPackage needs this name, or those that begin with it, for its own tables."""
    return f"{layer}_".lower().startswith(_RESERVED_NAMES)


def check_writable(path: Path, in_place: bool = False) -> None:
    """Raise OutputError unless the file can be made or replaced; if `in_place`, changed."""

    def refusal(reason: str, file: Path = path) -> OutputError:
        return OutputError(f"Cannot write '{file}': {reason}.")

    final = real(path)
    try:
        if not final.parent.is_dir():
            raise refusal(f"there is no folder '{final.parent}'. Create it first")
        # Only trying tells the truth about access lists and read-only mounts. Not with tempfile,
        # which on Windows takes a refusal for a name that is in use, and tries others for hours.
        with ExitStack() as cleanup:
            staging.new_folder(final, cleanup)
        files = list(filter(Path.exists, (path, *staging.parts_of(final))))
    except OSError as error:
        raise refusal(error.strerror or str(error)) from error
    for file in files:
        if not file.is_file():
            kind = "a folder" if file.is_dir() else "not a plain file"
            raise refusal(f"it is {kind}. Give another name", file)
        if not os.access(file, os.W_OK):
            raise refusal("it is read-only. Give another name", file)
        if os.name == "nt" and not in_place:
            try:
                os.replace(file, file)  # fails if the file is open, as replacing it later would
            except OSError as error:
                cure = "Close it, or remove its layer from the project, or give another name"
                raise refusal(f"it is open. {cure}", file) from error


def style_file(raster: Path) -> Path | None:
    """Where a raster's QGIS style goes, or None if that place holds anything but an earlier one."""
    style = (real(raster) if raster.is_symlink() else raster).with_suffix(".qml")
    if not os.path.lexists(style):
        return style
    usable = style.is_file() and os.access(style, os.R_OK | os.W_OK)
    return style if usable and may_replace(style.read_text("utf-8", "replace")) else None
