"""Small synthetic maps written out by hand, and points along them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

UTM, CORNER = 32633, np.array([500_000.0, 5_000_000.0])
STEM, FORK = [(0, 0), (1000, 0), (3000, 0)], [(1000, 0), (1000, 1500)]


def lines_of(*lines, **columns):
    shapes = [shapely.LineString(CORNER + line) for line in lines]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=UTM)


def points_at(xy, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(CORNER + xy), crs=UTM)


def scattered(*lines, spacing=4, scatter=6, seed=0):
    xy = shapely.get_coordinates(shapely.segmentize(list(map(shapely.LineString, lines)), spacing))
    return points_at(xy + np.random.default_rng(seed).normal(0, scatter, xy.shape))


def driven(routes, speed=10, interval=5, scatter=4):
    """A trip along each route, an hour after the one before."""
    rng, trips = np.random.default_rng(0), []
    for number, route in enumerate(map(shapely.LineString, routes)):
        along = np.arange(rng.uniform(0, 10), route.length, speed * interval)
        xy = shapely.get_coordinates(route.interpolate(along))
        seconds = pd.to_timedelta(3600 * number + interval * np.arange(len(xy)), "s")
        time = pd.Timestamp("2024-05-06", tz="Europe/Oslo") + seconds
        trips.append(
            points_at(xy + rng.normal(0, scatter, xy.shape), trip=f"car {number}", time=time)
        )
    return pd.concat(trips, ignore_index=True)
