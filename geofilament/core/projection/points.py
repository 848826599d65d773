"""Points with all that a step on a network needs in order to read them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..compute.engine import Engine
from ..points.crs_info import CrsInfo
from ..points.outliers import Ball
from ..points.scan import usable_batches
from ..points.source import Part, PointSource
from .working_crs import Frame


class Placing(NamedTuple):
    """What a task needs to put the rows of a part into space. Those outside `kept` are strays."""

    frame: Frame
    info: CrsInfo | None
    kept: Ball

    def batches(self, part: Part) -> Iterator[tuple[np.ndarray, Mapping[str, np.ndarray]]]:
        """The places of the usable rows, and their values."""
        for (xy, _, values), _ in usable_batches(part, self.info):
            if len(xy):
                space = self.frame.to_space(xy)
                kept = self.kept.holds(space)
                yield space[kept], {name: column[kept] for name, column in values.items()}


class ProjectedPoints(NamedTuple):
    """`frame` takes the source's coordinates to space, and `engine` runs the passes over it."""

    source: PointSource
    frame: Frame
    info: CrsInfo | None
    engine: Engine
    kept: Ball
    size: int
    """The number of usable points."""

    @property
    def metres(self) -> bool:
        """Whether space is in metres, as it is unless the points have no CRS."""
        return self.info is not None

    def jobs(self, *more: Any) -> list[tuple[Any, ...]]:
        """The arguments of a task on each part: the part, a `Placing`, then `more`."""
        placing = Placing(self.frame, self.info, self.kept)
        return [(part, placing, *more) for part in self.source.parts]
