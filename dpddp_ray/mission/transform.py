"""The same mission in another frame or at another scale, or from slightly different starts."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.errors import InputError
from dpddp_ray.mission import load_mission
from dpddp_ray.models import BUILT_IN

Document = dict[str, Any]

# The keys, at any depth, under which every number has a metre in its unit.
_LENGTHS = {
    *("separation", "clearance", "bounds", "max_distance", "distance"),
    *("x", "y", "z", "center", "size", "radius", "height", "points", "frame"),
    *("speed", "max_speed", "max_acceleration", "max_vertical_speed", "max_jerk"),
    *("within", "vx", "vy", "vz", "velocity"),
}


def moved(document: Mapping[str, Any], angle_deg: float, shift: Sequence[float]) -> Document:
    """Turned anticlockwise about the origin, then shifted in x and y.

    Bounds lie along the axes, so turned bounds become four walls that leave exactly the same room.
    """
    result = _filled_in(document)
    cos, sin = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))

    def turned(vector: Sequence[float]) -> list[float]:
        x, y, *z = map(float, vector)
        return [cos * x - sin * y, sin * x + cos * y, *z]

    def place(point: Sequence[float]) -> list[float]:
        x, y, *z = turned(point)
        return [x + float(shift[0]), y + float(shift[1]), *z]

    if bounds := result.get("bounds"):
        low, high = bounds["min"], bounds["max"]
        if angle_deg % 90:
            result["obstacles"] += _walls(np.array(low[:2]), np.array(high[:2]), result)
        corners = np.array([place((x, y)) for x in (low[0], high[0]) for y in (low[1], high[1])])
        low[:2], high[:2] = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
    for end in _places(result):
        end["x"], end["y"] = place((end["x"], end["y"]))
        if "heading_deg" in end:
            end["heading_deg"] += angle_deg
        if end.keys() & {"vx", "vy"}:
            end["vx"], end["vy"] = turned((end.get("vx", 0.0), end.get("vy", 0.0)))
    for obstacle in result["obstacles"]:
        if "velocity" in obstacle:
            obstacle["velocity"] = turned(obstacle["velocity"])
        for row in obstacle.get("track", ()):
            row[1:] = place(row[1:])
        if "frame" in obstacle:
            corner, *steps = obstacle["frame"]
            obstacle["frame"] = [place(corner), *map(turned, steps)]
        elif "points" in obstacle:
            obstacle["points"] = [place(point) for point in obstacle["points"]]
        else:
            obstacle["center"] = place(obstacle["center"])
        if "angle_deg" in obstacle:
            obstacle["angle_deg"] += angle_deg
    return result


def mirrored(document: Mapping[str, Any]) -> Document:
    """Reflected in the x axis, so that left turns become right turns."""
    result = _filled_in(document)
    _require_built_in(result, "mirrored")
    if bounds := result.get("bounds"):
        bounds["min"][1], bounds["max"][1] = -bounds["max"][1], -bounds["min"][1]
    for end in _places(result):
        end.update({key: -end[key] for key in ("y", "vy", "heading_deg") if key in end})
    for obstacle in result["obstacles"]:
        points = obstacle.get("frame") or obstacle.get("points") or [obstacle["center"]]
        for point in (*points, obstacle.get("velocity", [0, 0])):
            point[1] = -point[1]
        for row in obstacle.get("track", ()):
            row[2] = -row[2]
        if "angle_deg" in obstacle:
            obstacle["angle_deg"] = -obstacle["angle_deg"]
    return result


def scaled(document: Mapping[str, Any], factor: float) -> Document:
    """Lengths, speeds and accelerations times `factor`, about the origin. Times and angles stay.

    The weights change so that a flight costs what it did. One weight that prices both lengths and angles, such as a
    rover's `control`, cannot do that: it is then chosen so that neither grows dearer against time.
    """
    if not 0 < factor < math.inf:
        raise InputError(f"a mission can only be scaled by a positive number, not {factor}")
    original = _filled_in(document)
    _require_built_in(original, "scaled")
    result: Document = _lengths_times(original, factor)
    for row in (row for obstacle in result["obstacles"] for row in obstacle.get("track", ())):
        row[1:] = [factor * length for length in row[1:]]
    tasks = load_mission(original).agents
    controls = {control for task in tasks for control in task.vehicle.controls}
    growths = [1.0 if control in ("turn_rate", "climb") else factor**2 for control in controls]
    result["cost"]["control"] /= max(growths)
    has_heading = any("heading_deg" in goal for goal in _goals(result))
    for weight in ("terminal", "state"):
        result["cost"][weight] /= max(factor**2, 1.0) if has_heading else factor**2
    return result


def perturbed(document: Mapping[str, Any], seed: int, size: float) -> Document:
    """Each start moved by up to `size` metres in x and in y."""
    result = _filled_in(document)
    offsets = np.random.default_rng(seed).uniform(-size, size, (len(result["agents"]), 2))
    for agent, (east, north) in zip(result["agents"], offsets.tolist(), strict=True):
        agent["start"]["x"] += east
        agent["start"]["y"] += north
    return result


def _goals(document: Document) -> list[dict[str, float]]:
    return [*(agent["goal"] for agent in document["agents"] if "goal" in agent), *document.get("goals", ())]


def _places(document: Document) -> list[dict[str, float]]:
    """Every start, waypoint and goal."""
    earlier = (place for agent in document["agents"] for place in (agent["start"], *agent.get("via", ())))
    return [*earlier, *_goals(document)]


def _filled_in(document: Mapping[str, Any]) -> Document:
    """A checked copy of our own. The steps are still left to the default if they were."""
    result = dict(load_mission(document).document)
    if document.get("steps") is None:
        result.pop("steps", None)
    return result


def _require_built_in(document: Document, change: str) -> None:
    """A user's model does not say which of its numbers are lengths, or whether it turns alike both ways."""
    for entry in (document, *document["agents"]):
        if "vehicle" in entry and (model := entry["vehicle"]["model"]) not in BUILT_IN:
            raise InputError(f"only a mission of built-in vehicles can be {change}, and '{model}' is not one")


def _lengths_times(value: Any, factor: float, is_length: bool = False) -> Any:
    if isinstance(value, dict):
        return {key: _lengths_times(item, factor, is_length or key in _LENGTHS) for key, item in value.items()}
    if isinstance(value, list):
        return [_lengths_times(item, factor, is_length) for item in value]
    return value * factor if is_length else value


def _walls(low: Array, high: Array, document: Document) -> list[dict[str, Any]]:
    separation, clearance = document["separation"], document["clearance"]
    thickness = separation["horizontal"] if isinstance(separation, dict) else separation
    walls = []
    for axis in (0, 1):
        for edge, outwards in ((low, -1), (high, 1)):
            center, size = (low + high) / 2, high - low + 2 * (clearance + thickness)
            center[axis], size[axis] = edge[axis] + outwards * (clearance + thickness / 2), thickness
            walls.append({"shape": "box", "center": center.tolist(), "size": size.tolist(), "angle_deg": 0.0})
    return walls
