"""QuakeML, as ObsPy and the FDSN services write it: a row for each event's preferred origin."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

from ....core.errors import InputError
from ..finding.files import File
from ..request import Request
from ..table import Table
from .loose_rows import loaded_table

_HEADINGS = ("event", "time", "longitude", "latitude", "depth", "magnitude")
_UNITS = ("", "", "", "", "m", "")


def tables(file: File, request: Request) -> list[Table]:
    request.refuse("x", "y", "layer", because=f"{file.name} is QuakeML")
    rows = list(enumerate(_events(file), 1))
    if not any(row[2] is not None for _, row in rows):
        raise InputError(
            f"{file.name} holds no event with an origin. Widen the query, or download it as CSV."
        )
    return [loaded_table(file.name, _HEADINGS, rows, f"{file.name}, event", units=_UNITS)]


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
