"""Which headings name coordinates."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from ..names import key, words


def _word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_LONGITUDE = (
    "longitude lon long lng longit longitud longitudine lange laenge langengrad laengengrad"
)
_LATITUDE = "latitude lat latit latitud latitudine breite breitengrad"
_DEGREES = "degrees"
#: Word -> (axis, family). Only names of one family make a pair, so a count "n" is no rival to "y".
_AXES = {
    word: (axis, family)
    for words, axis, family in (
        (_LONGITUDE + " долгота 经度 経度 經度 경도", "x", _DEGREES),
        (_LATITUDE + " широта 纬度 緯度 위도", "y", _DEGREES),
        ("x", "x", "axes"),
        ("y", "y", "axes"),
        ("easting eastings east rechtswert ostwert", "x", "grid"),
        ("northing northings north hochwert nordwert", "y", "grid"),
        ("e", "x", "initials"),
        ("n", "y", "initials"),
    )
    for word in unicodedata.normalize("NFKD", words).split()
}
#: Words that leave the meaning alone, as in decimalLongitude, POINT_X and "lat (deg N)".
_FILLER = _word_set(
    "deg degs degree degrees dd dms dec decimal wgs wgs84 84 4326 coord coords coordinate "
    "coordinates koordinate point pos position location gps geo geographic utm m metres "
    "meters ft feet in e n w s east north west south o oeste ouest ovest ost este est sur sud "
    "norte nord"
)
#: Words that make it another quantity, as in latitudeError.
_OTHER_QUANTITY = _word_set(
    "err error sd std sigma unc uncertainty accuracy min mins minute minutes max sec secs "
    "seconds dir ref hem hemisphere speed velocity vel accel acceleration"
)
_GLUED = re.compile(r"(decimal|dec|dd|gps|utm|point|pos)?(.+?)(coordinate|coord|dd|deg|pos|utm)?")
_ANGLE_PART = re.compile(
    r"(?:lat|latitude|lon|long|longitude)(?:(d|dd|deg|degrees)|(m|mm|min)|s|ss)"
)
GEOMETRY = frozenset({"wkt", "geometry", "geom", "thegeom", "wkbgeometry", "wkb", "shape", "point"})


class Meaning(NamedTuple):
    axis: str
    family: str
    rest: tuple[str, ...]  # Its other words, such as "pickup".

    @property
    def degrees(self) -> bool:
        return self.family == _DEGREES


class Pair(NamedTuple):
    """Two columns that may be the coordinates."""

    x: int
    y: int
    degrees: bool
    plain: bool  # "lon" and "lat", as opposed to "pickup_lon" and "pickup_lat"


def meaning(heading: str) -> Meaning | None:
    """Which coordinate a heading names, if any."""
    found = words(re.sub(r"\(.*?\)|\[.*?\]", " ", heading)) or words(heading)
    if key(heading) in _AXES:
        found = [key(heading)]
    elif len(found) == 1 and found[0] not in _AXES and (glued := _GLUED.fullmatch(found[0])):
        found = [glued[2]]
    named = [word for word in found if word in _AXES]
    if not named or _OTHER_QUANTITY.intersection(words(heading)):
        return None
    # In "Longitude E" and "X (east)" the compass word only qualifies the name.
    name = min(named, key=lambda word: (_AXES[word][1] != _DEGREES, word in _FILLER))
    axis, family = _AXES[name]
    rest = [word for word in found if word not in _FILLER and _AXES.get(word, "-")[0] != axis]
    if rest and name in _FILLER:
        return None
    return Meaning(axis, family, tuple(rest))


def pairs(headings: Sequence[str]) -> list[Pair]:
    """All pairs of columns whose names belong together."""
    parts = minutes_and_seconds(headings)
    meanings = [
        (index, found)
        for index, name in enumerate(headings)
        if name not in parts and (found := meaning(name))
    ]
    return [
        Pair(x, y, first.degrees, not first.rest)
        for (x, first), (y, second) in product(meanings, repeat=2)
        if (first.axis, second.axis) == ("x", "y") and first[1:] == second[1:]
    ]


def plain_degrees(headings: Sequence[str]) -> Pair | None:
    """The first pair that is named simply longitude and latitude."""
    return next((pair for pair in pairs(headings) if pair.degrees and pair.plain), None)


def counts_backwards(heading: str, role: str) -> bool:
    """Whether a heading says that positive is west or south, as "Longitude (°W)" does."""
    found = set(words(heading))
    # O is west in the Romance languages, and east in German.
    west = {"w", "west", "oeste", "ouest", "ovest"} | ({"o"} if "lon" in key(heading) else set())
    back, forth = (
        (west, {"e", "east"}) if role == "x" else ({"s", "south", "sur", "sud"}, {"n", "north"})
    )
    named = meaning(heading)
    return bool(
        named and named.degrees and found & back and not found & (forth | {"negative", "neg"})
    )


def minutes_and_seconds(headings: Sequence[str]) -> list[str]:
    """The headings of the minutes of angles, and of their seconds."""
    parts = {name: found for name in headings if (found := _ANGLE_PART.fullmatch(key(name)))}
    # Alone, "lat_m" may be in metres and "lat_s" may count south.
    if any(found[1] for found in parts.values()) and any(found[2] for found in parts.values()):
        return [name for name, found in parts.items() if not found[1]]
    minutes = {"min", "mins", "minute", "minutes"}
    return [name for name in headings if minutes & set(words(name)) and _is_angle(name)]


def _is_angle(heading: str) -> bool:
    return any(_AXES[word][1] == _DEGREES for word in words(heading) if word in _AXES)
