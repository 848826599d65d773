"""How far a line's crest stands above both its flanks, in standard errors."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .net import Net
from .surface import Surface

FLANK = 3.0
NEAR = 2.2
FAR = (5.0, 7.0, 9.0, 11.0, 13.0)
CAP = 1.5
CAP0 = 0.3
REACH = 4
FLOOR = 0.01
DISPERSION = 0.18
CONTRAST_CAP = 20.0
AHEAD = 3.0
TURN = 0.6
SLACK = 2.0
LEEWAY = 1.5
GAIN = 1.4
STRIDE = 4
HOPELESS = 0.5
SOFT = 0.15
SOFTF = 1e3
OTHER = 1.5
_SIDES = np.array([[1j], [-1j]])
_FLANKS = np.array([NEAR, FLANK])[:, None, None] * _SIDES
_FAR = (np.array([FLANK, *FAR])[:, None, None] * _SIDES).reshape(-1, 1)
_TURNS = AHEAD * np.exp(1j * TURN * np.array([-1, 0, 1]))[:, None, None] * np.array([[1], [-1]])


@dataclass(frozen=True)
class Profile:
    """Per entry: observations per bandwidth on the crest and beside it, and the evidence."""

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
    beside[..., some] /= weight[some]
    flank = _typical(net, beside, SOFTF, some).min(axis=0).max(axis=0)
    ground = surround.copy()
    ground[some] = np.maximum(flank, surround[some])

    # A line carries on both ways; the side of a round cluster does so only inwards.
    high = np.flatnonzero(crest > SLACK)
    ahead = surface.at(z[high] + _TURNS * tangent[high]).max(axis=0).min(axis=0) / weight[high]
    sustained = crest.copy()
    sustained[high] = np.minimum(crest[high], ahead * LEEWAY + SLACK)
    evidence = significance(net.running_mean(sustained, 1), ground)
    return Profile(crest, ground, surround, evidence, dense)


def _surround(net: Net, surface: Surface, weight: np.ndarray) -> np.ndarray:
    """The level of the ground far out on both sides, with other lines on it cut down to size."""
    runs = net.chains
    entry = np.arange(len(weight))
    middle = net.shifted(entry, STRIDE // 2 - (entry - runs.first[runs.owner]) % STRIDE)
    read = middle == entry
    around = surface.at(net.points[read] + _FAR * net.tangent[read]) / weight[read]
    median = np.sort(around, axis=0)[len(around) // 2]
    cap = CAP * median + CAP0
    level = np.where(around > OTHER * cap, median, np.minimum(around, cap)).mean(axis=0)
    return _typical(net, level[np.cumsum(read)[middle] - 1], SOFT)


def _typical(net: Net, level: np.ndarray, soft: float, at: np.ndarray | None = None) -> np.ndarray:
    return soft * np.expm1(net.running_mean(np.log1p(level / soft), REACH, at))


def significance(crest: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """The excess of one level over another, both in observations per bandwidth, in standard errors."""
    crest, ground = (np.maximum(level, 0).astype(np.float32) + FLOOR for level in (crest, ground))
    ratio = np.maximum(crest / ground, 1.01)
    contrast = np.log(ratio)
    counting = 2 * GAIN * ground * (ratio * (contrast - 1) + 1)
    clumping = (np.minimum(contrast, math.log(CONTRAST_CAP)) / DISPERSION) ** 2
    return np.sqrt(counting * clumping / (counting + clumping)) * (crest > ground)
