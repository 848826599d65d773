"""Small synthetic catalogues, in kilometres, and ways to run them."""

import numpy as np

from benchmarks.faults_scenes import Fault
from geofilament.core.points.source import array_source
from tests.core.runs import CORNER, UTM, run_source

# Its upper edge is 2 km down, and runs 20 km north through (0, 0). It dips to the east.
DIPPING = Fault(0, 0, 0, 60, 20, 2, 12)


def idle(*_):
    pass


def events_on(*faults, each=700, error=0.2, seed=0):
    rng = np.random.default_rng(seed)
    xyz = np.vstack([fault.events(rng, each) for fault in faults])
    return rng.permutation(xyz + rng.normal(0, error, xyz.shape))


def row(start, end, number=400, scatter=0.15, seed=0):
    """Epicentres along a straight line."""
    rng = np.random.default_rng(seed)
    xy = start + np.outer(rng.random(number), np.subtract(end, start))
    return xy + rng.normal(0, scatter, xy.shape)


def run_km(places, weight=None, **options):
    """A whole run near the middle of a UTM zone, with depths if the places have them."""
    values = {"depth": places[:, 2]} if places.shape[1] == 3 else None
    source = array_source(1000 * places[:, :2] + CORNER, weight, UTM, values=values)
    return run_source(source, **{"kind": "faults", "bandwidth": None, **options})


def in_km(layer):
    return (layer.coords[:, :2] - CORNER) / 1000
