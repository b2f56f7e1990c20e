"""One vehicle's legs as MAVLink mission items that mean the same to PX4 and to ArduPilot."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.mission import Task
from dpddp_ray.verifier.curves import Curve

# From MAVLink's MAV_CMD and SPEED_TYPE.
WAYPOINT, LAND, TAKEOFF, DELAY, CHANGE_SPEED = 16, 21, 22, 93, 178
_AIRSPEED, _GROUND_SPEED, _CLIMB_SPEED, _DESCENT_SPEED = range(4)

_DEFAULT_SPEEDS = {_CLIMB_SPEED: 2.5, _DESCENT_SPEED: 1.5}  # ArduCopter's, in m/s
SLOWEST = 0.2  # m/s: some releases of ArduCopter ignore a lower ground speed


class Item(NamedTuple):
    command: int
    parameters: list[float | None]  # seven; None leaves the choice to the vehicle
    time: float  # when it is reached

    @property
    def has_place(self) -> bool:
        return self.command in (WAYPOINT, LAND, TAKEOFF)


def items(task: Task, line: Curve, places: Array, radius: float, takeoff: bool, land: bool) -> Iterator[Item]:
    """`places` has the latitude and longitude of each point. With `takeoff` and `land`, the line's ends are pads."""
    times, points = line.times, line.points
    moves = np.diff(points, axis=0)
    departures = np.flatnonzero(np.append(moves.any(axis=1), True)).tolist()  # the last point ends any standstill
    speeds = dict(_DEFAULT_SPEEDS)
    for number, (arrival, departure) in enumerate(zip([0, *np.add(departures[:-1], 1)], departures, strict=True)):
        place = [*places[departure].tolist(), round(float(points[departure, 2]), 4)]
        hold, time, left = round(float(times[departure] - times[arrival]), 4), times[arrival], len(moves) - departure
        if takeoff and number == 0:
            continue
        if takeoff and number == 1:
            pitch = 0 if task.vehicle.model.at_rest else math.degrees(math.asin(moves[0, 2] / math.hypot(*moves[0])))
            yield Item(TAKEOFF, [round(pitch, 1), 0, 0, None, *place], time)
            if hold:
                yield Item(DELAY, [hold, -1, -1, -1, 0, 0, 0], time)
        elif land and not left:
            yield Item(LAND, [0, 0, 0, None, *place], time)
        else:
            yield Item(WAYPOINT, [hold, radius, 0, None, *place], time)
        if left > land:
            velocity = moves[departure] / (times[departure + 1] - times[departure])
            for kind, speed in _new_speeds(task, velocity, speeds):
                yield Item(CHANGE_SPEED, [kind, speed, -1, 0, 0, 0, 0], times[departure])


def _new_speeds(task: Task, velocity: Array, speeds: dict[int, float]) -> Iterator[tuple[int, float]]:
    """The changes that a leg needs, after those in `speeds`.

    ArduPlane takes a ground speed as a minimum, so an aeroplane gets an airspeed. ArduCopter flies as fast as its
    ground speed and its vertical speeds all allow. PX4 takes every kind for its cruise, so the ground speed comes last.
    """
    limits, level, vertical = task.vehicle.envelope, math.hypot(*velocity[:2]), abs(velocity[2])
    wanted = {}
    if not limits.can_stop:
        wanted[_AIRSPEED] = min(max(math.hypot(*velocity), limits.least_speed), limits.top_speed)
    else:
        kind, steep = _CLIMB_SPEED if velocity[2] > 0 else _DESCENT_SPEED, level < min(vertical, SLOWEST)
        if steep or vertical > speeds[kind]:
            wanted[kind] = vertical
        if level > vertical / 100:
            wanted[_GROUND_SPEED] = min(SLOWEST, limits.top_speed) if steep else level
    for kind, exact in wanted.items():
        if (speed := float(f"{exact:.6g}")) != speeds.get(kind):
            speeds.pop(_GROUND_SPEED, None)
            speeds[kind] = speed
            yield kind, speed
