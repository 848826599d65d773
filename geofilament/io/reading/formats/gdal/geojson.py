"""GeoJSON that GDAL would refuse, or would read with features silently missing."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .....core.errors import InputError
from ...finding.contents import detect_encoding
from ...finding.files import File
from ...request import Request
from ...table import Table
from .layer import UNKNOWN_FORMAT, Layer

_BLOCK_SIZE = 1 << 22  # Characters.
_GEOMETRY = re.compile(r'"geometry"\s*:\s*\{')
_QUOTED = re.compile(r'"coordinates"\s*:[\s\[]*"[-+.\d\s,\[\]"eE]*\]')
_MISCASED = re.compile(r'"type"\s*:\s*"(?!Feature")\s*(?i:feature)\s*"')
_COMMENTS = re.compile(r"\A(?:\s*//.*)+")


@dataclass(frozen=True)
class GeoJson(Layer):
    promised: int = 0  # About as many features with a geometry as it has, and no more.

    suffixes = (".geojson", ".json", ".geojsonl", ".geojsons")

    def sole_table(self, request: Request, notes: list[str]) -> Table:
        """Listing its one layer would parse the whole file."""
        encoding, _ = detect_encoding(self.file.start(_BLOCK_SIZE), self.encoding)
        faulty, count = not encoding.lower().startswith(("utf-8", "utf8")), 0
        with self.file.open() as raw:
            stream = io.TextIOWrapper(raw, encoding, "replace")
            while block := stream.read(_BLOCK_SIZE):
                count += len(_GEOMETRY.findall(block))
                faulty = faulty or any(one.search(block) for one in (_QUOTED, _MISCASED, _COMMENTS))
        return replace(self, encoding=encoding, mend=faulty, promised=count).table(request, notes)

    def source(self) -> str | bytes:
        return _mended(self.file, self.encoding) if self.mend else super().source()

    def stream_options(self, fields: Sequence[str] | None) -> dict[str, Any]:
        own = {} if fields is None else {"DATE_AS_STRING": True}  # GDAL drops a zone such as EDT.
        return super().stream_options(fields) | own

    def info(self, notes: list[str]) -> dict[str, Any]:
        info = super().info(notes)
        if 0 <= info["features"] < self.promised:
            cure = 'Each feature must have "type": "Feature".'
            some = f"of the {self.promised:,} geometries in {self.file.name}"
            if info["features"] == 0:
                raise InputError(f"None {some} could be read. {cure}")
            notes.append(f"Only {info['features']:,} {some} were read. {cure}")
        return info

    def explain(self, error: Exception) -> InputError:
        name = self.file.name
        if UNKNOWN_FORMAT in str(error):
            return InputError(
                f'{name} is not GeoJSON, which begins like {{"type": "FeatureCollection". '
                "If it is a table of coordinates, save it as CSV."
            )
        if isinstance(error, UnicodeDecodeError) or _is_utf8(self.file):
            return super().explain(error)
        return InputError(
            f"{name} cannot be read, and is not in UTF-8, as GeoJSON should be. "
            "Save it as UTF-8, or name its encoding with `encoding`."
        )


def _is_utf8(file: File) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with file.open() as raw:
        try:
            while block := raw.read(_BLOCK_SIZE):
                decoder.decode(block)
        except UnicodeDecodeError:
            return False
    return True


def _mended(file: File, encoding: str | None) -> bytes:
    """The file in UTF-8, with numbers for coordinates and without leading comments."""
    with file.open() as raw:
        text = io.TextIOWrapper(raw, encoding, "replace").read()
    text = _MISCASED.sub('"type": "Feature"', _COMMENTS.sub("", text, 1))
    return _QUOTED.sub(lambda found: re.sub(r'"\+?([-.\d][^"]*)"', r"\1", found[0]), text).encode()
