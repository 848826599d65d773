"""Paths as GDAL takes them, and its errors and warnings in our words."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from pyogrio.util import vsi_path

from .....core.errors import InputError
from ...finding.files import File

UNKNOWN_FORMAT = "not recognized as"
#: Warnings about M values and feature ids, neither of which is used.
_HARMLESS = re.compile(r"Measured \(M\)|Several features with id|non conformant file extension")
#: How pyogrio passes on a message that quotes bytes which are no text.
_RAW_BYTES = re.compile(r"Could not decode error message.*?Raw error: b(.)([^\\(]*).*\1")


def gdal_path(file: File) -> str:
    path = str(file.path)
    if file.member:
        path = f"/vsizip/{{{path}}}/{file.member}"
    if file.compressed:
        if not path.lower().endswith(".gz"):
            raise InputError(f"{file.name} is compressed. Unpack it first.")
        return f"/vsigzip/{path}"
    # pyogrio reads a path as a URL, and so cuts it at a "!" or a ";". It leaves this form alone.
    return path if file.member or vsi_path(path) == path else f"/vsisubfile/0,{path}"


def explain(error: Exception, file: File) -> InputError:
    if isinstance(error, UnicodeDecodeError):
        return InputError(
            f"The names in {file.name} are not in the encoding that it states. Give `encoding`."
        )
    if "SHAPE_RESTORE_SHX" in str(error):
        return InputError(
            f"{file.name} lacks its .shx file. A shapefile is several files (.shp, .shx, .dbf "
            "and .prj): copy them all."
        )
    if UNKNOWN_FORMAT in str(error):
        return file.unreadable("it is in no known format of points")
    return file.unreadable(_RAW_BYTES.sub(r"\2", str(error)))


def ignore_harmless(module: str) -> None:
    """For warnings that come while a stream is read, on any thread."""
    warnings.filterwarnings("ignore", f".*({_HARMLESS.pattern})", RuntimeWarning, module)


@contextmanager
def gdal_warnings() -> Iterator[list[str]]:
    """Collects, in place of showing them, the warnings that may bear on the points."""
    said: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield said
    texts = (str(one.message) for one in caught if one.category is RuntimeWarning)
    said += dict.fromkeys(" ".join(text.split()) for text in texts if not _HARMLESS.search(text))
