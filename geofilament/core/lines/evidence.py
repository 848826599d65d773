"""How far a line's crest stands above both its flanks, in standard errors."""

from __future__ import annotations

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
SLACK = 1.5
LEEWAY = 1.5
GAIN = 1.4
SMOOTH = 1


@dataclass(frozen=True)
class Profile:
    """Per entry: observations per bandwidth on the crest and beside it, and the evidence."""

    crest: np.ndarray
    ground: np.ndarray
    surround: np.ndarray
    evidence: np.ndarray


def measure(net: Net, surface: Surface) -> Profile:
    z, tangent = net.points, net.tangent
    weight = surface.point_weight(z)
    crest = surface.at(z)
    distances = np.array([NEAR, FLANK, *FAR])[:, None, None] * np.array([[1j], [-1j]])
    beside = net.running_mean(surface.at(z + distances * tangent), REACH)
    flank = beside[:2].min(axis=0).max(axis=0)
    around = beside[1:].reshape(2 * len(FAR) + 2, -1) / weight
    middle = np.sort(around, axis=0)[len(FAR) + 1]
    surround = np.minimum(around, CAP * middle + CAP0).mean(axis=0)
    ground = np.maximum(flank / weight, surround)
    crest = crest / weight
    # A line carries on both ways; the side of a round cluster does so only inwards.
    turns = AHEAD * np.exp(1j * TURN * np.array([-1, 0, 1]))[:, None, None] * np.array([[1], [-1]])
    ahead = surface.at(z + turns * tangent).max(axis=0).min(axis=0) / weight
    sustained = np.minimum(crest, ahead * LEEWAY + SLACK)
    return Profile(
        crest, ground, surround, significance(net.running_mean(sustained, SMOOTH), ground)
    )


def significance(crest: np.ndarray, ground: np.ndarray) -> np.ndarray:
    crest, ground = crest + FLOOR, ground + FLOOR
    contrast = np.log(np.maximum(crest / ground, 1 + 1e-4))
    counting = 2 * GAIN * ground * (np.exp(contrast) * (contrast - 1) + 1)
    clumping = (np.minimum(contrast, np.log(CONTRAST_CAP)) / DISPERSION) ** 2
    return np.sqrt(counting * clumping / (counting + clumping))
