"""Starts and goals that break a promise just by being where they are."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.mission.impossible.geometry import ends, points_near, rounding, signed_distance
from dpddp_ray.mission.mission import Mission, Obstacle

_RIVALS = 8  # a crowd is refused for each agent's nearest few, not for all its pairs


def blocked_places(mission: Mission) -> Iterator[tuple[int, str]]:
    """Starts, waypoints and goals in an obstacle or out of bounds, each with its agent."""
    tasks, (starts, goals) = list(enumerate(mission.agents)), ends(mission)
    places = [(agent, "start", starts[agent], 0.0) for agent, _ in tasks]
    for agent, task in tasks:
        places += [(agent, f"via[{index}]", stop.position, stop.within) for index, stop in enumerate(task.via)]
    tolerance = mission.goal_tolerance.distance
    places += [(agent, "goal", goals[agent], tolerance) for agent, task in tasks if not task.takes_goal]
    agents, names, points, radii = zip(*places, strict=True)
    for place, where in sorted(blocked(mission, np.array(points), np.array(radii))):
        yield agents[place], f"{mission.agents[agents[place]].name}: its {names[place]} is {where}"


def blocked(mission: Mission, points: Array, radii: Array) -> Iterator[tuple[int, str]]:
    """The points that have no free place within their radius, each with where it is."""
    leeway = radii + rounding(mission)
    nearest: dict[tuple[int, str], tuple[float, Obstacle]] = {}  # the pieces of a map share a name
    for obstacle, near in points_near(mission, points, mission.clearance):
        distances = signed_distance(obstacle, points[near, :2], points[near, 2] if mission.dimension == 3 else 0.0)
        for point, distance in zip(near.tolist(), distances, strict=True):
            key = point, obstacle.name
            if distance + leeway[point] < mission.clearance and (key not in nearest or distance < nearest[key][0]):
                nearest[key] = distance, obstacle
    for (point, _), (distance, obstacle) in nearest.items():
        yield point, too_near(mission, obstacle, distance)
    outside = np.linalg.norm(points - np.clip(points, *mission.bounds), axis=1)
    for point in np.flatnonzero(outside > leeway).tolist():
        yield point, f"{outside[point]:g} m outside the bounds"


def too_near(mission: Mission, obstacle: Obstacle, distance: float) -> str:
    closer = f"{distance:g} m from {obstacle.name}, less than the clearance of {mission.clearance:g} m"
    return f"inside {obstacle.name}" if distance < 0 else closer


def close_starts(mission: Mission) -> Iterator[str]:
    """Of agents that start at the same time."""
    turns = np.unique(_start_times(mission), return_inverse=True)[1]
    starts, _ = ends(mission)
    apart = np.column_stack([starts * mission.to_sphere, 2 * mission.separation * turns])
    for pair in _close_pairs(apart, mission.separation - rounding(mission)):
        yield f"{_names(mission, pair)}: their starts are {_too_close(mission, starts[pair[0]] - starts[pair[1]])}"


def clashing_goals(mission: Mission) -> Iterator[str]:
    _, goals = ends(mission)
    needed, leeway = mission.separation - rounding(mission), 2 * mission.goal_tolerance.distance
    close = _close_pairs(goals * mission.to_sphere, needed - leeway * mission.to_sphere.min())
    agents = np.arange(len(goals))
    # Where many share a goal, those listed one after the other arrive closest in time.
    pairs = np.unique(np.vstack([close, np.column_stack([agents[:-1], agents[1:]])]), axis=0)
    offsets = goals[pairs[:, 0]] - goals[pairs[:, 1]]
    clash = _farthest(mission, offsets, leeway + (0 if mission.stay else _distance_left(mission, pairs))) < needed
    why = "both stay there (after_arrival: stay)" if mission.stay else _why_at_once(mission)
    for pair, offset in zip(pairs[clash], offsets[clash], strict=True):
        yield f"{_names(mission, pair)}: their goals are {_too_close(mission, offset)}, and {why}"


def far_neighbors(mission: Mission) -> Iterator[str]:
    links = [(agent, other) for agent, others in enumerate(mission.neighbors) for other in others]
    if not links or np.isinf(mission.max_distance):
        return
    pairs = np.unique(np.sort(links, axis=1), axis=0)
    pairs = pairs[np.equal(*_start_times(mission)[pairs.T])]  # others may never fly at the same time
    starts, goals = ends(mission)
    goal_leeway = 2 * mission.goal_tolerance.distance + _distance_left(mission, pairs)
    for end, points, leeway, why in (
        ("starts", starts, 0.0, ""),
        ("goals", goals, goal_leeway, f", and {_why_at_once(mission)}"),
    ):
        distances = _distances(points, pairs)
        far = distances - leeway > mission.max_distance + rounding(mission)
        for pair, distance in zip(pairs[far], distances[far], strict=True):
            yield (
                f"{_names(mission, pair)}: they are neighbours, but their {end} are {distance:g} m apart, "
                f"more than neighbors.max_distance of {mission.max_distance:g} m{why}"
            )


def _farthest(mission: Mission, offsets: Array, leeway: Array | float) -> Array:
    """A ceiling, where it is under the separation, on |S (offset + e)| for S = `to_sphere` and |e| <= `leeway`."""
    scale, leeway = mission.to_sphere, np.minimum(leeway, mission.separation)
    cross_term = 2 * leeway * np.linalg.norm(offsets * scale**2, axis=1)
    return np.sqrt(((offsets * scale) ** 2).sum(axis=1) + cross_term + (leeway * scale.max()) ** 2)


def _too_close(mission: Mission, offset: Array) -> str:
    if not mission.has_downwash:
        return f"{np.linalg.norm(offset):g} m apart, less than the separation of {mission.separation:g} m"
    return (
        f"{np.hypot(*offset[:2]):g} m apart horizontally and {abs(offset[2]):g} m vertically, inside the separation "
        f"of {mission.separation:g} m horizontally and {mission.separation * mission.downwash:g} m vertically"
    )


def _distance_left(mission: Mission, pairs: Indices) -> Array:
    """How far one of a pair can still fly after the other has arrived."""
    seconds = np.full(len(pairs), mission.flight_time.max - mission.flight_time.min, dtype=float)
    seconds += np.abs(np.subtract(*_start_times(mission)[pairs.T]))
    if mission.arrival.timed:
        seconds = np.minimum(
            seconds, (pairs[:, 1] - pairs[:, 0]) * mission.arrival.interval + mission.arrival.tolerance
        )
    speeds = np.array([task.vehicle.envelope.top_speed for task in mission.agents])
    return seconds * speeds[pairs].max(axis=1)


def _start_times(mission: Mission) -> Array:
    return np.array([task.start_time for task in mission.agents])


def _why_at_once(mission: Mission) -> str:
    rule = f"the arrival rule ({mission.arrival.mode})" if mission.arrival.timed else "the flight_time window"
    return f"{rule} brings them there at nearly the same time"


def _close_pairs(points: Array, within: float) -> Indices:
    """(pairs, 2), each in listed order."""
    if within <= 0:
        return np.empty((0, 2), dtype=np.int64)
    distances, others = KDTree(points).query(points, _RIVALS + 1, distance_upper_bound=within)
    agents, rank = np.nonzero((distances < within) & (others != np.arange(len(points))[:, None]))
    return np.unique(np.sort(np.column_stack([agents, others[agents, rank]]), axis=1), axis=0)


def _distances(points: Array, pairs: Indices) -> Array:
    return np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)


def _names(mission: Mission, pair: Indices) -> str:
    return " and ".join(mission.agents[agent].name for agent in pair)
