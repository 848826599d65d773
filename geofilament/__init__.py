"""Find the roads, rivers and faults in point data.

>>> import geofilament
>>> result = geofilament.extract("sample_layers/roads.gpkg")
>>> result.to_file("roads.gpkg")
>>> result.density.to_file("roads.tif")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.errors import (
    Cancelled,
    GeofilamentError,
    GeofilamentWarning,
    InputError,
    LimitError,
    OptionError,
    OutputError,
)

if TYPE_CHECKING:
    from ._api import extract, measure, path_density
    from ._result import Density, Result

__version__ = "0.3.0"

__all__ = [
    "Cancelled",
    "Density",
    "GeofilamentError",
    "GeofilamentWarning",
    "InputError",
    "LimitError",
    "OptionError",
    "OutputError",
    "Result",
    "extract",
    "measure",
    "path_density",
]

# These load numpy, scipy and GDAL, which takes a second, so each waits until it is used.
_LAZY = dict.fromkeys(("extract", "measure", "path_density"), "._api")
_LAZY.update(Density="._result", Result="._result")


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
