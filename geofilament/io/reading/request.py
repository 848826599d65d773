"""What the user said about the input, and how it is weighed against what the input says."""

from __future__ import annotations

import codecs
from dataclasses import dataclass
from typing import Any

from ...core.errors import InputError, OptionError
from ...core.points.times import check_format
from ..geodesy import crs_name, crs_text, parse_crs

LON_LAT = "EPSG:4326"
#: The options that name a field.
ROLES = ("weight", "track", "time", "date", "depth", "elevation")


@dataclass(frozen=True)
class Request:
    crs: str | None = None
    weight: str | None = None
    layer: str | None = None
    x: str | None = None
    y: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    track: str | None = None
    time: str | None = None
    date: str | None = None
    time_format: str | None = None
    depth: str | None = None
    elevation: str | None = None
    layers: tuple[str, ...] = ()  # Several. Each is opened in turn, as `layer`.
    whole: bool = False  # Whether batches are to carry all the columns of their rows.

    def __post_init__(self) -> None:
        if self.y is not None and self.x is None:
            raise OptionError("`y` needs `x` as well.")
        if self.x is not None and self.x == self.y:
            raise OptionError(f"`x` and `y` name the same column, {self.x!r}.")
        check_format(self.time_format)
        if self.decimal not in (None, ".", ","):
            raise OptionError(f"`decimal` must be '.' or ',', not {self.decimal!r}.")
        if self.encoding is not None:
            try:
                codecs.decode(b"test", self.encoding, "replace").isprintable()
            except (LookupError, ValueError, TypeError, AttributeError, AssertionError):
                raise OptionError(
                    f"`encoding` must be a text encoding such as utf-8, cp1252 or "
                    f"shift_jis, not {self.encoding!r}."
                ) from None

    @property
    def geographic(self) -> bool:
        return self.crs is not None and parse_crs(self.crs).is_geographic

    @property
    def named(self) -> dict[str, str]:
        """The field that is named for each of ROLES, if any."""
        return {role: name for role in ROLES if (name := getattr(self, role)) is not None}

    def means_z(self, role: str) -> bool:
        return role in ("depth", "elevation") and self.named.get(role) in ("z", "Z")

    def refuse(self, *names: str, because: str) -> None:
        """An option that would be ignored is a misunderstanding, so it is an error."""
        for name in names:
            if getattr(self, name) is not None:
                raise OptionError(f"`{name}` does not apply: {because}.")

    def settle_crs(self, stated: Any, name: str) -> tuple[str | None, tuple[str, ...]]:
        """The CRS to use and any warning, given the one that the input states (or None)."""
        if stated is None:
            return self.crs, ()
        try:
            stated = crs_text(stated)
        except InputError:
            if self.crs is not None:
                return self.crs, ()
            raise InputError(
                f"The CRS of {name} is not understood. Give the right one with `crs`."
            ) from None
        if self.crs is None or same_crs(stated, self.crs):
            return stated, ()
        return self.crs, (
            f"{name} states the CRS {crs_name(stated)}, but its coordinates were taken "
            f"unchanged as {crs_name(self.crs)}: `crs` does not reproject.",
        )


def same_crs(first: str | None, second: str | None) -> bool:
    if first is None or second is None or first == second:
        return first == second
    return parse_crs(first).to_2d().equals(parse_crs(second).to_2d(), ignore_axis_order=True)
