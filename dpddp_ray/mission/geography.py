"""Between latitude and longitude on WGS 84 and a mission's x and y.

A place keeps its geodesic distance and bearing from the origin: the azimuthal equidistant projection.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dpddp_ray.arrays import Array
from dpddp_ray.mission.mission import Origin

FARTHEST = 100_000.0  # metres from an origin; distances there are wrong by 0.004 %


def to_local(origin: Origin, places: ArrayLike) -> Array:
    """(places, 2): x and y, from rows of latitude and longitude in degrees. NaN beyond a pole."""
    lat, lon = np.array(places, dtype=float).reshape(-1, 2).T
    bearing, _, reach = wgs84().inv(np.full(len(lon), origin.lon), np.full(len(lat), origin.lat), lon, lat)
    return np.column_stack([reach * np.sin(np.radians(bearing)), reach * np.cos(np.radians(bearing))])


def to_geodetic(origin: Origin, points: Array) -> Array:
    """(points, 2): latitudes and longitudes in degrees, from rows that begin with x and y."""
    east, north = points[:, 0], points[:, 1]
    lon, lat = np.full(len(points), origin.lon), np.full(len(points), origin.lat)
    lon, lat, _ = wgs84().fwd(lon, lat, np.degrees(np.arctan2(east, north)), np.hypot(east, north))
    return np.column_stack([lat, lon])


def transformer_to_wgs84(crs: str) -> Any:
    """From that system's x and y to longitude and latitude, without the network. Raises pyproj's ProjError."""
    import pyproj

    pyproj.network.set_network_enabled(False)
    return pyproj.Transformer.from_crs(pyproj.CRS(crs), "EPSG:4326", always_xy=True)


@cache
def wgs84() -> Any:
    import pyproj  # slow, and few missions need it

    return pyproj.Geod(ellps="WGS84")
