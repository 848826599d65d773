"""How far a line's crest stands above both its flanks, in standard errors.

Distances are in bandwidths, and levels in observations per bandwidth of length.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .net import Net
from .surface import Surface

# A flank is the lower of the levels this far to one side. The nearer finds the dip between twins.
NEAR, FLANK = 2.2, 3.0

# The surround is read from the flanks out to here, ...
FAR = (5.0, 7.0, 9.0, 11.0, 13.0)
# ... at one entry in so many.
STRIDE = 4

# A reading of the surround above this multiple of the median, plus this level, is another line.
OTHER_RATIO, OTHER_LEVEL = 2.25, 0.45

# The share of the way from the mean of the surround's two sides to the denser. At the edge of the
# data one side is empty, which must not pass for clean ground.
EDGE = 0.75

# Entries either way along a line over which its flanks and surround are averaged.
REACH = 4

# Above this level the surround is averaged as a logarithm, so that a junction does not spill over.
SOFT = 0.15

# No ground is taken to be emptier, or a lone point would be infinite evidence.
FLOOR = 0.01

# A smoothed level is worth this many Poisson counts: the kernel's ∫K / ∫K² along a line.
COUNTS = 1.4

# Real points clump. However many there are, a log level is not known better than this, ...
DISPERSION = 0.18
# ... and a contrast beyond this ratio says nothing more.
CONTRAST_CAP = 20.0

# A crest counts for at most LEEWAY times the level this far ahead, plus SLACK. The line may turn
# by TURN radians to get there.
AHEAD, TURN, LEEWAY, SLACK = 3.0, 0.6, 1.5, 3.0

# Standard errors above the surround below which a chain cannot pay at any sensitivity in use.
HOPELESS = 0.5

_SIDES = np.array([[1j], [-1j]])
_FLANKS = np.array([NEAR, FLANK])[:, None, None] * _SIDES
_FAR = np.array([FLANK, *FAR])[:, None, None] * _SIDES
_TURNS = AHEAD * np.exp(1j * TURN * np.array([-1, 0, 1]))[:, None, None] * np.array([[1], [-1]])


@dataclass(frozen=True)
class Profile:
    """Per entry: three levels, and the crest's standing above the other two.

    `ground` is the higher of the denser flank and the `surround`. `evidence` is measured against
    the ground, and `dense` against the surround alone.
    """

    crest: np.ndarray
    ground: np.ndarray
    surround: np.ndarray
    evidence: np.ndarray
    dense: np.ndarray


def measure(net: Net, surface: Surface) -> Profile:
    """The profile of every entry of the net."""
    z, tangent = net.points, net.tangent
    weight = surface.point_weight(z)
    crest = surface.at(z) / weight
    surround = _surround(net, surface, weight)
    dense = significance(crest, surround)

    # Flanks can only lower the evidence, so chains that have next to none are spared the look.
    runs = net.chains
    some = np.flatnonzero((np.maximum.reduceat(dense, runs.first) > HOPELESS)[runs.owner])
    beside = np.zeros((2, 2, len(z)), dtype=np.float32)
    beside[..., some] = surface.at(z[some] + _FLANKS * tangent[some])
    flank = net.running_mean(beside, REACH, some).min(axis=0).max(axis=0)
    ground = surround.copy()
    ground[some] = np.maximum(flank / weight[some], surround[some])

    # A line carries on both ways; the side of a round cluster does so only inwards.
    high = np.flatnonzero(crest > SLACK)
    ahead = surface.at(z[high] + _TURNS * tangent[high]).max(axis=0).min(axis=0) / weight[high]
    sustained = crest.copy()
    sustained[high] = np.minimum(crest[high], ahead * LEEWAY + SLACK)
    evidence = significance(net.running_mean(sustained, 1), ground)
    return Profile(crest, ground, surround, evidence, dense)


def _surround(net: Net, surface: Surface, weight: np.ndarray) -> np.ndarray:
    """The level of the ground far out on both sides, without other lines on it."""
    runs = net.chains
    entry = np.arange(len(weight))
    middle = net.shifted(entry, STRIDE // 2 - (entry - runs.first[runs.owner]) % STRIDE)
    read = middle == entry
    around = surface.at(net.points[read] + _FAR * net.tangent[read]) / weight[read]
    median = np.sort(around.reshape(2 * len(around), -1), axis=0)[len(around)]
    sides = np.where(around > OTHER_RATIO * median + OTHER_LEVEL, median, around).mean(axis=0)
    level = sides.mean(axis=0) + EDGE * np.abs(sides[0] - sides[1]) / 2
    logs = np.log1p(level / SOFT)[np.cumsum(read)[middle] - 1]
    return SOFT * np.expm1(net.running_mean(logs, REACH))


def significance(crest: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """The excess of one level over another, in standard errors of counting and of clumping."""
    crest, ground = (np.maximum(level, 0).astype(np.float32) + FLOOR for level in (crest, ground))
    ratio = np.maximum(crest / ground, 1.01)
    contrast = np.log(ratio)
    counting = 2 * COUNTS * ground * (ratio * (contrast - 1) + 1)  # the Poisson likelihood ratio
    clumping = (np.minimum(contrast, math.log(CONTRAST_CAP)) / DISPERSION) ** 2
    return np.sqrt(counting * clumping / (counting + clumping)) * (crest > ground)
