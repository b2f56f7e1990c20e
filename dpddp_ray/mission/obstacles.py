"""A mission's `obstacles`, each turned into a footprint between two heights."""

import math
from typing import Any

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.mission import limits, schema
from dpddp_ray.mission.mission import ALL_HEIGHTS, MovingObstacle, Obstacle
from dpddp_ray.mission.motion import centred_on_track, motion_of
from dpddp_ray.mission.places import located_point
from dpddp_ray.mission.source import Keys, Source
from dpddp_ray.mission.validation import chosen, shown, validated


def read_obstacles(
    source: Source, dimension: int | None, places: Array, clearance: float
) -> tuple[list[Obstacle | MovingObstacle], list[dict[str, Any]]]:
    """The obstacles that are free of problems, and the same in format 1; the others are reported.

    `places` are the x and y of every start, waypoint and goal.
    """
    obstacles: list[Obstacle | MovingObstacle] = []
    entries: list[dict[str, Any]] = []
    typed, stored = source.data.get("obstacles"), 0
    if not isinstance(typed, list | None):
        source.report(("obstacles",), f"expected a list with a '-' before each obstacle, not {shown(typed)}")
        typed = None
    if typed and len(typed) > limits.OBSTACLES:
        source.report(("obstacles",), f"{len(typed):,} obstacles are over the limit of {limits.OBSTACLES:,}")
        typed = None
    for index, data in enumerate(typed or []):
        keys = ("obstacles", index)
        if (shape := chosen(data, "shape", schema.SHAPES, keys, source)) is None:
            continue
        data = data if shape == "map" else centred_on_track(_located(data, keys, source))
        if (section := validated(schema.SHAPES[shape], data, keys, source)) is None:
            continue
        if isinstance(section, schema.Map):
            from dpddp_ray.mission.maps.entry import read_map  # its libraries are slow to import

            pieces, entry = read_map(section, keys, source, places, dimension, clearance)
        else:
            pieces = _pieces(entry := section.plain(), keys, source)
        if not entry or not (pieces or shape == "map"):
            continue
        if dimension == 2 and _heights(entry) != ALL_HEIGHTS:
            remedy = "leave out z" if shape == "map" else "use a circle, or a 2D box or polygon"
            source.report(keys, f"this {shape} has a height, but no vehicle is 3D; {remedy}")
        motion = motion_of(entry, dimension, keys, source)
        obstacles += [MovingObstacle(piece, *motion) for piece in pieces] if motion else pieces
        entries.append(entry)
        stored += len(entry.get("cells", entry.get("areas", "")))
        if len(obstacles) > limits.MAP_PIECES + limits.OBSTACLES or stored > limits.PACKED_MAP_BYTES:
            most = f"{limits.MAP_PIECES:,} pieces, or of {limits.PACKED_MAP_BYTES // 2**20} MiB when stored"
            source.report(keys, f"the mission's maps are over the limit of {most}; crop them")
            break
    return obstacles, entries


def _located(data: dict[str, Any], keys: Keys, source: Source) -> dict[str, Any]:
    if "center" in data:
        data = data | {"center": located_point(data["center"], (*keys, "center"), source)}
    if isinstance(points := data.get("points"), list) and len(points) <= limits.POLYGON_CORNERS:
        corners = [located_point(point, (*keys, "points", index), source) for index, point in enumerate(points)]
        data = data | {"points": corners}
    return data


def _pieces(entry: dict[str, Any], keys: Keys, source: Source) -> list[Obstacle]:
    """A typed shape is one, or none once its problem is reported."""
    name = f"obstacles[{keys[-1]}] ({entry['shape']})"
    try:
        return [Obstacle(name, entry["shape"], _outline(entry), entry.get("radius", 0.0), _heights(entry))]
    except ValueError as error:
        source.report((*keys, "points"), str(error))
        return []


def _heights(entry: dict[str, Any]) -> tuple[float, float]:
    if "z" in entry:
        return entry["z"]["min"], entry["z"]["max"]
    if len(entry.get("center", ())) < 3:
        return ALL_HEIGHTS
    half = (entry["size"][2] if "size" in entry else entry.get("height", 0.0)) / 2
    return entry["center"][2] - half, entry["center"][2] + half


def _outline(entry: dict[str, Any]) -> Array:
    if "points" in entry:
        return _simple_polygon(np.array(entry["points"]))
    center = np.array([entry["center"][:2]])
    if "size" not in entry:
        return center
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * entry["size"][:2] / 2
    cos, sin = math.cos(math.radians(entry["angle_deg"])), math.sin(math.radians(entry["angle_deg"]))
    return center + corners @ np.array([[cos, sin], [-sin, cos]])


def _simple_polygon(points: Array) -> Array:
    """The corners anticlockwise, without repeats such as a last point that closes the ring."""
    kept = np.flatnonzero((points != np.roll(points, -1, axis=0)).any(axis=1))
    corners = points[kept] - points[0]  # map coordinates would swamp the products below
    if len(kept) < 3:
        raise ValueError("a polygon needs 3 different points")
    if crossing := _crossing_edges(corners):
        first, second = kept[list(crossing)]
        raise ValueError(
            f"the polygon crosses or touches itself: see the edges from points[{first}] and points[{second}]"
        )
    area = _cross(corners, np.roll(corners, -1, axis=0)).sum() / 2
    if abs(area) <= 1e-12 * np.ptp(corners, axis=0).max() ** 2:
        raise ValueError("the polygon has no area: its points lie on one line")
    return np.ascontiguousarray(points[kept if area > 0 else kept[::-1]])


def _crossing_edges(starts: Array) -> tuple[int, int] | None:
    """Two edges that meet although they are not consecutive."""
    ends = np.roll(starts, -1, axis=0)
    low, high = np.minimum(starts, ends), np.maximum(starts, ends)
    boxes_meet = np.triu(((low[:, None] <= high) & (low <= high[:, None])).all(axis=2), k=2)
    boxes_meet[0, -1] = False
    first, second = np.nonzero(boxes_meet)

    def straddles(edge: Any, line: Any) -> Any:
        along = ends[line] - starts[line]
        return _cross(along, starts[edge] - starts[line]) * _cross(along, ends[edge] - starts[line]) <= 0

    meeting = np.flatnonzero(straddles(first, second) & straddles(second, first))
    return (int(first[meeting[0]]), int(second[meeting[0]])) if len(meeting) else None


def _cross(a: Array, b: Array) -> Array:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
