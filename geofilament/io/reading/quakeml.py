"""QuakeML, as ObsPy and the FDSN services write it: a row for each event's preferred origin."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any
from xml.etree import ElementTree

from ...core.errors import InputError
from . import columns
from .finding.files import File
from .joining import Opened
from .request import Request

_HEADINGS = ("event", "time", "longitude", "latitude", "depth", "magnitude")
_UNITS = ("", "", "", "", "m", "")
_ROOT = re.compile(rb"<([\w.-]+:)?quakeml[\s>]")


def is_quakeml(file: File) -> bool:
    """By its root, since the suffixes .xml and .qml have other uses too."""
    start = file.start(2000)
    return start.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] == b"<" and _ROOT.search(start) is not None


def open_quakeml(file: File, request: Request) -> Opened:
    request.refuse("x", "y", "layer", because=f"{file.name} is QuakeML")
    rows = list(_events(file))
    if not any(row[2] is not None for row in rows):
        raise InputError(
            f"{file.name} holds no event with an origin. Widen the query, or download it as CSV."
        )
    layout = columns.choose(_HEADINGS, rows, request, file.name, units=_UNITS)
    batch = layout.from_rows(list(enumerate(rows, 1)), f"{file.name}, event {{}}".format)
    return Opened(layout, [partial(iter, [batch])])


def _events(file: File) -> Iterator[list[Any]]:
    try:
        with file.open() as stream:
            for _, event in ElementTree.iterparse(stream):
                # Agencies withdraw an event by this type, and leave it in the catalogue.
                if event.tag.rpartition("}")[2] == "event":
                    if event.findtext("{*}type") != "not existing":
                        origin, size = _preferred(event, "origin"), _preferred(event, "magnitude")
                        place = [_value(origin, name) for name in _HEADINGS[1:5]]
                        yield [event.get("publicID"), *place, _value(size, "mag")]
                    event.clear()  # its picks are most of a file
    except (ElementTree.ParseError, LookupError, ValueError) as error:  # or an unknown encoding
        raise file.unreadable(error) from error


def _preferred(event: ElementTree.Element, tag: str) -> ElementTree.Element | None:
    """The one that the event names, or else its first."""
    wanted = (event.findtext(f"{{*}}preferred{tag.capitalize()}ID") or "").strip()
    found = event.findall(f"{{*}}{tag}")
    return next((one for one in found if one.get("publicID") == wanted), next(iter(found), None))


def _value(element: ElementTree.Element | None, name: str) -> float | str | None:
    text = None if element is None else element.findtext(f"{{*}}{name}/{{*}}value")
    with suppress(ValueError):
        return float(text or "")
    return text and text.strip()
