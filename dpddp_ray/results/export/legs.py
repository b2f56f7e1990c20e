"""Flights as the few straight legs that keep every promise.

Each begins as one leg from stop to stop. Wherever the verifier objects, a waypoint brings the legs back to the plan at
that instant. At the end, those that later ones have made needless are taken out.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from dpddp_ray.arrays import Array
from dpddp_ray.mission import Task
from dpddp_ray.results.export.paths import Paths
from dpddp_ray.results.export.recheck import NotSafeError, recheck
from dpddp_ray.verifier import Finding, Verdict
from dpddp_ray.verifier.curves import Curve

LEAST_RADIUS = 0.05  # metres: neither PX4 nor ArduCopter can be set to less
_CHORD = 0.99  # of a turn's length, at the least, for a vehicle that cannot slow down: 28 degrees a leg
_SAMPLES = 200  # of a leg, as places for a waypoint
_MOST_SHIFTS = 4  # for each point, before shorter legs are tried
_PRUNINGS = 4


class Legs:
    """One vehicle's timed points. They lie on its flight, but for a hold: two equal points, whole seconds apart."""

    def __init__(self, task: Task, flight: Curve, radius: float, least_radius: float) -> None:
        self._task, self._flight, self._least_radius = task, flight, least_radius
        self.radius = radius  # that it adds no shorter leg than
        self.line: Curve
        self._shifts = 0
        self._begin()

    def error(self, time: float) -> float:
        instant = np.clip([time], *self.line.times[[0, -1]])
        return float(np.linalg.norm(self.line.at(instant) - self._flight.at(instant)))

    def refine(self, time: float) -> bool:
        """Add the waypoint or the hold that comes nearest to the plan at this instant, if any helps."""
        leg = self._leg_at(time)
        (first, last), (start, end) = self.line.times[leg : leg + 2], self.line.points[leg : leg + 2]
        if not first < time < last:
            return False
        times = np.append(np.linspace(first, last, _SAMPLES)[1:-1], time)
        points = self._flight.at(times)
        away = [np.linalg.norm(points - stop, axis=1) >= self.radius for stop in (start, end)]
        choices = [(times[away[0] & away[1]], points[away[0] & away[1]])]
        if self._task.vehicle.envelope.can_stop and (start != end).any():  # for as long as the plan lingers there
            early = np.arange(first + 1, times[away[0]].min(initial=last - 1e-3))
            late = np.arange(last - 1, times[away[1]].max(initial=first + 1e-3), -1)
            choices += [(early, np.tile(start, (len(early), 1))), (late, np.tile(end, (len(late), 1)))]
        times, points = map(np.concatenate, zip(*choices, strict=True))
        share = np.where(time < times, (times - time) / (times - first), (time - times) / (last - times))[:, None]
        reached = points + share * (np.where((time < times)[:, None], start, end) - points)
        errors = np.linalg.norm(reached - self._flight.at(np.array([time])), axis=1)
        errors[self._too_fast(points - start, times - first) | self._too_fast(end - points, last - times)] = np.inf
        if not errors.min(initial=np.inf) < 0.9 * self.error(time) - 1e-9:
            return False
        best = errors.argmin()
        self.line = Curve(
            np.insert(self.line.times, leg + 1, times[best]), np.insert(self.line.points, leg + 1, points[best], axis=0)
        )
        return True

    def shift(self, time: float, metres: float) -> bool:
        """Move the leg towards the plan by its free ends, so that it passes outside a bend that it cannot follow."""
        leg, times, points = self._leg_at(time), self.line.times, self.line.points.copy()
        share = np.clip((time - times[leg]) / (times[leg + 1] - times[leg]), 0, 1)
        moving = np.diff(points, axis=0).any(axis=1)
        free = np.append(moving, False) & np.append(False, moving) & ~np.isin(times, self._stops)
        weights = np.array([1 - share, share]) * free[leg : leg + 2]
        if self._shifts >= _MOST_SHIFTS * len(times) or weights.sum() < 0.1 or (error := self.error(time)) < 1e-9:
            return False
        miss = (self._flight.at(np.array([time])) - self.line.at(np.array([time]))) * min(metres / error, 1)
        points[leg : leg + 2] += np.outer(weights, miss) / (weights @ weights)
        moves = np.diff(points, axis=0)
        least = np.minimum(np.linalg.norm(np.diff(self.line.points, axis=0), axis=1), self.radius)
        if (np.linalg.norm(moves, axis=1) < least).any() or self._unflyable(moves, np.diff(times)).any():
            return False
        self.line, self._shifts = Curve(times, points), self._shifts + 1
        return True

    def shorten(self) -> bool:
        """Begin again with shorter legs, if they are allowed."""
        if self.radius <= self._least_radius:
            return False
        self.radius = max(self.radius / 2, self._least_radius)
        self._begin()
        return True

    def without(self, parity: int) -> Curve:
        """Without every second point, where the leg that takes its place is one that can be flown."""
        times, points = self.line.times, self.line.points
        spare = np.arange(1 + parity, len(times) - 1, 2)
        moves, seconds = points[spare + 1] - points[spare - 1], times[spare + 1] - times[spare - 1]
        long_enough = (np.linalg.norm(moves, axis=1) >= self.radius) | ~moves.any(axis=1)
        spare = spare[long_enough & ~self._unflyable(moves, seconds) & ~np.isin(times[spare], self._stops)]
        return Curve(np.delete(times, spare), np.delete(points, spare, axis=0))

    def make_flyable(self) -> None:
        """Cut the legs that are too slow or too steep where they are farthest from the plan."""
        while (bad := self._unflyable(np.diff(self.line.points, axis=0), np.diff(self.line.times))).any():
            first, last = self.line.times[bad.argmax() :][:2]
            times = np.linspace(first, last, _SAMPLES)[1:-1]
            farthest = times[np.linalg.norm(self.line.at(times) - self._flight.at(times), axis=1).argmax()]
            if not (self.refine(farthest) or self.shorten()):
                raise NotSafeError(
                    f"nothing was written: {self._task.name} cannot fly legs of {self.radius:g} m or more at its speed"
                )

    def _leg_at(self, time: float) -> int:
        return int(np.clip(np.searchsorted(self.line.times, time) - 1, 0, len(self.line.times) - 2))

    def _begin(self) -> None:
        flight = self._flight
        stops = [(flight.times[0], flight.points[0]), *self._visits(), (flight.times[-1], flight.points[-1])]
        times, points = [stops[0][0]], [stops[0][1]]
        for time, point in stops[1:]:
            if time > times[-1] + 1e-6:
                same = self._task.vehicle.envelope.can_stop and math.dist(point, points[-1]) < 1e-3 * self.radius
                times.append(time)
                points.append(points[-1] if same else point)
        self.line, self._stops, self._shifts = Curve(np.array(times), np.array(points)), times, 0

    def _visits(self) -> Iterator[tuple[float, Array]]:
        """Where the flight comes nearest to each of the mission's waypoints, and where it holds."""
        if not self._task.via:
            return
        flight, axes = self._flight, len(self._task.via[0].position)
        times = np.linspace(flight.times[0], flight.times[-1], max(20_000, 16 * len(flight.times)))
        points, tick = flight.at(times), times[1] - times[0]
        raised = flight.points[0, :axes] - self._task.start[:axes]
        free = 0
        for waypoint in self._task.via:
            distances = np.linalg.norm(points[:, :axes] - raised - waypoint.position, axis=1)
            distances[:free] = np.inf
            inside = distances <= max(waypoint.within, distances.min())
            entries, exits = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2).T
            visit = np.minimum((exits - entries + 1) * tick, waypoint.hold).argmax()
            first, last = entries[visit], exits[visit] - 1
            free = min(first + int(waypoint.hold / tick), last)
            nearest = first + distances[first : last + 1].argmin()
            middle, half = (times[first] + times[last]) / 2, math.ceil(waypoint.hold) / 2
            if not waypoint.hold:
                yield times[nearest], points[nearest]
            elif self._task.vehicle.envelope.can_stop and math.dist(points[first], points[last]) < self.radius:
                place = points[0 if first == 0 else -1 if last == len(times) - 1 else nearest]
                begin = max(min(middle - half, times[-1] - 2 * half), times[0])
                yield from ((time, place) for time in (begin, min(begin + 2 * half, times[-1])))
            else:
                yield from ((times[index], points[index]) for index in (first, last))

    def _too_fast(self, moves: Array, seconds: Array) -> NDArray[np.bool_]:
        limits, allowed = self._task.vehicle.envelope, seconds * (1 + 1e-6)
        needed = np.maximum(np.linalg.norm(moves, axis=1) / limits.top_speed, limits.vertical_seconds(moves[:, 2]))
        return needed > allowed

    def _unflyable(self, moves: Array, seconds: Array) -> NDArray[np.bool_]:
        too_slow = np.linalg.norm(moves, axis=1) < _CHORD * self._task.vehicle.envelope.least_speed * seconds
        return too_slow | self._too_fast(moves, seconds)


def fewest_legs(paths: Paths, team: Sequence[Legs]) -> Verdict:
    """Refines the team's legs. The verdict is on what they have become."""
    by_name = {task.name: legs for task, legs in zip(paths.mission.agents, team, strict=True)}
    while True:
        for legs in team:
            legs.make_flyable()
        verdict = _verdict(paths, team)
        if verdict.safe:
            break
        before = {legs: legs.line for legs in team}
        changed = [_mend(finding, [by_name[name] for name in finding.agents], before) for finding in verdict.violations]
        if not any(changed):
            return verdict
    for turn in range(_PRUNINGS):
        verdict = _prune(paths, by_name, turn % 2)
    return verdict


def _verdict(paths: Paths, team: Sequence[Legs]) -> Verdict:
    return recheck(paths, [paths.whole(agent, legs.line) for agent, legs in enumerate(team)])


def _mend(finding: Finding, parties: list[Legs], before: dict[Legs, Curve]) -> bool:
    """Whoever is farther from the plan comes back to it. A leg that has just been cut is first judged again."""
    time, instant = finding.time, np.array([finding.time])
    if any((legs.line.at(instant) != before[legs].at(instant)).any() for legs in parties):
        return True
    parties.sort(key=lambda legs: -legs.error(time))
    missing = abs(finding.worst - finding.limit) if finding.unit == "m" else math.inf
    return (
        any(legs.refine(time) for legs in parties)
        or any(legs.shift(time, 3 * missing + 0.01 * legs.radius) for legs in parties)
        or any(legs.shorten() for legs in parties)
    )


def _leg(line: Curve, time: float) -> Array:
    """When the leg that is flown at this instant begins and ends."""
    return line.times[max(np.searchsorted(line.times, time) - 1, 0) :][:2]


def _prune(paths: Paths, by_name: dict[str, Legs], parity: int) -> Verdict:
    """Take out every second point, and put back those that are missed."""
    safe = {name: legs.line for name, legs in by_name.items()}
    for legs in by_name.values():
        legs.line = legs.without(parity)
    while not (verdict := _verdict(paths, list(by_name.values()))).safe:
        missed = {name: set(legs.line.times) for name, legs in by_name.items()}
        for finding in verdict.violations:
            near = {name: set(_leg(safe[name], finding.time)) for name in finding.agents}
            elsewhere = all(times <= set(by_name[name].line.times) for name, times in near.items())
            for name, times in near.items():
                missed[name] |= set(safe[name].times) if elsewhere else times
        if all(len(missed[name]) == len(legs.line.times) for name, legs in by_name.items()):
            missed = {name: set(line.times) for name, line in safe.items()}  # the proof depends on the whole team
        for name, legs in by_name.items():
            kept = np.isin(safe[name].times, list(missed[name]))
            legs.line = Curve(safe[name].times[kept], safe[name].points[kept])
    return verdict
