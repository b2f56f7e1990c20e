"""How the search lets a vehicle move that can stop: straight from vertex to vertex, with a pause for a turn."""

import math
from dataclasses import replace
from typing import NamedTuple

from dpddp_ray.compiling import kernel
from dpddp_ray.mission.mission import Task
from dpddp_ray.models import Envelope
from dpddp_ray.space.vectors import Vector, mix, norm

PACE = 0.96  # of the vehicle's limits, so that feedback has something in hand when it follows a route
EASE = 1.5  # times the least time in which the acceleration can reach its limit: it often has to swing farther


class Mover(NamedTuple):
    speed: float
    steepest: float  # the lesser of its climb and sink rates, over its speed
    turn_rate: float  # inf if it need not face its way
    ramp: float  # the seconds that it takes to reach its speed
    first_heading: float
    last_heading: float  # NaN for any


def mover_for(task: Task, pace: float = PACE, cut: float = math.inf) -> Mover:
    """Slow enough that a flight, which cannot change its speed at once, stays within `cut` of its route."""
    vehicle, envelope = task.vehicle, task.vehicle.envelope
    speed = pace * min(max(envelope.greatest_speed, 1e-3 * envelope.top_speed), _cutting_speed(envelope, cut))
    vertical = min(envelope.climb_rate, envelope.sink_rate)
    steepest = min(pace * vertical / speed, 1.0) if vehicle.model.dimension == 3 else 0.0
    ramp = speed / envelope.acceleration / pace**2
    if math.isfinite(envelope.jerk):
        ramp = replace(envelope, jerk=envelope.jerk / EASE).ramp(speed / pace) / pace
    headings = (0.0, math.nan)
    if vehicle.model.turn_rate is not None:
        column = vehicle.states.index("heading")
        headings = (float(task.start[column]), float(task.goal[column]))
    return Mover(speed, steepest, pace * envelope.turn_rate, ramp, *headings)


def ease_of(envelope: Envelope, ramp: float) -> float:
    """The part of a ramp over which the acceleration changes."""
    return min(ramp / 2, EASE * envelope.acceleration / envelope.jerk) if math.isfinite(envelope.jerk) else 0.0


def _cutting_speed(envelope: Envelope, cut: float) -> float:
    """The speed at which a flight lags a sudden stop of its route by `cut`."""
    rate, ease = envelope.acceleration, ease_of(envelope, math.inf)
    if not ease:
        return math.sqrt(8 * cut * rate)
    if cut < rate * ease**2 / 6:  # the acceleration never reaches its limit
        return (36 * cut**2 * envelope.jerk / EASE) ** (1 / 3)
    return math.sqrt(8 * rate * (cut - rate * ease**2 / 24))


@kernel
def turn(mover: Mover, heading: float, before: Vector, after: Vector, room: float) -> tuple[float, float]:
    """The pause between two unit directions, and the heading after it. A direction of zero is the start or the end.

    A flight takes the mean of its route over `ramp`. The pause keeps that within the vehicle's acceleration, and keeps
    it from cutting the corner by more than the `room` that there is.
    """
    change, pause = norm(mix(1.0, after, -1.0, before)), 0.0
    if norm(before) == 0 or norm(after) == 0:
        pause = mover.ramp / 2
    elif mover.ramp > 0 and change > 1e-6:
        cutting = math.sqrt(6 * max(room, 0.0) * mover.ramp / (mover.speed * change))
        pause = max(mover.ramp * min(max((change - 1) / 0.41, 0.0), 1.0), mover.ramp - cutting)
    if mover.turn_rate == math.inf:
        return pause, heading
    wanted = math.atan2(after[1], after[0]) if after[0] or after[1] else heading if after[2] else mover.last_heading
    angle = (wanted - heading + math.pi) % (2 * math.pi) - math.pi if math.isfinite(wanted) else 0.0
    return pause + abs(angle) / mover.turn_rate, heading + angle
