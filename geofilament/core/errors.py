"""The exceptions and the warning that geofilament raises.

A message is one line that names the cause and the cure. It writes an option as its Python name
in backticks, and the command and the plugin pass it through `respell` to show their own names.
"""

from __future__ import annotations

import re
from collections.abc import Mapping


class GeofilamentError(Exception):
    """Base of every error that geofilament raises on purpose."""


class InputError(GeofilamentError, ValueError):
    """The points, their weights or their CRS cannot be used as they are."""


class OptionError(GeofilamentError, ValueError):
    """An option has a value that is not allowed, alone or beside another option."""


class LimitError(GeofilamentError):
    """The job would outgrow the memory or a file format. The message gives a value that fits."""


class OutputError(GeofilamentError):
    """A result cannot be written where it was asked for."""


class Cancelled(GeofilamentError):
    """The progress callback returned False."""


class GeofilamentWarning(UserWarning):
    """Something was skipped, assumed or distorted, and the run went on."""


def respell(message: str, names: Mapping[str, str]) -> str:
    """Put a front end's own option names into a message. Unknown names stay as they are.

    >>> respell("Give a larger `cell_size`.", {"cell_size": "--cell-size"})
    'Give a larger --cell-size.'
    """
    return re.sub(r"`(\w+)`", lambda found: names.get(found[1], found[0]), message)
