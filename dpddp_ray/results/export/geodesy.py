"""A mission's x and y as latitude and longitude on WGS 84: from an origin, or from a map's own system."""

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.errors import InputError
from dpddp_ray.mission.geography import FARTHEST, to_geodetic, transformer_to_wgs84, wgs84
from dpddp_ray.mission.mission import Origin
from dpddp_ray.results.export.options import Options

_MOST_DISTORTION = 0.002  # UTM stays within 0.1 %


def geodetic(points: Array, options: Options) -> Array:
    """(points, 2): latitudes and longitudes in degrees."""
    if options.crs is not None:
        return _from_map(points[:, 0], points[:, 1], options.crs)
    assert options.origin is not None
    reach = np.hypot(points[:, 0], points[:, 1])
    if reach.max() > FARTHEST:
        raise InputError(
            f"origin: the flights lie up to {reach.max() / 1000:,.0f} km from the mission's (0, 0); "
            "if x and y are map coordinates, name their system instead, such as crs=EPSG:32632"
        )
    return to_geodetic(Origin(*options.origin[:2]), points)


def _from_map(x: Array, y: Array, name: str) -> Array:
    import pyproj  # slow, and only this format needs it

    try:
        to_wgs84 = transformer_to_wgs84(name)
    except pyproj.exceptions.ProjError:
        raise InputError(f"crs: '{name}' is not a known coordinate system; give a code such as EPSG:32632") from None
    longitude, latitude = to_wgs84.transform(x, y)
    for east, north in ((1, 0), (0, 1)):
        metre = wgs84().inv(longitude, latitude, *to_wgs84.transform(x + east, y + north))[2]
        if not (np.abs(metre - 1) <= _MOST_DISTORTION).all():
            raise InputError(
                f"crs: where these flights lie, a unit of {name} is not a metre on the ground, so the plan's distances "
                "would not hold; plan in a local system such as UTM"
            )
    return np.column_stack([latitude, longitude])
