"""Which part of a recording is the mission's flight. An agent may first take off or wait, and then hover or land."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from dpddp_ray.arrays import Array
from dpddp_ray.flight import Flight
from dpddp_ray.mission.goals import positions
from dpddp_ray.mission.mission import Mission, Task
from dpddp_ray.verifier.curves import Curve
from dpddp_ray.verifier.matching import with_goals_reached
from dpddp_ray.verifier.recorded.recording import DENSE, Recording, Samples

_PAD = 0.1  # metres: so near the ground, a drone stands on it
_STILL = 1e-4  # metres


class Arrival(NamedTuple):
    row: int  # where it has come to rest; the last, if it never does
    earliest: float  # any instant from here to `latest` may count as its arrival
    latest: float
    lands: bool


def on_the_ground(point: Array, ground: float) -> bool:
    return len(point) == 3 and abs(point[2] - ground) <= _PAD


def take_off_ends(mission: Mission, recordings: Sequence[Recording], altitude: float) -> float:
    """If drones first rise from the ground to their starts: the last instant before any leaves its start. Else 0."""
    axes, rises, departures = mission.dimension, False, []
    for task, recording in zip(mission.agents, recordings, strict=True):
        if recording.curve.points.shape[1] < 3:
            return 0.0
        samples = recording.samples(mission.separation)
        distances = np.linalg.norm((samples.points - [0, 0, altitude])[:, :axes] - task.start[:axes], axis=1)
        near = np.flatnonzero(distances <= mission.goal_tolerance.distance + samples.radius)
        if len(near):
            stay = near[near - near[0] == np.arange(len(near))]
            row = stay[distances[stay] <= distances[stay].min() + min(samples.radius, _STILL)][-1]
            departures.append(samples.times[row] - task.start_time)
            first = samples.points[0]
            rises |= on_the_ground(first, 0) and samples.points[row, 2] > first[2] + _PAD and not task.start_time
    return max(float(min(departures)), 0.0) if rises else 0.0


def run_on(mission: Mission, task: Task, recording: Recording) -> Recording:
    """A regular clock stops up to one interval before the flight does. Who arrives at speed then flies on for that."""
    times, points = recording.curve.times, recording.curve.points
    if task.vehicle.model.at_rest or recording.curve.bulges is not None or len(times) < 3:
        return recording
    (before, gap), move = np.diff(times[-3:]), points[-1] - points[-2]
    if gap > DENSE or abs(gap - before) > min(1.01 * recording.time_step, gap / 10) + 1e-6 or not move.any():
        return recording
    goals = task.goal[None, : mission.dimension]
    if np.isnan(goals).all():
        goals = np.nan_to_num(positions(mission.goals, mission.dimension))
    ways = goals - points[-1]
    way, allowed = ways[np.linalg.norm(ways, axis=1).argmin()], mission.goal_tolerance.distance
    share = min(way @ move / (move @ move), 1)
    matters = np.linalg.norm(way) > allowed or mission.arrival.timed
    if not (matters and share > 0.01 and np.linalg.norm(way - share * move) <= allowed):
        return recording
    curve = Curve(np.append(times, times[-1] + share * gap), np.vstack([points, points[-1] + share * move]))
    listed = {name: np.append(column, column[-1]) for name, column in recording.listed.items()}
    return replace(recording, curve=curve, listed=listed)


def with_goals_taken(mission: Mission, samples: Sequence[Samples], ground: float) -> Mission:
    """A drone that lands has taken the goal at which it was slowest on its last way down."""
    goals, ends = KDTree(np.nan_to_num(positions(mission.goals, mission.dimension))), []
    for task, each in zip(mission.agents, samples, strict=True):
        row = len(each.times) - 1
        if on_the_ground(each.points[-1], ground):
            near = goals.query(each.points)[0] <= mission.goal_tolerance.distance + each.radius
            descent = np.maximum.accumulate(each.points[::-1, 2])[::-1] <= each.points[:, 2] + 2 * each.radius
            descent[: np.flatnonzero(~descent).max(initial=0)] = False
            rows = np.flatnonzero(near & descent) if (near & descent).any() else np.flatnonzero(near)[-1:]
            if len(rows) and not near[-1]:
                resting = each.speeds[rows] <= max(each.speeds[rows].min(), mission.goal_tolerance.speed)
                row = rows[resting][-1]
        state = np.concatenate([each.points[row], task.start[mission.dimension :]])
        ends.append(Flight(each.times[row : row + 1], state[None], np.empty((0, 0))))
    any_heading = replace(mission, goal_tolerance=replace(mission.goal_tolerance, heading=np.inf))
    return replace(mission, agents=with_goals_reached(any_heading, ends).agents)


def arrival_of(mission: Mission, task: Task, samples: Samples, ground: float) -> Arrival:
    """In its last stay at the goal, after which only a landing may follow."""
    times, points, tolerance, envelope = samples.times, samples.points, mission.goal_tolerance, task.vehicle.envelope
    goal, last, gaps = task.goal[: mission.dimension], len(times) - 1, np.diff(times)
    misses = np.linalg.norm(points - goal, axis=1)
    near = misses <= tolerance.distance + samples.radius
    near &= np.append(times[1:], np.inf) > task.start_time
    lands = bool(near.any() and not near[-1] and on_the_ground(points[-1], ground) and goal[2] > points[-1, 2])
    lands = lands and points[np.flatnonzero(near)[-1] :, 2].min() >= ground - _PAD
    if not last or not (near[-1] or lands):
        return Arrival(last, float(times[-1]), float(times[-1]), False)
    end = int(np.flatnonzero(near)[-1])
    begin = int(np.flatnonzero(~near[:end]).max(initial=-1)) + 1
    if lands:
        row = begin + int(samples.speeds[begin : end + 1].argmin())
    else:
        moving = np.linalg.norm(points[begin:] - points[-1], axis=1) > 2 * samples.radius
        moving |= misses[begin:] > max(tolerance.distance, misses[-1])  # coarse digits hide the last of the way
        row = begin + int(np.flatnonzero(moving).max(initial=-1)) + 1
    first = begin
    if task.vehicle.model.at_rest:
        slow = tolerance.speed + envelope.acceleration * np.minimum(gaps, DENSE) / 2 + 2 * samples.radius / gaps
        first += int(np.append(samples.speeds[begin:row] <= slow[begin:row], True).argmax())
    earliest = times[first] - (min(gaps[first - 1], DENSE) if 0 < first < last else 0)
    if first and not envelope.can_stop:  # a last interval that it covers too slowly has outlasted its flight
        earliest = times[first - 1] + gaps[first - 1] * min(samples.speeds[first - 1] / envelope.top_speed, 1)
    latest = times[end] + min(gaps[min(end, last - 1)], DENSE) if envelope.can_stop else times[row]
    doubt = samples.time_errors.max() + samples.drift * (times[-1] - times[0])
    return Arrival(row, max(float(earliest - doubt), task.start_time), float(latest + doubt), lands)


def arrival_times(mission: Mission, arrivals: Sequence[Arrival], rests: Array) -> Array:
    """Of the instants that may count, those that keep the flight time and the arrival rule best."""
    earliest, latest = np.array([(arrival.earliest, arrival.latest) for arrival in arrivals]).T
    starts, window = np.array([task.start_time for task in mission.agents]), mission.flight_time
    latest = np.maximum(latest, earliest)
    earliest, latest = (np.clip(starts + seconds, earliest, latest) for seconds in (window.min, window.max))
    if mission.arrival.timed:
        delays = mission.arrival.interval * np.arange(len(rests))
        rests = max(min((rests - delays).max(), (latest - delays).min()), (earliest - delays).max()) + delays
    return np.clip(rests, earliest, latest)
