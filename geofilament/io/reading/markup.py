"""What GDAL does not get from GPX and KML: other encodings, files cut short, times of tracks."""

from __future__ import annotations

import io
import re
from collections import Counter
from contextlib import suppress
from xml.etree import ElementTree
from xml.parsers import expat

from .dialect import detect_encoding
from .finding.files import File

SUFFIXES = (".gpx", ".kml")
_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")
_END = re.compile(rb"</(\w+:)?(gpx|kml)>\s*(<!--.*-->\s*)?\Z", re.DOTALL)
#: The elements after which a file can be closed.
_WHOLE = ("trkpt", "rtept", "wpt", "Placemark", "coord")


def mended(file: File, encoding: str | None) -> tuple[bytes, bool, bool]:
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


def kml_tracks(data: bytes, file: File) -> tuple[list[tuple[str | None, ...]], Counter[str]]:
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
