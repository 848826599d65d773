"""What is measured of a layer as a whole: its background, its clumping and its faint lines."""

from __future__ import annotations

from dataclasses import dataclass

# The variance of a log level along a line whose points do not clump, however many they are, ...
DISPERSION = 0.03
# ... and the share of the clumping that adds to it, since a level is a mean over several clumps.
CLUMP_SHARE = 0.4

# The clumping at which points are half independent. Sampling noise alone gives up to half of it.
CLUMPED = 0.07

# Where the flanks hold this share of the crests, a layer begins to count as full of background.
# At twice the share it does so wholly.
CROWDED = 0.18

# Up to this share of faint points seem to lie on lines by chance. At twice it, they surely do.
SEEMING = 0.23

# A layer that surely has faint lines is let off this share of every cost, and of its bandwidth.
DISCOUNT = 0.45

# With this share of its points in round heaps, a layer is taken to hold little else.
HEAPED = 0.75


@dataclass(frozen=True)
class Pattern:
    """How far the points can be trusted, at one bandwidth.

    `background` is the mean level beside a point's line, as a share of that on it. `clumping` is
    the variance of the counts along that line beyond Poisson's, relative to their mean squared.
    `faint_lines` is the share of the points with few neighbours that lie on lines all the same.
    `in_heaps` is the share of the points in round heaps that lie at random, and
    `in_rows` says, from 0 to 1, how far the layer is one of lone points in rows.
    """

    background: float = 0.0
    clumping: float = 0.0
    faint_lines: float = 0.0
    in_heaps: float = 0.0
    in_rows: float = 0.0

    @property
    def heaped(self) -> bool:
        return self.in_heaps > HEAPED

    @property
    def dispersion(self) -> float:
        return DISPERSION + CLUMP_SHARE * self.clumping

    @property
    def independence(self) -> float:
        """1 for points that fall one by one, and near 0 where a few together are one event."""
        return 1 / (1 + (self.clumping / CLUMPED) ** 2)

    @property
    def crowding(self) -> float:
        """0 for a layer whose lines stand clear, up to 1."""
        return 1.0 if self.heaped else _ramp(self.background / CROWDED) * (1 - self.in_rows)

    @property
    def sparseness(self) -> float:
        """0 for a layer whose stray points are background, up to 1 where they are faint lines."""
        return 0.0 if self.heaped else max(_ramp(self.faint_lines / SEEMING), self.in_rows)

    @property
    def price(self) -> float:
        """The factor on all costs."""
        return 1 - DISCOUNT * self.sparseness * self.independence


def _ramp(value: float) -> float:
    return min(max(value - 1, 0), 1)
