"""Areas with heights: cut into simple outlines, and as compressed JSON in a stored mission."""

import base64
import json
import math
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from dpddp_ray.arrays import Array
from dpddp_ray.errors import InputError
from dpddp_ray.mission import limits

_MOST_CORNERS = 200  # of an outline, since the distance to it takes time for each
_DIGITS = 6  # of a metre that are kept
_OVERLAP = 1e-3  # metres: the two sides of a cut overlap, so that no flight can run along it


class Area(NamedTuple):
    label: str
    bottom: float
    top: float
    outline: Array  # (corners, 2), anticlockwise


def outlines(geometry: shapely.Geometry) -> Iterator[Array]:
    """Without holes, and with few corners each. Together they cover a valid geometry's area."""
    for part in [geometry] if isinstance(geometry, shapely.Polygon) else shapely.get_parts(geometry):
        if not isinstance(part, shapely.Polygon) or part.is_empty:
            continue
        corners, low, high = shapely.get_coordinates(ring := part.exterior), *np.reshape(part.bounds, (2, 2))
        axis, size = int(np.argmax(high - low)), (high - low).max()
        if (len(corners) <= _MOST_CORNERS and not part.interiors) or size < 10 * _OVERLAP:
            corners = corners.round(_DIGITS)
            corners = corners[:-1][np.diff(corners, axis=0).any(axis=1)]
            if len(corners) > 2 and part.area > size * 10**-_DIGITS:
                yield corners if ring.is_ccw else corners[::-1]
            continue
        cut = (low + high)[axis] / 2
        if len(part.interiors) == 1:  # towards the hole, but so that both sides get smaller
            cut += np.clip(part.interiors[0].centroid.coords[0][axis] - cut, -0.3 * size, 0.3 * size)
        halves = np.array([[low - 1, high + 1]] * 2)
        halves[0, 1, axis], halves[1, 0, axis] = cut + _OVERLAP, cut - _OVERLAP
        for half in shapely.intersection(part, shapely.box(*halves.reshape(2, 4).T)):
            yield from outlines(half)


def packed(areas: list[Area]) -> str:
    """Rows of the label, the bottom and the top or null, and x and y of each corner."""
    rows = [
        [
            label,
            *(height if math.isfinite(height) else None for height in heights),
            outline.ravel().tolist(),
        ]
        for label, *heights, outline in areas
    ]
    return base64.b64encode(zlib.compress(json.dumps(rows, separators=(",", ":")).encode(), 1)).decode()


def unpacked(text: str) -> list[Area]:
    try:
        rows = json.loads(zlib.decompressobj().decompress(base64.b64decode(text), limits.MAP_BYTES))
        areas = [
            Area(
                str(label),
                -math.inf if bottom is None else float(bottom),
                math.inf if top is None else float(top),
                np.array(corners, float).reshape(-1, 2),
            )
            for label, bottom, top, corners in rows
        ]
        if all(len(area.outline) > 2 and area.bottom < area.top and area.label.isprintable() for area in areas):
            corners = np.concatenate([np.zeros((1, 2)), *(area.outline for area in areas)])
            if np.abs(corners).max() <= limits.LARGEST_NUMBER:
                return areas
    except (ValueError, TypeError, OverflowError, RecursionError, zlib.error):
        pass
    raise InputError("its areas are damaged")
