"""What the search for lines hands on, whatever their kind."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..structures.graph import Graph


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
    planes: Any = None
    """Fault planes, as `faults.planes.Planes`, if the points have depths."""
    too_short: bool = False
    """Whether `min_length` removed all the lines of a search of the kind's own."""
