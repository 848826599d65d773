"""The kinds of line. Everything outside a kind's own package learns of it from here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import Any, NamedTuple

from ..errors import OptionError
from .options import OPTIONS


class Kind(NamedTuple):
    label: str
    columns: tuple[str, ...] = ()
    """The options that name its fields of the points. The first implies the kind even where the
    format holds it unasked, as GPX holds tracks."""
    options: tuple[str, ...] = ()
    """Its other options."""
    fields: Mapping[str, tuple[str, ...]] = {}
    """What it may add to each layer that all kinds have."""
    layers: Mapping[str, str] = {}
    """Its own layers, each with the column that it needs."""
    search: Callable[..., Any] | None = None
    """search(found, source, binned, progress) takes and returns `Findings`."""
    starts_from_ridges: bool = True
    """Whether `found` holds the lines of the general search, or nothing."""
    measure: Callable[..., Any] | None = None
    """Like `search`, for lines that are given: it adds the kind's fields, and moves nothing."""
    vehicles: bool = False
    """Whether tracks are matched to the lines as a whole, and cut at pauses."""
    network: bool = True
    """Whether new lines are joined to the known lines that they end near."""
    share: float = 5
    """The part of the progress bar that its search takes, where the general one takes 6."""
    colours: tuple[str, str] = ("#40e0ff", "#082848")
    """Of a line and of its casing. They must show on the density, on white and on photographs."""
    rose: bool = False
    """Whether the report has a rose diagram."""


def _later(module: str, function: str) -> Callable[..., Any]:
    """A function of the core that is imported only when it is called, as it needs scipy."""

    def call(*arguments: Any) -> Any:
        return getattr(import_module(f"..{module}", __package__), function)(*arguments)

    return call


# QGIS models store a kind by its position, so a new one goes last.
KINDS = {
    "any": Kind("Any"),
    "roads": Kind(
        "Roads",
        columns=("track", "time"),
        options=("date", "time_format", "min_tracks", "overpasses", "oneway"),
        fields={
            "filaments": (
                "n_tracks",
                "n_forward",
                "n_backward",
                "oneway",
                "speed_kmh",
                "time_fwd_s",
                "time_bwd_s",
            )
        },
        search=_later("tracks.refine", "refine"),
        measure=_later("tracks.on_map", "measure"),
        vehicles=True,
        colours=("#fff3b0", "#33312e"),
    ),
    "rivers": Kind(
        "Rivers",
        columns=("elevation", "track", "time"),
        options=("outlet", "outlet_at", "date", "time_format"),
        fields={
            "filaments": ("stream_order", "outlet_m"),
            "nodes": ("outlet_m",),
            "snapped": ("outlet_m",),
            "steps": ("upstream_m",),
        },
        search=_later("rivers.refine", "refine"),
        measure=_later("rivers.refine", "measure"),
        colours=("#2b8cff", "#ffffff"),
    ),
    "faults": Kind(
        "Faults",
        columns=("depth",),
        options=("depth_unit", "dip"),
        fields={
            "filaments": ("plane", "strike", "dip", "trace", "doubtful", "dip_err"),
            "snapped": ("plane",),
        },
        layers={"planes": "depth"},
        search=_later("faults.refine", "refine"),
        starts_from_ridges=False,
        network=False,
        share=25,
        colours=("#7a1010", "#ffffff"),
        rose=True,
    ),
}


def choices(option: str) -> Mapping[str, str]:
    """The values of an option that is a choice, in their fixed order, with their labels."""
    allowed: Mapping[str, str] | None = OPTIONS[option].allowed
    return allowed or {name: kind.label for name, kind in KINDS.items()}


def kinds_of(option: str) -> list[str]:
    """The kinds that an option is for; none if it is for all."""
    return [name for name, kind in KINDS.items() if option in (*kind.columns, *kind.options)]


def implied_kind(chosen: str, given: Iterable[str]) -> str:
    """The first kind that takes all the `given` options, unless one is `chosen`."""
    left, because = list(KINDS) if chosen == "any" else [chosen], f"`kind` is {chosen!r}"
    for option in filter(kinds_of, given):
        fitting = [name for name in kinds_of(option) if name in left]
        if not fitting:
            raise OptionError(
                f"`{option}` is for {' or '.join(kinds_of(option))}, but {because}. "
                "Leave one of them out."
            )
        if fitting != left:
            left, because = fitting, f"`{option}` is for {' or '.join(fitting)}"
    return left[0]


def own_layers(columns: Iterable[str]) -> list[str]:
    """The kinds' own layers that a run with these columns has."""
    needs = {layer: column for kind in KINDS.values() for layer, column in kind.layers.items()}
    return [layer for layer, column in needs.items() if column in set(columns)]
