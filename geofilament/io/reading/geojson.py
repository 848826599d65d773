"""GeoJSON that GDAL would refuse, or would read with features silently missing."""

from __future__ import annotations

import codecs
import io
import re
from typing import NamedTuple

from .dialect import detect_encoding
from .finding.files import File

SUFFIXES = (".geojson", ".json", ".geojsonl", ".geojsons")
_BLOCK_SIZE = 1 << 22  # Characters.
_GEOMETRY = re.compile(r'"geometry"\s*:\s*\{')
_QUOTED = re.compile(r'"coordinates"\s*:[\s\[]*"[-+.\d\s,\[\]"eE]*\]')
_MISCASED = re.compile(r'"type"\s*:\s*"(?!Feature")\s*(?i:feature)\s*"')
_COMMENTS = re.compile(r"\A(?:\s*//.*)+")


class GeojsonCheck(NamedTuple):
    mend_from: str | None  # The file's encoding, if it needs mending.
    geometries: int  # About as many features with a geometry as it has, and no more.


def check(file: File, encoding: str | None) -> GeojsonCheck:
    with file.open() as raw:
        encoding, _ = detect_encoding(raw.read(_BLOCK_SIZE), encoding)
    faulty, count = not encoding.lower().startswith(("utf-8", "utf8")), 0
    with file.open() as raw:
        stream = io.TextIOWrapper(raw, encoding, "replace")
        while block := stream.read(_BLOCK_SIZE):
            count += len(_GEOMETRY.findall(block))
            faulty = faulty or any(fault.search(block) for fault in (_QUOTED, _MISCASED, _COMMENTS))
    return GeojsonCheck(encoding if faulty else None, count)


def is_utf8(file: File) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with file.open() as raw:
        try:
            while block := raw.read(_BLOCK_SIZE):
                decoder.decode(block)
        except UnicodeDecodeError:
            return False
    return True


def mended(file: File, encoding: str) -> bytes:
    """The file in UTF-8, with numbers for coordinates and without leading comments."""
    with file.open() as raw:
        text = io.TextIOWrapper(raw, encoding, "replace").read()
    text = _MISCASED.sub('"type": "Feature"', _COMMENTS.sub("", text, 1))
    return _QUOTED.sub(lambda found: re.sub(r'"\+?([-.\d][^"]*)"', r"\1", found[0]), text).encode()
