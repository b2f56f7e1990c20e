"""A brute-force second opinion on a plan: fly it in closed form, sample densely, and compare everything.

It reads the mission's document, and shares no dynamics or geometry with the verifier or the optimiser.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, combinations
from typing import Any

import numpy as np
from matplotlib.path import Path
from numpy.typing import NDArray
from scipy.interpolate import PPoly
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.flight import Flight
from dpddp_ray.mission import Mission

_SAMPLES_A_SEPARATION = 200
_RUN = 128  # samples that share a box, by which those far from a limit are passed over
_ROUNDING = 1e-6  # relative to each limit
_SAG = 1e-4  # in separations: a waypoint is judged on the chords between samples, which cut corners

Entry = Mapping[str, Any]


@dataclass(frozen=True)
class Motion:
    """One vehicle under piecewise-constant controls."""

    vehicle: Entry
    start: Entry
    times: Array  # (n + 1,), on the shared clock
    controls: Mapping[str, Array]  # each (n,)

    @property
    def start_time(self) -> float:
        return float(self.times[0])

    @property
    def arrival(self) -> float:
        return float(self.times[-1])

    @property
    def duration(self) -> float:
        return self.arrival - self.start_time

    def at(self, instants: Array) -> tuple[Array, Array]:
        """Positions (instants, 3), and velocities for a multirotor or headings for the others."""
        instants = np.clip(instants, self.start_time, self.arrival)
        if "jx" in self.controls:
            return self.derivative(0)(instants), self.derivative(1)(instants)
        step = np.clip(np.searchsorted(self.times, instants, side="right") - 1, 0, len(self.times) - 2)
        lengths = np.diff(self.times)
        every = np.arange(len(lengths))
        start = np.array([self.start.get(axis, 0.0) for axis in "xyz"])
        move: Callable[..., Array]
        if "ax" in self.controls:
            rates = np.column_stack([self.controls.get(f"a{axis}", 0 * lengths) for axis in "xyz"])
            lengths, elapsed = lengths[:, None], (instants - self.times[step])[:, None]
            initial, move = np.array([self.start.get(f"v{axis}", 0.0) for axis in "xyz"]), self._accelerate
        else:
            rates, elapsed = self.controls["turn_rate"], instants - self.times[step]
            initial, move = np.radians(self.start["heading_deg"]), self._turn
        values = initial + _before(rates * lengths)
        corners = start + _before(move(every, values, rates, lengths))
        return corners[step] + move(step, values[step], rates[step], elapsed), values[step] + rates[step] * elapsed

    def derivative(self, order: int) -> PPoly:
        """Of the position of a multirotor whose controls are jerks."""
        jerks = np.column_stack([self.controls.get(f"j{axis}", 0 * self.times[1:]) for axis in "xyz"])
        curve = PPoly(jerks[None], self.times)
        for prefix in ("a", "v", "")[: 3 - order]:
            curve = curve.antiderivative()
            curve.c[-1] += [self.start.get(prefix + axis, 0.0) for axis in "xyz"]
        return curve

    def _accelerate(self, step: Any, velocity: Array, acceleration: Array, seconds: Array) -> Array:
        return velocity * seconds + acceleration * seconds**2 / 2

    def _turn(self, step: Any, heading: Array, turn_rate: Array, seconds: Array) -> Array:
        speed = self.controls["speed"][step] if "speed" in self.controls else self.vehicle["speed"]
        climb = self.controls["climb"][step] if "climb" in self.controls else 0.0
        half_turn = turn_rate * seconds / 2
        chord = speed * np.cos(climb) * seconds * np.sinc(half_turn / np.pi)
        course = heading + half_turn
        return np.column_stack([chord * np.cos(course), chord * np.sin(course), speed * np.sin(climb) * seconds])


def motions(mission: Mission, flights: Sequence[Flight]) -> list[Motion]:
    """Only the flights' times and controls are used, never their states."""
    document = mission.document
    return [
        Motion(
            entry.get("vehicle", document["vehicle"]),
            entry["start"],
            flight.times,
            dict(zip(task.vehicle.controls, flight.controls.T, strict=True)),
        )
        for entry, task, flight in zip(document["agents"], mission.agents, flights, strict=True)
    ]


def flights_of(mission: Mission, team: Sequence[Motion]) -> list[Flight]:
    flights = []
    for task, motion in zip(mission.agents, team, strict=True):
        positions, rest = motion.at(motion.times)
        known = dict(zip("xyz", positions.T, strict=True))
        known |= {"heading": rest} if rest.ndim == 1 else dict(zip(("vx", "vy", "vz"), rest.T, strict=True))
        states = np.column_stack([known[state] for state in task.vehicle.states])
        flights.append(Flight(motion.times, states, np.array([motion.controls[c] for c in task.vehicle.controls]).T))
    return flights


def broken_promises(mission: Mission, team: Sequence[Motion]) -> list[str]:
    """Each promise that the motions break, with the agents concerned."""
    return [
        f"{promise}: {value:.7g} is over {limit:.7g}"
        for promise, value, limit in _comparisons(mission, team)
        if not value <= limit + _ROUNDING * max(abs(limit), abs(value), 1e-3 * mission.separation)
        or not math.isfinite(value)
    ]


def obstacle_distance(obstacle: Entry, points: Array) -> Array:
    """To points (n, 3); negative inside."""
    if obstacle["shape"] == "polygon":
        corners = np.array(obstacle["points"], dtype=float)
        edges = np.roll(corners, -1, axis=0) - corners
        offsets = points[:, None, :2] - corners
        along = np.clip((offsets * edges).sum(axis=2) / (edges**2).sum(axis=1), 0, 1)
        to_edge = np.linalg.norm(offsets - along[..., None] * edges, axis=2).min(axis=1)
        gaps = [np.where(Path(corners - corners[0]).contains_points(offsets[:, 0]), -to_edge, to_edge)]
        if "z" in obstacle:
            gaps.append(np.maximum(obstacle["z"]["min"] - points[:, 2], points[:, 2] - obstacle["z"]["max"]))
    else:
        offsets = points[:, : len(obstacle["center"])] - obstacle["center"]
        if obstacle["shape"] == "box":
            local = (offsets[:, 0] + 1j * offsets[:, 1]) * np.exp(-1j * math.radians(obstacle.get("angle_deg", 0)))
            sides = (local.real, local.imag, *offsets.T[2:])
            gaps = [np.abs(side) - size / 2 for side, size in zip(sides, obstacle["size"], strict=True)]
        elif obstacle["shape"] == "cylinder":
            gaps = [np.hypot(*offsets.T[:2]) - obstacle["radius"], np.abs(offsets[:, 2]) - obstacle["height"] / 2]
        else:
            gaps = [np.linalg.norm(offsets, axis=1) - obstacle["radius"]]
    deepest = np.max(gaps, axis=0)
    return np.where(deepest < 0, deepest, np.linalg.norm(np.maximum(gaps, 0), axis=0))


def moves(obstacle: Entry) -> bool:
    return any(key in obstacle for key in ("velocity", "track", "from_time", "until_time"))


def obstacle_shift(obstacle: Entry, instants: Array) -> Array:
    """(instants, 3): from where it is typed. A track carries its centre, or a polygon's first point."""
    shift = np.zeros((len(instants), 3))
    if "velocity" in obstacle:
        shift[:, : len(obstacle["velocity"])] = np.outer(instants, obstacle["velocity"])
    elif "track" in obstacle:
        (times, *columns), anchor = np.transpose(obstacle["track"]), _anchor(obstacle)
        for axis, column in enumerate(columns):
            shift[:, axis] = np.interp(instants, times, column) - (anchor[axis] if axis < len(anchor) else column[0])
    return shift


def closest_approach(obstacle: Entry, motion: Motion, stay: bool, step: float) -> float:
    """Of an obstacle that `moves`, sampled each time that the two can have closed in by `step` metres."""
    anchor, track = _anchor(obstacle), np.array(obstacle.get("track", [[0.0, 0.0]]))
    endless = len(anchor) == 2 and "z" not in obstacle  # its climb changes nothing
    velocity, legs = np.array(obstacle.get("velocity", [0.0])[: 3 - endless]), np.diff(track, axis=0)
    speed = max(np.linalg.norm(velocity), (np.linalg.norm(legs[:, 1:], axis=1) / legs[:, 0]).max(initial=0))
    begin = max(motion.start_time, obstacle.get("from_time", 0))
    end = min(math.inf if stay else motion.arrival, obstacle.get("until_time", math.inf))
    if begin > end:
        return math.inf
    passing = track[[0, -1], 0]  # when it can be nearest to an agent that is parked
    if velocity.any():
        heights = obstacle.get("z", {"min": 0, "max": 0})
        away = motion.at(motion.times[-1:])[0][0] - [*anchor, heights["min"]][:3]
        extent = np.ptp(obstacle.get("points", [anchor]), axis=0).sum() + heights["max"] - heights["min"]
        extent += sum(obstacle.get("size", [obstacle.get("height", 0) + obstacle.get("radius", 0)]))
        passing = (away[: len(velocity)] @ velocity / speed + np.array([-extent, extent])) / speed
    landed = min(max(begin, motion.arrival), end)
    first, last = np.clip(passing, landed, end)
    flying = np.arange(begin, landed, step / (speed + _top_speed(motion.vehicle)))
    clock = np.concatenate([flying, [landed], np.linspace(first, last, 2 + int((last - first) * speed / step))])
    path = motion.at(clock)[0] - obstacle_shift(obstacle, clock)
    centers, halves = _boxes(path)
    distances = obstacle_distance(obstacle, centers)
    near = _samples(
        distances - np.linalg.norm(halves, axis=1) > obstacle_distance(obstacle, path[::_RUN]).min(), len(path)
    )
    return float(obstacle_distance(obstacle, np.vstack([path[near], path[::_RUN]])).min())


def _anchor(obstacle: Entry) -> Sequence[float]:
    return list(obstacle.get("center") or obstacle["points"][0])


def _comparisons(mission: Mission, team: Sequence[Motion]) -> Iterator[tuple[str, float, float]]:
    """A promise, and two numbers of which the first may not exceed the second."""
    document = mission.document
    names = [entry["name"] for entry in document["agents"]]
    arrivals = [motion.arrival for motion in team]
    horizontal, vertical = _separations(document)
    spacing = min(horizontal, vertical) / _SAMPLES_A_SEPARATION / max(_top_speed(motion.vehicle) for motion in team)
    clock = np.unique(np.concatenate([np.arange(0, max(arrivals), spacing), *(motion.times for motion in team)]))
    paths = [motion.at(clock)[0] for motion in team]
    for entry, motion, path in zip(document["agents"], team, paths, strict=True):
        flies = (motion.start_time <= clock) & (clock <= motion.arrival)
        own = _own_comparisons(document, entry, motion, path[flies])
        for promise, value, limit in chain(own, _visits(entry, clock[flies], path[flies], _SAG * horizontal)):
            yield f"{promise} of {entry['name']}", value, limit
    if "goals" in document:
        yield "agents without one of the goals", _unmatched(document, team), 0
    scale = np.array([1, 1, horizontal / vertical])
    boxes = [_boxes(path) for path in paths]
    arrival = document["arrival"]
    for i, j in combinations(range(len(team)), 2):
        pair = f"{names[i]} and {names[j]}"
        first = int(np.searchsorted(clock, max(team[i].start_time, team[j].start_time)))
        both_fly = int(np.searchsorted(clock, min(arrivals[i], arrivals[j]), side="right"))
        gaps = np.maximum(np.abs(boxes[i][0] - boxes[j][0]) - boxes[i][1] - boxes[j][1], 0)
        present = len(clock) if document["after_arrival"] == "stay" else both_fly
        near = _samples(np.linalg.norm(gaps * scale, axis=1) > horizontal, present)
        if len(near := near[near >= first]):
            apart = np.linalg.norm((paths[i][near] - paths[j][near]) * scale, axis=1)
            yield f"separation of {pair}", horizontal, apart.min()
        if "max_distance" in document["neighbors"] and (j in mission.neighbors[i] or i in mission.neighbors[j]):
            apart = np.linalg.norm(paths[i][first:both_fly] - paths[j][first:both_fly], axis=1)
            yield f"max_distance of {pair}", apart.max(initial=0), document["neighbors"]["max_distance"]
        if arrival["mode"] != "free":
            lateness = arrivals[j] - arrivals[i] - (j - i) * arrival.get("interval", 0)
            yield f"arrival of {pair}", abs(lateness), arrival["tolerance"]


def _own_comparisons(document: Entry, entry: Entry, motion: Motion, path: Array) -> Iterator[tuple[str, float, float]]:
    centers, halves = _boxes(path)
    reach = np.linalg.norm(halves, axis=1) + document["clearance"]
    for index, obstacle in enumerate(document["obstacles"]):
        if moves(obstacle):
            step = min(_separations(document)) / _SAMPLES_A_SEPARATION
            distance = closest_approach(obstacle, motion, document["after_arrival"] == "stay", step)
            yield f"clearance from obstacles[{index}]", document["clearance"], distance
        elif len(near := _samples(obstacle_distance(obstacle, centers) > reach, len(path))):
            distance = obstacle_distance(obstacle, path[near]).min()
            yield f"clearance from obstacles[{index}]", document["clearance"], distance
    if bounds := document.get("bounds"):
        bounded = np.array([(axis.min(), axis.max()) for axis in path.T[: len(bounds["min"])]]).T
        yield (
            "bounds",
            np.maximum(bounds["min"] - bounded, bounded - bounds["max"]).max(),
            _ROUNDING * _separations(document)[0],
        )
    yield "flight_time.min", document["flight_time"]["min"], motion.duration
    yield "flight_time.max", motion.duration, document["flight_time"].get("max", math.inf)
    yield "start_time", abs(motion.start_time - entry.get("start_time", 0)), 0
    tolerance, vehicle, controls = document["goal_tolerance"], motion.vehicle, motion.controls
    if "goal" in entry:
        yield from _misses(motion, entry["goal"], tolerance)
    if "turn_rate" not in controls:
        yield from _multirotor_comparisons(motion, tolerance)
        return
    yield "turn rate", np.abs(controls["turn_rate"]).max(), vehicle["max_turn_rate"]
    if "climb" in controls:
        yield "climb", np.degrees(np.abs(controls["climb"]).max()), vehicle["max_climb_deg"]
    if "speed" in controls:
        yield "speed.min", vehicle["speed"]["min"], controls["speed"].min()
        yield "speed.max", controls["speed"].max(), vehicle["speed"]["max"]


def _multirotor_comparisons(motion: Motion, tolerance: Entry) -> Iterator[tuple[str, float, float]]:
    vehicle, strongest = motion.vehicle, np.linalg.norm(list(motion.controls.values()), axis=0).max()
    velocities = motion.at(np.linspace(motion.times[:-1], motion.times[1:], 50).T.ravel())[1]
    yield "speed", np.linalg.norm(velocities, axis=1).max(), vehicle["max_speed"]
    yield "goal speed", float(np.linalg.norm(velocities[-1])), tolerance["speed"]
    vertical = vehicle.get("max_vertical_speed", math.inf)
    up, down = (vertical["up"], vertical["down"]) if isinstance(vertical, Mapping) else (vertical, vertical)
    yield "climb rate", velocities[:, 2].max(), up
    yield "sink rate", -velocities[:, 2].min(), down
    if "max_jerk" not in vehicle:
        yield "acceleration", strongest, vehicle["max_acceleration"]
        return
    accelerations = np.linalg.norm(motion.derivative(2)(motion.times), axis=1)
    yield "jerk", strongest, vehicle["max_jerk"]
    yield "acceleration", accelerations.max(), vehicle["max_acceleration"]
    yield "goal acceleration", accelerations[-1], _ROUNDING * vehicle["max_acceleration"]


def _misses(motion: Motion, goal: Entry, tolerance: Entry) -> Iterator[tuple[str, float, float]]:
    (end,), (heading,) = motion.at(motion.times[-1:])
    yield "goal", math.dist(end, [goal["x"], goal["y"], goal.get("z", motion.start.get("z", 0))]), tolerance["distance"]
    if "heading_deg" in goal and "turn_rate" in motion.controls:
        error = abs(math.remainder(math.degrees(heading) - goal["heading_deg"], 360))
        yield "goal heading", error, tolerance.get("heading_deg", math.inf)


def _unmatched(document: Entry, team: Sequence[Motion]) -> int:
    """The fewest agents that are left over when each takes a different goal that it has reached."""
    reached = [
        [
            all(miss <= most * (1 + _ROUNDING) for _, miss, most in _misses(motion, goal, document["goal_tolerance"]))
            for goal in document["goals"]
        ]
        for entry, motion in zip(document["agents"], team, strict=True)
        if "goal" not in entry
    ]
    return int((maximum_bipartite_matching(csr_array(reached), perm_type="column") < 0).sum())


def _visits(entry: Entry, clock: Array, path: Array, sag: float) -> Iterator[tuple[str, float, float]]:
    """Each waypoint is taken as early as it can be."""
    free_from = clock[0]
    for index, waypoint in enumerate(entry.get("via", ())):
        offsets = path - [waypoint["x"], waypoint["y"], waypoint.get("z", path[0, 2])]
        radius, hold = waypoint["within"] + sag, waypoint.get("hold", 0)
        enters, leaves = _stays(clock, offsets, radius)
        enters = np.maximum(enters, free_from)
        stays = leaves - enters
        if not (stays >= 0).any():
            yield (
                f"via[{index}]",
                np.linalg.norm(offsets[clock >= min(free_from, clock[-1])], axis=1).min(),
                radius - sag,
            )
            continue
        yield f"hold at via[{index}]", hold, stays.max()
        free_from = enters[np.argmax(stays >= min(hold * (1 - _ROUNDING), stays.max()))] + min(hold, stays.max())


def _stays(clock: Array, offsets: Array, radius: float) -> tuple[Array, Array]:
    """When the line through these offsets comes within the radius of zero, and when it leaves."""
    inside, chords = np.linalg.norm(offsets, axis=1) <= radius, np.diff(offsets, axis=0)
    squares = np.maximum((chords**2).sum(axis=1), 1e-300)
    nearest = -(offsets[:-1] * chords).sum(axis=1) / squares
    room = radius**2 - ((offsets[:-1] + nearest[:, None] * chords) ** 2).sum(axis=1)
    half = np.sqrt(np.maximum(room, 0)) / np.sqrt(squares)
    touches = inside[:-1] | inside[1:] | ((room >= 0) & (nearest > 0) & (nearest < 1))
    enters, leaves = (clock[:-1] + np.diff(clock) * np.clip(nearest + side, 0, 1) for side in (-half, half))
    return (
        np.concatenate([clock[:1][inside[:1]], enters[touches & ~inside[:-1]]]),
        np.concatenate([leaves[touches & ~inside[1:]], clock[-1:][inside[-1:]]]),
    )


def _boxes(path: Array) -> tuple[Array, Array]:
    """The centre and the half-sides of a box around each run of samples."""
    firsts = np.arange(0, len(path), _RUN)
    low, high = np.minimum.reduceat(path, firsts), np.maximum.reduceat(path, firsts)
    return (low + high) / 2, (high - low) / 2


def _samples(far: NDArray[np.bool_], count: int) -> Indices:
    """Those of the first `count` samples whose run is not known to be far."""
    samples = (_RUN * np.flatnonzero(~far)[:, None] + np.arange(_RUN)).ravel()
    return samples[samples < count]


def _separations(document: Entry) -> tuple[float, float]:
    typed = document["separation"]
    return (typed["horizontal"], typed["vertical"]) if isinstance(typed, Mapping) else (typed, typed)


def _top_speed(vehicle: Entry) -> float:
    speed = vehicle.get("speed", vehicle.get("max_speed"))
    return float(max(speed["max"], -speed["min"]) if isinstance(speed, Mapping) else speed)


def _before(changes: Array) -> Array:
    """The sum of the changes before each step."""
    return np.cumsum(changes, axis=0) - changes
