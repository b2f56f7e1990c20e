"""The route of a vehicle that can stop, if it were alone."""

import math

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.mission.mission import Task
from dpddp_ray.models import Envelope
from dpddp_ray.search.atlas import Atlas
from dpddp_ray.search.mover import PACE, Mover, mover_for, turn
from dpddp_ray.search.roadmap.graph import Layout
from dpddp_ray.search.route import HEADING, delayed, duration_of, without_idle_knots
from dpddp_ray.search.stops import after_lead_in, ready_at
from dpddp_ray.space.obstacles import rooms, without_floor

_AT_REST = (0.0, 0.0, 0.0)
_FARTHEST = 64  # vertices ahead, to which a shortcut is tried
_TRIES = 1000  # of those from one vertex, shared among the agents


def corners_of_way(atlas: Atlas, agent: int, steepest: float, leg: int = 0) -> Array:
    """Rows of x, y, z and the room there. Where there is no way it is the straight line, for the verifier to fault."""
    site = atlas.site
    obstacles, margin, ends = (
        without_floor(site.obstacles),
        site.rules.obstacle_margin,
        site.stops_of(agent)[leg : leg + 2].copy(),
    )
    room = rooms(obstacles, ends[[0, 1, 0]], ends[[0, 1, 1]], obstacles.reach)
    blocked = room[2] < min(*room[:2], margin) - 1e-6 * margin
    if not blocked or (way := atlas.roadmap().way_between(steepest, *atlas.roadmap().legs(agent)[leg])) is None:
        return np.column_stack([ends, room[:2]])
    points, room, kept = atlas.roadmap().points[way], atlas.roadmap().room[way], [0]
    strides = np.unique(np.geomspace(2, _FARTHEST, max(_TRIES // len(site.ends), 10)).round().astype(int))
    while kept[-1] < len(way) - 1:
        here, ahead = kept[-1], np.minimum(kept[-1] + strides, len(way) - 1)
        ahead = ahead[: np.argmax(ahead) + 1]
        needed = np.minimum(np.minimum(room[ahead], room[here]), 10 * margin) - 1e-6 * margin
        clear = rooms(obstacles, points[np.full(len(ahead), here)], points[ahead], 10 * margin) >= needed
        kept.append(int(ahead[clear].max(initial=here + 1)))
    return np.column_stack([points[kept], room[kept]])


def guide_for(atlas: Atlas, agent: int, task: Task) -> Array:
    """For a vehicle that cannot stop, and has found no way by itself."""
    return _by_waypoints(atlas, agent, task, mover_for(task).steepest)[:, :4]


def has_way(atlas: Atlas, agent: int, task: Task, layout: Layout, steepest: float) -> bool:
    return atlas.roadmap(layout).shortest_way(steepest, agent) is not None


def solo_route(atlas: Atlas, agent: int, task: Task) -> Array:
    """Forwards, or in reverse if that is quicker."""
    mover, envelope = mover_for(task), task.vehicle.envelope
    rules, corners = atlas.site.rules, _by_waypoints(atlas, agent, task, mover.steepest)
    if np.linalg.norm(corners[-1, :3] - corners[0, :3]) < rules.goal_tolerance.distance / 2 and not task.via:
        corners = corners[:1]
    routes = [timed(corners, mover, envelope)]
    if envelope.least_speed < 0 and math.isfinite(mover.turn_rate):
        first, last = mover.first_heading + math.pi, mover.last_heading + math.pi
        backwards = mover._replace(speed=-PACE * envelope.least_speed, first_heading=first, last_heading=last)
        routes.append(timed(corners, backwards, envelope) - math.pi * np.eye(5)[HEADING])
    return after_lead_in(task, rules.origin, delayed(min(routes, key=duration_of), ready_at(task, mover.ramp)))


def _by_waypoints(atlas: Atlas, agent: int, task: Task, steepest: float) -> Array:
    """Rows of x, y, z, the room there, and the seconds to hold. A flight may cut a waypoint by half its radius."""
    corners = np.pad(corners_of_way(atlas, agent, steepest), ((0, 0), (0, 1)))
    for leg, waypoint in enumerate(task.via, start=1):
        corners[-1, 3:] = min(corners[-1, 3], waypoint.within / 2), waypoint.hold
        corners = np.vstack([corners, np.pad(corners_of_way(atlas, agent, steepest, leg)[1:], ((0, 0), (0, 1)))])
    return corners


def timed(corners: Array, mover: Mover, envelope: Envelope) -> Array:
    """The route through these rows of x, y, z, room and hold."""
    time, heading, before = 0.0, mover.first_heading, _AT_REST
    knots = [(*corners[0, :3], heading, time)]
    for (*here, room, hold), (*there, _, _) in zip(
        corners.tolist(), [*corners[1:].tolist(), corners[-1].tolist()], strict=True
    ):
        length = math.dist(here, there)
        after = tuple((b - a) / length for a, b in zip(here, there, strict=True)) if length else _AT_REST
        pause, heading = turn(mover, heading, before, after, room)  # type: ignore[arg-type]
        pause += hold + mover.ramp if hold else 0.0
        knots.append((*here, heading, time + pause))
        time += pause + max(length / mover.speed, float(envelope.vertical_seconds(there[2] - here[2])) / PACE)
        knots.append((*there, heading, time))
        before = after  # type: ignore[assignment]
    return without_idle_knots(np.array(knots))
