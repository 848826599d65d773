"""What GDAL does not get from GPX and KML: other encodings, files cut short, times of tracks."""

from __future__ import annotations

import io
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from xml.etree import ElementTree
from xml.parsers import expat

from ... import names
from ...finding.contents import detect_encoding
from ...finding.files import File
from ...request import LON_LAT, Request
from ...table import Table
from ..loose_rows import loaded_table
from .layer import Layer

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")
_END = re.compile(rb"</(\w+:)?(gpx|kml)>\s*(<!--.*-->\s*)?\Z", re.DOTALL)
#: The elements after which a file can be closed.
_WHOLE = ("trkpt", "rtept", "wpt", "Placemark", "coord")
#: The fields that number the tracks in the point layers of a GPX file.
_GPX_TRACKS = {
    "track_points": {"track": "track_fid", "segment": "track_seg_id", "time": "time"},
    "route_points": {"track": "route_fid"},
}


class _Markup(Layer):
    recorded = True

    def mended(self, notes: list[str]) -> Layer:
        _, changed, cut = _mended(self.file, self.encoding)
        notes += [f"{self.file.name} is cut short, and was read as far as it goes."] * cut
        return replace(self, mend=changed)

    def source(self) -> str | bytes:
        return _mended(self.file, self.encoding)[0] if self.mend else super().source()


class Gpx(_Markup):
    def may_hold_points(self) -> bool:
        return "Point" in self.kind  # Its lines repeat its points.

    def read_together(self, layers: list[Layer]) -> list[Layer]:
        return [layer for layer in layers if layer.name == "track_points"]

    def contents(self, lines: bool) -> str:
        return str(self.name).replace("_", " ")

    def table(self, request: Request, notes: Sequence[str], lines: bool | None = None) -> Table:
        table = super().table(request, notes, lines)
        own = {
            role: table.headings.index(field)
            for role, field in _GPX_TRACKS.get(str(self.name), {}).items()
            if not request.whole and (role == "time" or not request.track)
        }
        return replace(table, own=own, z="ele" if "ele" in table.headings else None)


class Kml(_Markup):
    def read_together(self, layers: list[Layer]) -> list[Layer]:
        return layers  # They are its folders.

    def sole_table(self, request: Request, notes: list[str]) -> Table | None:
        """The fixes of its gx:Tracks with their times, if they outnumber its points."""
        name, headings = self.file.name, ["longitude", "latitude", "z", "track", "time"]
        if request.layer or not all(names.position(n, headings) for n in request.named.values()):
            return None
        rows, tags = _kml_tracks(_mended(self.file, self.encoding)[0], self.file)
        if len(rows) <= tags["Point"]:
            return None
        if others := tags["Point"] + tags["LineString"]:
            notes.append(
                f"The tracks of {name} were used, not its {others:,} placemarks and other lines. "
                "For those, name their folder with `layer`."
            )
        table = loaded_table(name, headings, list(enumerate(rows, 1)), f"{name}, fix")
        own = {"track": 3, "time": 4}
        return replace(table, crs=LON_LAT, own=own, layer="gx:Track", notes=notes)


def _mended(file: File, encoding: str | None) -> tuple[bytes, bool, bool]:
    """The file as whole XML in UTF-8, whether that changed it, and whether it was cut short."""
    with file.open() as raw:
        original = raw.read()
    stated = _ENCODING.match(original)
    try:
        encoding, _ = detect_encoding(original, encoding or (stated and stated[1].decode()) or None)
    except LookupError:
        encoding = "cp1252"
    text = original.decode(encoding, "replace").rstrip("\0")
    data = text.encode()
    if data != original or not encoding.startswith("utf-8") or text[:1].isspace():
        data = _DECLARATION.sub('<?xml version="1.0" encoding="UTF-8"?>', text).lstrip().encode()
    closed = None if _END.search(data[-2000:]) else _closed(data)
    return closed or data, (closed or data) != original, closed is not None


def _closed(data: bytes) -> bytes | None:
    """Up to the last whole point, with the end tags that it then lacks. None if there is none."""
    parser = expat.ParserCreate()
    stack: list[str] = []
    last: tuple[int, list[str]] | None = None

    def end(name: str) -> None:
        nonlocal last
        stack.pop()
        if name.rpartition(":")[2] in _WHOLE:
            at = parser.CurrentByteIndex  # Past an empty element, but before an end tag.
            tag = f"</{name}".encode()
            last = data.index(b">", at) + 1 if data.startswith(tag, at) else at, stack[::-1]

    parser.StartElementHandler = lambda name, _: stack.append(name)
    parser.EndElementHandler = end
    with suppress(expat.ExpatError):
        parser.Parse(data, True)
        return None
    return last and data[: last[0]] + "".join(f"</{name}>" for name in last[1]).encode()


def _kml_tracks(data: bytes, file: File) -> tuple[list[tuple[str | None, ...]], Counter[str]]:
    """Longitude, latitude, z, track and time of each fix of a gx:Track; and a count of all tags."""
    rows: list[tuple[str | None, ...]] = []
    tags: Counter[str] = Counter()
    if not re.search(rb"<(\w+:)?Track\b", data):
        return rows, tags
    try:
        for _, element in ElementTree.iterparse(io.BytesIO(data)):
            tag = element.tag.rpartition("}")[2]
            tags[tag] += 1
            if tag == "Track":
                whens = iter([when.text for when in element.findall("{*}when")])
                for coord in element.findall("{*}coord"):
                    place = [*(coord.text or "").replace(",", " ").split(), None, None, None]
                    rows.append((*place[:3], str(tags[tag]), next(whens, None)))
                element.clear()
    except ElementTree.ParseError as error:
        raise file.unreadable(error) from error
    return rows, tags
