"""What the searches for strands and for planes are asked, and how they report their progress."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

# Degrees. A wider range of `dip` admits both gentle and steep faults, and so settles nothing.
TELLING_RANGE = 60.0
ANY_DIP = 0.0, 90.0

Report = Callable[[float], None]
"""Takes the share of some work that is done. It raises if the run was cancelled."""


class Search(NamedTuple):
    """What the options ask of the search. Distances are in units of space."""

    bandwidth: float = 0.0
    finest: float = 0.0
    sensitivity: float = 1.0
    dip: tuple[float, float] = ANY_DIP
    shortest: float = 0.0

    def allows(self, dip: float) -> bool:
        return self.dip[0] <= dip <= self.dip[1]

    @property
    def knows_dip(self) -> bool:
        """Whether the user has said what the style of faulting is."""
        return self.dip[1] - self.dip[0] <= TELLING_RANGE


def split(report: Report, sizes: Sequence[float]) -> Iterator[Report]:
    """A report for each part of some work, given the sizes of the parts."""
    total = max(sum(sizes), 1e-9)
    for size, stop in zip(sizes, np.cumsum(sizes).tolist()):

        def part(done: float, size: float = size, stop: float = stop) -> None:
            report((stop - (1 - done) * size) / total)

        part(0)
        yield part
