"""Where a vehicle that can stop may begin its search: at its start, or where braking brings it to rest."""

import math

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.mission.mission import Task
from dpddp_ray.search.mover import ease_of
from dpddp_ray.search.route import HEADING, KNOT_COLUMNS, TIME, begun_earlier, poses_at

BRAKING = 0.85  # of the vehicle's acceleration
_KNOTS = 8


def lead_in(task: Task, origin: Array) -> Array:
    """The route from its start to rest, with headings of 0. It is one knot for a start at rest."""
    velocity, coasting, braking = _braking(task)
    shares = np.linspace(0, 1, _KNOTS + 1)[:, None] if braking else np.zeros((1, 1))
    knots = np.zeros((len(shares), KNOT_COLUMNS))
    knots[:, : len(origin)] = task.start[: len(origin)] - origin
    first = np.append(knots[0, :TIME], task.start_time)
    knots[:, : len(velocity)] += velocity * coasting + velocity * braking * shares * (1 - shares / 2)
    knots[:, TIME:] = task.start_time + coasting + braking * shares
    return np.vstack([first, knots]) if coasting else knots


def ready_at(task: Task, ramp: float) -> float:
    """When its search may move it. After braking it waits, so that a flight has ended that before it sets off."""
    _, coasting, braking = _braking(task)
    return task.start_time + (coasting + braking + ramp / 2 if braking else 0.0)


def _braking(task: Task) -> tuple[Array, float, float]:
    """A velocity, the seconds for which it keeps that since its brakes take time, and those in which it loses it."""
    envelope, velocity = task.vehicle.envelope, task.velocity
    if math.isinf(envelope.jerk) or not len(push := task.start[list(task.vehicle.acceleration_columns)]):
        return velocity, 0.0, float(np.linalg.norm(velocity)) / (BRAKING * envelope.acceleration)
    releasing = float(np.linalg.norm(push)) / (BRAKING * envelope.jerk)
    gained = velocity + push * releasing / 2
    speed = float(np.linalg.norm(gained))
    rate = BRAKING * min(envelope.acceleration, math.sqrt(speed * envelope.jerk))
    if not speed:
        return velocity, 0.0, 0.0
    # One that is braking already goes on with it.
    ahead = max(releasing * float(push @ gained) / (float(np.linalg.norm(push)) * speed), 0.0) if releasing else 0.0
    return gained, ahead + rate / (BRAKING * envelope.jerk) / 2, speed / rate


def after_lead_in(task: Task, origin: Array, route: Array) -> Array:
    """The whole route, from one that begins at rest and perhaps later."""
    if route[0, TIME] == task.start_time:
        return route
    lead = lead_in(task, origin)
    lead[:, HEADING] = route[0, HEADING]
    return np.vstack([lead[lead[:, TIME] < route[0, TIME]], route])


def as_flown(route: Array, task: Task, times: Array, ramp: float, tick: float = 0.0) -> Array:
    """The poses of a flight that is the mean of its route over `ramp`; under a limit on jerk, the mean of a mean.

    The route of a start in motion has to come from somewhere.
    """
    moves = task.velocity.any() or (task.start_time and not task.vehicle.envelope.can_stop)
    route = begun_earlier(route, ramp / 2 + tick) if moves and ramp + tick and len(route) > 1 else route
    if not (ease := ease_of(task.vehicle.envelope, ramp)):
        return poses_at(route, times, ramp)
    shifts = ease * ((np.arange(_KNOTS) + 0.5) / _KNOTS - 0.5)
    return poses_at(route, (times + shifts[:, None]).ravel(), ramp - ease).reshape(_KNOTS, len(times), -1).mean(axis=0)
