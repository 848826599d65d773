"""Comparing the names of columns and layers, and listing them in messages."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ...core.errors import InputError


def words(heading: str) -> list[str]:
    """The words of a heading, in lower case and without accents."""
    text = unicodedata.normalize("NFKD", heading.replace("º", " ").replace("Â°", " "))
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def key(heading: str) -> str:
    """A heading without case, accents, spaces or punctuation."""
    return "".join(words(heading))


def position(name: str, headings: Sequence[str]) -> list[int]:
    """The columns that a user means by `name`: exact matches, or else those of another case."""
    exact = [index for index, heading in enumerate(headings) if heading.strip() == name.strip()]
    folded = _fold(name)
    return exact or [index for index, heading in enumerate(headings) if _fold(heading) == folded]


def find(wanted: str, headings: Sequence[str], name: str, role: str, noun: str = "column") -> int:
    """The column with this heading or, failing that, this number."""
    found = position(wanted, headings)
    if len(found) > 1:
        raise InputError(
            f"{name} has {len(found)} {noun}s named {wanted!r}. Rename one"
            + (f", or give `{role}` its number ({found[0] + 1})." if noun == "column" else ".")
        )
    if found:
        return found[0]
    if noun == "column" and 0 < (column_number(wanted) or 0) <= len(headings):
        return int(wanted) - 1
    raise InputError(f"{name} has no {noun} {wanted!r} for `{role}`. It has: {listed(headings)}.")


def column_number(text: str | None) -> int | None:
    return int(text) or None if text and text.isascii() and text.isdigit() else None


def _fold(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", heading).casefold().split())


def listed(names: Sequence[object], most: int = 12) -> str:
    """Names for a one-line message."""
    shown = ", ".join(repr(str(name)[:60]) for name in names[:most]) or "none"
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")
