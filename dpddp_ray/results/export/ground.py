"""Take-offs and landings. Each tries the plainest way first, and another for as long as the verifier objects."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.errors import InputError
from dpddp_ray.mission import Task
from dpddp_ray.results.export.paths import Paths, end_rates
from dpddp_ray.results.export.recheck import TOUCH, NotSafeError, recheck
from dpddp_ray.results.export.waiting import named, told
from dpddp_ray.verifier import Finding
from dpddp_ray.verifier.curves import Curve

ON_GROUND = 0.01  # metres
_CLIMB, _SINK, _SIDEWAYS = 1.5, 1.0, 2.0  # m/s at the most
_EFFORT = 0.8  # of a vehicle's limits
_SLOPES = np.radians([5, 8, 3])  # of a vehicle that cannot hover
_TURNS = np.radians([0, -10, 10, -25, 25])  # from its heading
_RINGS, _DIRECTIONS, _MOST_ROUNDS = 12, 12, 300


@dataclass
class _End:
    """A flight's start or its goal, and the way between there and the ground that is being tried."""

    agent: int
    landing: bool
    place: Array
    ways: Iterator[Curve]
    way: Curve
    tries: int = 0

    @property
    def pad(self) -> Array:
        return self.way.points[-1 if self.landing else 0, :2]

    @property
    def precedence(self) -> tuple[float, ...]:
        """Those that are already aside give way first, in turn. Of two on their own pads, the higher or later does."""
        aside = bool((self.pad != self.place[:2]).any())
        return not aside, self.tries * aside, -round(self.place[2], 1), -self.way.times[0 if self.landing else -1]


def with_ground(paths: Paths, takeoff: bool, land: bool, *, smooth: bool, least_step: float = 0.0) -> Paths:
    """Unless `smooth`, the ways are straight legs at steady speeds. Raises NotSafeError if an end has no safe way."""
    if not (takeoff or land):
        return paths
    mission = paths.mission
    _refuse_impossible(paths, takeoff, smooth)
    step, ends = max(1.25 * mission.separation, least_step), {}
    for landing in [False] * takeoff + [True] * land:
        places = np.array([flight.points[-landing] for flight in paths.flights])
        middle = places.mean(axis=0)
        for agent, (task, place) in enumerate(zip(mission.agents, places, strict=True)):
            if flies(task):
                ways = _ways(paths, agent, landing, _rings(step, place - middle), smooth)
                ends[agent, landing] = _End(agent, landing, place, ways, next(ways))
    numbers = {task.name: number for number, task in enumerate(mission.agents)}
    for rounds in range(_MOST_ROUNDS + 1):
        takeoffs, landings = ({end.agent: end.way for end in ends.values() if end.landing == kind} for kind in (0, 1))
        paths = replace(paths, takeoffs=takeoffs, landings=landings)
        moved: set[tuple[int, bool]] = set()
        for finding in recheck(paths, paths.wholes()).violations:
            keys = [(numbers[name], finding.time > paths.arrivals[numbers[name]]) for name in finding.agents]
            keys = [key for key in keys if key in ends and (key[1] or finding.time < paths.flights[key[0]].times[0])]
            if not keys or moved.intersection(keys):
                continue
            keys.sort(key=lambda key: ends[key].precedence)
            mover = next((key for key in keys if _advance(ends[key], ends, mission.separation)), None)
            if mover is None or rounds == _MOST_ROUNDS:
                raise _no_way(ends[keys[0]], finding, paths)
            moved.add(mover)
        if not moved:
            break
    return paths


def rest_to_rest(times: Array, points: Array) -> Curve:
    """Straight from each point to the next, by the quintic that has no speed and no acceleration at either."""
    return Curve(times, points, np.multiply.outer([0, 10, -15, 6], np.diff(points.T)))


def flies(task: Task) -> bool:
    """A steered vehicle that can stop is taken to drive."""
    return bool(task.vehicle.model.at_rest) or not task.vehicle.envelope.can_stop


def ground_notes(paths: Paths) -> list[str]:
    notes = []
    for what, ways, end in (("take-off", paths.takeoffs, 0), ("landing", paths.landings, -1)):
        aside = {
            paths.mission.agents[agent].name: way.points[end]
            for agent, way in ways.items()
            if (way.points[0, :2] != way.points[-1, :2]).any()
        }
        if ways:
            straight = f"Pads lie straight under the {'goals' if end else 'starts'}"
            notes.append(f"The {what} is verified with the rest. {straight}{', except:' if aside else '.'}")
        notes += [f"  {name!r} at x = {x:.3f}, y = {y:.3f}" for name, (x, y, _) in aside.items()]
    return notes


def clock_notes(paths: Paths) -> list[str]:
    """For files that begin together, and hold the mission's own x and y."""
    below = min(flight.points[:, 2].min() for flight in paths.flights) < -ON_GROUND
    return [
        f"In the files, the mission's z = 0 is at {paths.altitude:g} m and its t = 0 at {paths.begins} s.",
        f"To verify the files again: {check_line(paths).replace('check', 'check MISSION PATH')}",
        *["Warning: the flights go below z = 0; if that is the ground, raise them with altitude=METRES."] * bool(below),
    ]


def check_line(paths: Paths) -> str:
    return f"dpddp check altitude={float(paths.altitude)!r} begins={float(paths.begins)!r}"


def _refuse_impossible(paths: Paths, takeoff: bool, smooth: bool) -> None:
    agents = paths.mission.agents
    if not any(map(flies, agents)):
        raise InputError("takeoff and land are for vehicles that fly, and these drive")
    if smooth and (steered := [task for task in agents if not task.vehicle.model.at_rest]):
        raise NotSafeError(f"nothing was written: only multirotors take off and land vertically, not {named(steered)}")
    if takeoff and (running := [task for task in agents if task.velocity.any()]):
        raise NotSafeError(f"nothing was written: a take-off ends at rest, but these start in motion: {named(running)}")
    depth = -min(flight.points[:, 2].min() for task, flight in zip(agents, paths.flights, strict=True) if flies(task))
    if depth > ON_GROUND:
        raise NotSafeError(
            f"nothing was written: the flights go {depth:.3g} m below the ground; raise them with altitude=METRES"
        )


def _rings(step: float, outward: Array) -> Iterator[Array]:
    """Offsets of a pad from its place: none, then ring by ring, and in each the nearest to `outward` first."""
    yield np.zeros((1, 3))
    turns = np.arange(1, _DIRECTIONS + 1) // 2 * (-1) ** np.arange(_DIRECTIONS) / _DIRECTIONS
    angles = math.atan2(outward[1], outward[0]) + math.tau * turns
    for ring in range(1, _RINGS + 1):
        yield ring * step * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


def _ways(paths: Paths, agent: int, landing: bool, rings: Iterator[Array], smooth: bool) -> Iterator[Curve]:
    """Each is laid out from the flight to the ground. A take-off is then turned round in time."""
    task, flight = paths.mission.agents[agent], paths.flights[agent]
    place, instant, sign = flight.points[-landing], flight.times[-landing], 1 if landing else -1
    if place[2] <= ON_GROUND:
        yield Curve(np.array([instant]), place[None])
        return
    if not task.vehicle.model.at_rest:
        velocity = (end_rates(flight)[0] if landing else flight.terms[0, :, 0])[:2]
        limits = task.vehicle.envelope
        slopes = np.minimum(_SLOPES, math.asin(min(limits.climb_rate / limits.top_speed, 1)))
        for bearing, slope in product(math.atan2(velocity[1], velocity[0]) + _TURNS, slopes):
            pad = place[:2] + sign * np.array([math.cos(bearing), math.sin(bearing)]) * place[2] / math.tan(slope)
            times = instant + sign * np.array([0, place[2] / math.sin(slope) / limits.top_speed])
            yield Curve(times[::sign], np.array([place, [*pad, 0]])[::sign])
        return
    # It may also hover: from the first start to its own, or from its arrival to the last.
    longest = math.ceil(max(paths.arrivals) - paths.arrivals[agent] if landing else instant)
    for ring in rings:
        for hover, offset in product(sorted({0, longest}), ring):
            corners = [place, *[place + offset] * bool(offset.any()), (place + offset) * [1, 1, 0]]
            seconds = [_seconds(task, sign * move, smooth) for move in np.diff(corners, axis=0)]
            times = (instant + sign * np.cumsum([0, *[hover] * bool(hover), *seconds]))[::sign]
            points = np.array([place] * bool(hover) + corners)[::sign]
            yield rest_to_rest(times, points) if smooth else Curve(times, points)


def _seconds(task: Task, move: Array, smooth: bool) -> float:
    """The quintic peaks at 15/8 of its mean speed, at 5.78 d/T**2 of acceleration and at 60 d/T**3 of jerk."""
    limits, length = task.vehicle.envelope, math.hypot(*move)
    gentle, vertical = (_CLIMB, limits.climb_rate) if move[2] > 0 else (_SINK, limits.sink_rate)
    speed = min(gentle, _EFFORT * vertical) if move[2] else _SIDEWAYS
    speed, reach = min(speed, _EFFORT * limits.top_speed), length / _EFFORT
    ramps = math.sqrt(5.78 * reach / limits.acceleration), math.cbrt(60 * reach / limits.jerk)
    return max((15 / 8 if smooth else 1) * length / speed, *ramps)


def _advance(end: _End, ends: dict[tuple[int, bool], _End], separation: float) -> bool:
    """To its next way whose pad is free, if it has one."""
    pads = [other.pad for other in ends.values() if other is not end and other.landing == end.landing]
    taken = np.reshape(pads, (-1, 2))
    for way in end.ways:
        if (np.linalg.norm(taken - way.points[-end.landing, :2], axis=1) >= separation * (1 - TOUCH)).all():
            end.way, end.tries = way, end.tries + 1
            return True
    return False


def _no_way(end: _End, finding: Finding, paths: Paths) -> NotSafeError:
    what, place, key = ("landing", "goal", "land") if end.landing else ("take-off", "start", "takeoff")
    return NotSafeError(
        f"nothing was written: no safe {what} was found for {paths.mission.agents[end.agent].name}",
        f"on the last way that was tried, {told(finding)}",
        f"leave more room under and beside its {place}, or export with {key}=false",
    )
