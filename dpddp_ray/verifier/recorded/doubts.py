"""What samples leave open about distances: breaches that may be none, and breaches that may lie between them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.mission.mission import Mission, Task
from dpddp_ray.verifier.curves import Curve, verify_curves
from dpddp_ray.verifier.recorded.digits import COARSE, MANY_ROWS
from dpddp_ray.verifier.recorded.recording import TOUCH, Recording, Samples
from dpddp_ray.verifier.verdict import Finding, Verdict

# In separations, for each agent. Coarser digits are taken as written, and no path is thought to bend farther.
_MOST_ROUNDING = _MOST_SAG = 0.025
PARTIES = {"separation": 2, "clearance": 1, "bounds": 1, "max_distance": 2}


class Stray(NamedTuple):
    """The farthest that a vehicle's limits let it be from its curve, between two samples."""

    distance: float
    agent: str
    begin: float
    end: float


def rounding_of(mission: Mission, samples: Sequence[Samples]) -> float:
    """How far rounding may have moved any position, as far as that excuses a breach."""
    most, found = _MOST_ROUNDING * mission.separation, 0.0
    for each in samples:
        by_time = each.speeds.max(initial=0) * float(np.median(each.time_errors))
        if each.step < COARSE or len(each.times) >= MANY_ROWS:  # a few short numbers were more likely typed
            found = max(found, sum(part for part in (each.radius, by_time) if part <= most))
    return min(found, most) + TOUCH * mission.separation


def too_close_to_call(
    mission: Mission, verdict: Verdict, recordings: Sequence[Recording], rests: Array, rounding: float
) -> list[Finding]:
    """The violations that go once rounding is allowed for, and each path bends as its own samples suggest."""
    deepest = 2 * (rounding + _MOST_SAG * mission.separation)
    slight = [each for each in verdict.violations if each.promise == "hold" or abs(each.worst - each.limit) <= deepest]
    if not slight:
        return []
    curves = [
        each.curve if each.is_flown else _bent(each.curve, task, _MOST_SAG * mission.separation)
        for each, task in zip(recordings, mission.agents, strict=True)
    ]
    remain = set(map(_case, verify_curves(_loosened(mission, rounding), curves, arrivals=rests.tolist()).violations))
    return [each for each in slight if _case(each) not in remain]


def stray_of(task: Task, samples: Samples) -> Stray:
    """Speed to spare lets a vehicle leave the straight line and return; a limit on acceleration may allow less."""
    envelope, gaps = task.vehicle.envelope, np.diff(samples.times)
    if not len(gaps):
        return Stray(0.0, task.name, 0.0, 0.0)
    strays = gaps / 2 * np.sqrt(np.maximum(envelope.top_speed**2 - samples.speeds**2, 0))
    if task.vehicle.velocity_columns:
        strays = np.minimum(strays, envelope.acceleration * gaps**2 / 8)
    row = int(strays.argmax())
    return Stray(float(strays[row]), task.name, *samples.times[row : row + 2].tolist())


def shortfalls(mission: Mission, verdict: Verdict, stray: float) -> dict[str, float]:
    """For each kept promise on distances that strays of this size could break: by how much, at the most."""
    found = {}
    for finding in verdict.promises:
        room, reach = finding.worst - finding.limit, PARTIES.get(finding.promise, 0) * stray
        if finding.promise == "separation":
            room, reach = room * mission.separation / finding.limit, reach * float(mission.to_sphere.max())
        room = max(-room if finding.promise == "max_distance" else room, 0)
        if finding.kept and reach - room > TOUCH * mission.separation:
            found[finding.promise] = reach - room
    return found


def _case(finding: Finding) -> tuple[object, ...]:
    return finding.promise, finding.agents, finding.promise in ("clearance", "via", "hold") and finding.subject


def _loosened(mission: Mission, by: float) -> Mission:
    agents = tuple(
        replace(task, via=tuple(replace(waypoint, within=waypoint.within + by) for waypoint in task.via))
        for task in mission.agents
    )
    return replace(
        mission,
        agents=agents,
        separation=mission.separation - 2 * by * float(mission.to_sphere.max()),
        clearance=mission.clearance - by,
        bounds=mission.bounds + np.array([[-by], [by]]),
        max_distance=mission.max_distance + 2 * by,
        goal_tolerance=replace(mission.goal_tolerance, distance=mission.goal_tolerance.distance + by),
    )


def _bent(curve: Curve, task: Task, most_sag: float) -> Curve:
    """A parabola from each point to the next, with the mean of the accelerations that the points show at its ends."""
    gaps = np.diff(curve.times)[:, None]
    if len(gaps) < 2:
        return curve
    accelerations = 2 * np.diff(np.diff(curve.points, axis=0) / gaps, axis=0) / (gaps[1:] + gaps[:-1])
    accelerations = np.pad(accelerations, ((1, 1), (0, 0)), "edge")
    bulges = (accelerations[1:] + accelerations[:-1]) / 2 * gaps**2 / 2
    most = np.minimum((task.vehicle.envelope.agility or math.inf) * gaps**2 / 2, 4 * most_sag)
    bulges *= np.fmin(most / np.linalg.norm(bulges, axis=1, keepdims=True), 1)
    return Curve(curve.times, curve.points, bulges.T[None])
