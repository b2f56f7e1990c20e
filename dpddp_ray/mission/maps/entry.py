"""An obstacle with `shape: map`. Its file is packed into the mission's document, and the obstacles come from that."""

import logging
import math
from typing import Any

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.errors import InputError
from dpddp_ray.mission import schema
from dpddp_ray.mission.maps import areas, grids
from dpddp_ray.mission.maps.geojson import read_geojson
from dpddp_ray.mission.maps.movingai import read_movingai
from dpddp_ray.mission.maps.ros import read_ros
from dpddp_ray.mission.mission import ALL_HEIGHTS, Obstacle
from dpddp_ray.mission.source import Keys, Source
from dpddp_ray.mission.text import quoted

_GEOJSON, _ROS, _MOVINGAI = "GeoJSON", "a ROS map", "a MovingAI grid"
_FORMATS = {".geojson": _GEOJSON, ".json": _GEOJSON, ".yaml": _ROS, ".yml": _ROS, ".map": _MOVINGAI}
_KEYS_FOR = {"cell": (_MOVINGAI,), "unknown": (_ROS,), "level_height": (_GEOJSON,), "outside": (_ROS, _MOVINGAI)}
_THIN = 1e-3  # of a cell: with less clearance, a flight could run along the seam between two rectangles


def read_map(
    typed: schema.Map, keys: Keys, source: Source, places: Array, dimension: int | None, clearance: float
) -> tuple[list[Obstacle], dict[str, Any]]:
    """Its obstacles, and its entry in a mission that needs no file. `places` are the x and y of all the stops."""
    try:
        if typed.file is not None and not _pack_file(typed, keys, source, dimension):
            return [], {}
    except InputError as error:
        source.problems.extend(error.problems)
        return [], {}
    title, frame = f"obstacles[{keys[-1]}] (map {typed.name}", np.array(typed.frame)
    heights = (typed.z.min, typed.z.max) if typed.z else ALL_HEIGHTS
    try:
        if typed.areas is not None:
            return _of_areas(areas.unpacked(typed.areas), frame, title, heights, dimension), typed.plain()
        blocked = grids.unpacked(typed.cells or "")
        rectangles = grids.rectangles(blocked)
        if clearance < _THIN * math.hypot(*frame[1]):
            rectangles = np.vstack([rectangles, grids.rectangles(blocked.T)[:, [1, 0, 3, 2]]])
    except InputError as error:
        source.report(keys, str(error))
        return [], {}
    name = f"{title})"
    found = [Obstacle(name, "map", outline, 0.0, heights) for outline in _placed(grids.corners(rectangles), frame)]
    if _is_closed(typed, blocked.shape, places, clearance, keys, source):
        rim = _placed(grids.corners(grids.rim(blocked.shape)), frame)
        found += [Obstacle(f"{title}, its edge)", "map", outline, 0.0, heights) for outline in rim]
    return found, typed.plain()


def _pack_file(typed: schema.Map, keys: Keys, source: Source, dimension: int | None) -> bool:
    """Puts the file's content in its place. False once a problem is reported."""
    if (path := source.file_named((*keys, "file"), typed.file or "", "the path of a map")) is None:
        return False
    if (kind := _FORMATS.get(path.suffix.lower())) is None:
        formats = "GeoJSON (.geojson), a ROS map's YAML (.yaml), which names its image, or a MovingAI grid (.map)"
        source.report((*keys, "file"), f"expected {formats}, not {quoted(typed.file)}")
        return False
    for key, kinds in _KEYS_FOR.items():
        if getattr(typed, key) is not None and kind not in kinds:
            source.report((*keys, key), f"it is for {' or '.join(kinds)}, and this is {kind}")
    if kind == _GEOJSON:
        needs_heights = dimension == 3 and typed.z is None
        if (found := read_geojson(path, source, typed.level_height, needs_heights)) is None:
            return False
        typed.areas, typed.frame = areas.packed(found), [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]
    else:
        grid = read_ros(path, typed.unknown == "free") if kind == _ROS else read_movingai(path, typed.cell or 1.0)
        typed.cells, typed.frame = grids.packed(grid.blocked), grid.frame
    typed.name = typed.name or path.name
    typed.file = typed.cell = typed.unknown = typed.level_height = None
    return True


def _of_areas(
    found: list[areas.Area], frame: Array, title: str, default: tuple[float, float], dimension: int | None
) -> list[Obstacle]:
    obstacles, scale = [], math.hypot(*frame[1])
    for area in found:
        low, high = scale * area.bottom, scale * area.top
        heights = default if math.isinf(high) and default != ALL_HEIGHTS else (low, high)
        name, outline = f"{title}, {area.label})", _placed(area.outline, frame)
        obstacles.append(Obstacle(name, "area", outline, 0.0, heights if dimension == 3 else ALL_HEIGHTS))
    return obstacles


def _placed(outlines: Array, frame: Array) -> Array:
    """From the map's own coordinates (..., corners, 2). They stay anticlockwise in a mirrored frame."""
    (ax, ay), (bx, by) = frame[1:]
    placed = (outlines if ax * by > ay * bx else outlines[..., ::-1, :]) @ frame[1:]
    placed += frame[0]
    return placed


def _is_closed(
    typed: schema.Map, shape: tuple[int, ...], places: Array, clearance: float, keys: Keys, source: Source
) -> bool:
    """Whether the grid's edge is a wall. By default it is, unless the mission's own places show that it cannot be."""
    frame = np.array(typed.frame)
    cells = np.linalg.solve(frame[1:].T, (places - frame[0]).T).T
    inside = np.minimum(cells, shape[::-1] - cells).min(axis=1) * math.hypot(*frame[1])
    if len(astray := np.flatnonzero(inside < clearance * (1 - 1e-6))):
        x, y = places[astray[0]]
        where = "off the map" if inside[astray[0]] < 0 else "within the clearance of the map's edge"
        if typed.outside == "blocked" and inside.min() < 0:
            x, y = places[inside.argmin()]
            source.report((*keys, "outside"), f"it is blocked, but the place ({x:g}, {y:g}) lies off the map")
        elif typed.outside is None:
            typed.outside = "free"
            logging.getLogger("dpddp_ray").warning(
                "%s: the place (%g, %g) lies %s, so flights may leave the map; if that is meant, add outside: free",
                *(typed.name, x, y, where),
            )
    typed.outside = typed.outside or "blocked"
    return typed.outside == "blocked"
