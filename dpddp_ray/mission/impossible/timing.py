"""Flight times that the vehicles cannot meet."""

import math
from collections.abc import Iterator

import numpy as np

from dpddp_ray.mission.mission import GoalTolerance, Mission, Task
from dpddp_ray.models import Envelope

_ROUNDING = 1 + 1e-6


def mistimed_flights(mission: Mission) -> Iterator[str]:
    window, arrival, tasks = mission.flight_time, mission.arrival, mission.agents
    if math.isinf(window.max):
        return  # with time enough, a vehicle can fly any distance and wait for any other
    latest = window.max * _ROUNDING
    quickest = np.array([least_duration(task, mission.goal_tolerance) for task in tasks])
    for agent in np.flatnonzero(quickest > latest):
        yield (
            f"{tasks[agent].name}: its goal is out of reach: it is {_distance(tasks[agent]):g} m away and"
            f"{', by its waypoints,' * bool(tasks[agent].via)} takes at least {quickest[agent]:.4g} s, "
            f"but flight_time.max is {window.max:g} s"
        )
    earliest = np.maximum(np.where(quickest > latest, 0, quickest), window.min)
    if arrival.timed:
        delays = arrival.interval * np.arange(len(tasks)) - [task.start_time for task in tasks]
        slowest = int(np.argmax(earliest - delays))
        own = earliest[slowest]
        earliest = np.maximum(earliest, own + delays - delays[slowest] - arrival.tolerance)
        last = int(np.flatnonzero(delays == delays.max())[-1])
        if earliest[last] > latest:
            yield (
                f"{tasks[slowest].name} and {tasks[last].name}: the arrival rule ({arrival.mode}) cannot be met: "
                f"{tasks[slowest].name} takes at least {own:.4g} s, so {tasks[last].name} arrives after "
                f"{earliest[last]:.4g} s, but flight_time.max is {window.max:g} s"
            )
            return
    for task, soonest in zip(tasks, earliest, strict=True):
        nearest = min(_least_displacement(task, soonest), _least_displacement(task, window.max))
        if nearest > (_distance(task) + mission.goal_tolerance.distance) * _ROUNDING:
            rule = f"the arrival rule ({arrival.mode}) and flight_time" if arrival.timed else "flight_time"
            yield (
                f"{task.name}: its goal, {_distance(task):g} m away, is too near for its speed: under {rule} it flies "
                f"{soonest:.4g} to {window.max:g} s, and even its tightest turn ends {nearest:.4g} m from its start"
            )


def least_duration(task: Task, tolerance: GoalTolerance) -> float:
    """No flight that ends within the goal tolerance is quicker than this."""
    vehicle, envelope = task.vehicle, task.vehicle.envelope
    offset = (task.goal - task.start)[: vehicle.dimension]
    distance = max(_distance(task) - tolerance.distance, 0.0)
    bounds = [distance / envelope.top_speed]
    if vehicle.dimension == 3:
        rise = math.copysign(max(abs(offset[2]) - tolerance.distance, 0.0), offset[2])
        bounds.append(float(envelope.vertical_seconds(rise)))
    if task.via:
        radii = 2 * sum(waypoint.within for waypoint in task.via) + tolerance.distance
        length = float(np.linalg.norm(np.diff(task.stops, axis=0), axis=1).sum())
        bounds += [(length - radii) / envelope.top_speed, *(waypoint.hold for waypoint in task.via)]
    if vehicle.model.at_rest and math.isfinite(envelope.acceleration) and _starts_at_rest(task):
        bounds.append(_from_rest(distance, envelope, tolerance.speed))
        bounds.append((6 * distance / envelope.jerk) ** (1 / 3))  # at full jerk throughout
    if math.isfinite(envelope.turn_rate):
        first, last = (state[vehicle.states.index("heading")] for state in (task.start, task.goal))
        if not math.isnan(last):
            bounds.append((_angle_between(first, last) - tolerance.heading) / envelope.turn_rate)
        if envelope.least_speed >= 0:
            off_course = _angle_between(first, math.atan2(offset[1], offset[0]))
            bounds.append(_after_turning(math.hypot(*offset[:2]) - tolerance.distance, off_course, task))
    return max(bounds)


def _starts_at_rest(task: Task) -> bool:
    return not any(task.start[task.vehicle.states.index(state)] for state in task.vehicle.model.at_rest)


def _from_rest(distance: float, envelope: Envelope, end_speed: float) -> float:
    """Braking from `end_speed` would finish a flight from rest to rest, whose least time is known."""
    speed, rate = envelope.top_speed, envelope.acceleration
    distance = max(distance - end_speed**2 / (2 * rate), 0.0)
    cruises = distance > speed**2 / rate
    return (distance / speed + speed / rate if cruises else 2 * math.sqrt(distance / rate)) - end_speed / rate


def _after_turning(distance: float, off_course: float, task: Task) -> float:
    """Progress towards the goal is at most that of turning to its bearing at once and then flying straight."""
    envelope = task.vehicle.envelope
    speed, rate = envelope.greatest_speed, envelope.turn_rate
    gained = speed * math.sin(min(off_course, math.pi / 2)) / rate
    lost = least_level_speed(task) * (1 - math.sin(max(off_course, math.pi / 2))) / rate
    remaining = distance - (gained - lost)
    return off_course / rate + remaining / speed if distance > 0 and remaining > 0 else 0.0


def least_level_speed(task: Task) -> float:
    """The least speed over the ground; 0 if the vehicle can stop, reverse or climb straight up."""
    envelope = task.vehicle.envelope
    climb = max(envelope.climb_rate, envelope.sink_rate) if task.vehicle.model.dimension == 3 else 0.0
    return math.sqrt(envelope.least_speed**2 - climb**2) if envelope.least_speed > climb else 0.0


def _least_displacement(task: Task, seconds: float) -> float:
    """Schur's theorem: at one speed, and short of a full circle, the tightest turn ends nearest to the start."""
    envelope = task.vehicle.envelope
    steady = task.vehicle.model.dimension == 2 and envelope.least_speed == envelope.greatest_speed
    if not steady or math.isinf(envelope.turn_rate) or envelope.turn_rate * seconds >= math.tau:
        return 0.0
    return 2 * envelope.greatest_speed / envelope.turn_rate * math.sin(envelope.turn_rate * seconds / 2)


def _distance(task: Task) -> float:
    return math.hypot(*(task.goal - task.start)[: task.vehicle.dimension])


def _angle_between(first: float, second: float) -> float:
    return abs(math.remainder(second - first, math.tau))
