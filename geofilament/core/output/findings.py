"""What the search for lines hands on, whatever their kind."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..structures.graph import Graph
from .schema import Layer
from .snapping import Groups

# What is measured along a line, and so goes stale when a kind moves it.
MEASURES = ("evidence", "support", "width", "gap")


@dataclass(frozen=True)
class Findings:
    """Lines and round clusters, in the frame's space."""

    lines: Graph
    clusters: Graph
    facts: dict[str, Any] = field(default_factory=dict)
    """Entries for the summary, which JSON can hold."""
    remarks: tuple[str, ...] = ()
    """Lines for people, which follow the count of the filaments."""
    warnings: tuple[str, ...] = ()
    groups: Groups | None = None
    too_short: bool = False
    """Whether `min_length` removed all the lines of a search of the kind's own."""
    layers: tuple[Layer, ...] = ()
    """The kind's own."""
    unmeasured: tuple[str, ...] = ()
    """The values of the lines that are still to be measured against the points."""
    lines_only: bool = False
    """Asks a kind's search for its lines alone. They are measured once they have joined a map."""
    reach: float | None = None
    """On a map: the farthest that a point may lie from its line."""
