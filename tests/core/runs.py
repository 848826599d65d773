"""Small synthetic patterns, and ways to run and compare them."""

import numpy as np
import pyproj
import shapely

from geofilament.core import pipeline
from geofilament.core.options import Options
from geofilament.core.points.source import array_source
from geofilament.io import PyprojGeodesy

UTM = "EPSG:32633"
CORNER = np.array([500_000.0, 6_650_000.0])  # 15 E, 60 N
GEOD = pyproj.Geod(ellps="WGS84")
SCATTER, BANDWIDTH = 8.0, 12.0

_TURN = np.linspace(0, 2 * np.pi, 200)
# A crossing, a side road and a ring, about 1.5 km across and centred on (0, 0).
LINES = [
    shapely.LineString([(-700, -90), (700, 130)]),
    shapely.LineString([(-60, -600), (110, 600)]),
    shapely.LineString([(-350, -35), (-500, 450)]),
    shapely.LineString(np.c_[420 + 170 * np.cos(_TURN), -330 + 170 * np.sin(_TURN)]),
]


def scatter(lines=LINES, per_metre=1.5, seed=0):
    rng = np.random.default_rng(seed)
    shares = [rng.random(int(per_metre * line.length)) for line in lines]
    on = [shapely.line_interpolate_point(*pair, normalized=True) for pair in zip(lines, shares)]
    xy = shapely.get_coordinates(np.concatenate(on))
    return xy + rng.normal(0, SCATTER, xy.shape)


def run_source(source, *, lines=True, progress=None, engine=None, **options):
    options = Options(**{"bandwidth": BANDWIDTH, "threads": 1, **options})
    geodesy = PyprojGeodesy()
    return pipeline.run(source, geodesy, options, lines=lines, progress=progress, engine=engine)


def run(xy, crs=UTM, weight=None, **options):
    return run_source(array_source(xy, weight, crs), **options)


def convert(xy, source, target):
    return np.c_[pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*xy.T)]


def about(lon, lat):
    """A CRS of true ground metres round a place, which shares no code with the product."""
    return f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84"


def shapes(layer, move=lambda xy: xy):
    kind = shapely.GeometryType[layer.geometry_type.upper()]
    return shapely.from_ragged_array(kind, move(layer.coords), layer.offsets or None)


def apart(first, second, share=1.0):
    """The distance within which that share of either set of lines lies from the other set."""
    first, second = shapely.multilinestrings(first), shapely.multilinestrings(second)
    return max(
        np.quantile(shapely.distance(shapely.points(shapely.get_coordinates(places)), other), share)
        for places, other in (
            (shapely.segmentize(first, first.length / 3000), second),
            (shapely.segmentize(second, second.length / 3000), first),
        )
    )


def same_lines(first, second):
    """Nearly all within a sixth of a bandwidth. Ends and junctions may shift by a vertex or two."""
    return apart(first, second, 0.97) < BANDWIDTH / 6 and apart(first, second) < BANDWIDTH


def kinds(result, among=slice(None)):
    """Free ends, clusters and forks. A crossing is two forks, whether it is one node or two."""
    kind, degree = (result.nodes.fields[name][among] for name in ("kind", "degree"))
    forks = (degree[kind == "junction"] - 2).sum()
    return {"end": (kind == "end").sum(), "fork": forks, "cluster": (kind == "cluster").sum()}


def difference(first, second):
    """Summed absolute difference, as a share of the second's sum."""
    return np.abs(first - second).sum(dtype=float) / second.sum(dtype=float)


def centres(raster):
    """x of each column and y of each row."""
    left, width, _, top, _, height = raster.geotransform
    rows, columns = raster.shape
    return left + width * (np.arange(columns) + 0.5), top + height * (np.arange(rows) + 0.5)
