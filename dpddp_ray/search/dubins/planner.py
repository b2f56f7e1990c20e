"""Chooses the poses and the limits for one vehicle's searches."""

import math
from functools import cached_property

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.deadline import within_deadline
from dpddp_ray.mission.mission import Task
from dpddp_ray.search.dubins.astar import Query, search
from dpddp_ray.search.dubins.collisions import Traffic
from dpddp_ray.search.dubins.steering import DURATION, HEADING, Motion, sample
from dpddp_ray.search.dubins.waypoints import along, around, beside, scattered
from dpddp_ray.space.obstacles import Obstacles, rooms
from dpddp_ray.space.rules import Rules
from dpddp_ray.space.shapes import HALF_X, KIND, WALL, X

RIGHT, EITHER, LEFT = -1, 0, 1  # of the straight way to the goal
PACE = 0.85  # of the vehicle's limits, so that feedback has something in hand when it follows a route
GOAL_HEADINGS = 16  # tried where any will do
FEWEST_WAYPOINTS = 800  # by the obstacles, at the least effort
NEARLY_STRAIGHT = 1.05  # of the distance: a clear way this short needs no search
_EDGE_SECONDS = 3e-6
NO_TRAFFIC = Traffic(np.empty((0, 2, 3)), np.empty(0), np.empty(0), 1.0, 1.0, 1.0)


class Trip:
    """A task as two poses and a way of moving."""

    def __init__(self, task: Task, rules: Rules) -> None:
        self.task, self.rules, self.envelope = task, rules, task.vehicle.envelope
        self.climbs, envelope, axes = task.vehicle.model.dimension == 3, self.envelope, len(rules.origin)
        self.ends = np.zeros((2, 4))
        self.ends[:, :axes] = np.array([task.start[:axes], task.goal[:axes]]) - rules.origin
        self.start, self.goal = self.ends
        dx, dy, dz, _ = (self.goal - self.start).tolist()
        self.ends[:, HEADING] = math.atan2(dy, dx), math.nan
        if task.vehicle.model.turn_rate is not None:
            self.ends[:, HEADING] = [state[task.vehicle.states.index("heading")] for state in (task.start, task.goal)]
        self.distance, self.rise = math.hypot(dx, dy, dz), abs(dz)
        if task.via:
            self.distance = float(np.linalg.norm(np.diff(task.stops, axis=0), axis=1).sum())
        self.bearing = (
            float(self.start[HEADING]) if math.hypot(dx, dy) < 1e-6 * rules.separation else math.atan2(dy, dx)
        )
        self.left = np.array([-math.sin(self.bearing), math.cos(self.bearing)])
        speed = max(envelope.least_speed, PACE * envelope.greatest_speed)
        self.motion = Motion(
            speed,
            min(envelope.climb_rate, envelope.sink_rate),
            max(speed / envelope.turn_rate / PACE**0.25, rules.separation / 100),
        )

    def goals(self, loosely: bool = False) -> Array:
        """The goal's pose; or, `loosely`, poses all over its tolerances."""
        tolerance, stated = self.rules.goal_tolerance, math.isfinite(self.goal[HEADING])
        if stated and not loosely:
            return self.goal[None]
        turns = np.arange(GOAL_HEADINGS) * (math.tau / GOAL_HEADINGS)
        places = self.goal[None, :HEADING]
        if loosely:
            spokes = self.bearing + turns[::2]
            places = np.vstack(
                [
                    places,
                    places + 0.7 * tolerance.distance * np.column_stack([np.cos(spokes), np.sin(spokes), 0 * spokes]),
                ]
            )
        allowed = 0.7 * tolerance.heading if stated else math.inf
        headings = self.goal[HEADING] + np.array([-allowed, 0, allowed]) if allowed < math.pi else self.bearing + turns
        poses = [(*place, heading) for place in places[: 1 if len(headings) > 3 else None] for heading in headings]
        # A goal so near that only one turn and a straight line reach it without a loop.
        for place in places if loosely else ():
            for heading in self._headings_after_one_turn(place):
                if not abs(math.remainder(heading - self.goal[HEADING], math.tau)) > allowed:
                    poses.append((*place, heading))
        return np.array(poses)

    def _headings_after_one_turn(self, place: Array) -> list[float]:
        radius, start, headings = self.motion.radius, complex(*self.start[:2]), []
        for side in (LEFT, RIGHT):
            offset = complex(*place[:2]) - start - side * 1j * radius * np.exp(1j * self.start[HEADING])
            if abs(offset) > radius:
                headings.append(float(np.angle(offset)) + side * math.asin(radius / abs(offset)))
        return headings


class DubinsPlanner:
    def __init__(
        self,
        trip: Trip,
        obstacles: Obstacles,
        effort: int,
        *,
        window: tuple[float, float] = (0.0, math.inf),
        traffic: Traffic = NO_TRAFFIC,
        path: Array | None = None,
        guide: Array | None = None,
        seed: int = 0,
    ) -> None:
        """For routes that end within `window`. More `effort` looks farther and finer.

        `path` is the way flown so far, which a new route may stay near. `guide` holds the corners of a way through the
        obstacles for a vehicle that could turn on the spot.
        """
        self.trip, self.obstacles, self.effort, self.traffic = trip, obstacles, effort, traffic
        self.path, self.guide, self.seed, self.looked = path, guide, seed, 0
        rules, motion = trip.rules, trip.motion
        self.earliest = float(window[0])
        self.timed = self.earliest > 0 or len(traffic.paths) > 0
        direct = max(trip.distance, trip.rise * motion.speed / motion.climb_rate)
        length = (1.2 * direct + 8 * motion.radius + 4 * rules.separation) * 1.6**effort
        if guide is not None:
            length += 1.5 * float(np.linalg.norm(np.diff(guide, axis=0), axis=1).sum())
        self.latest = float(min(window[1], max(length / motion.speed, 1.5 * self.earliest)))
        self.length = self.latest * motion.speed
        # No distance asked for is greater than the start and the goal already have.
        self.margin = max(0.01 * obstacles.clearance, rules.separation / 50 - obstacles.clearance)
        self.margin = float(self._rooms(trip.ends).min()) - 1e-6 * rules.separation

    def route(self, side: int = EITHER, loosely: bool = False) -> Array | None:
        """The quickest route found by the waypoints on one side."""
        trip, goals = self.trip, self.trip.goals(loosely)
        ends = np.concatenate([trip.start[None], goals])
        # Looking only for a longer way, a search either soon finds one or never does.
        budget = 20_000 * 3**self.effort if self.timed and not len(self.traffic.paths) else 200_000 * (1 + self.effort)
        query = Query(ends, len(goals), self.earliest, self.latest, math.inf, self.margin, trip.rules.stay, budget)
        if not self.timed and len(legs := self._search(query)):
            straight = legs[:, DURATION].sum() * trip.motion.speed <= NEARLY_STRAIGHT * trip.distance
            if straight or not len(self.obstacles.shapes):
                return self._knots(legs)
        waypoints = self._waypoints
        if side:
            waypoints = waypoints[side * ((waypoints[:, :2] - trip.start[:2]) @ trip.left) > 0]
        query = query._replace(poses=np.concatenate([ends, waypoints]))
        if self.timed:
            query = query._replace(slot=max(0.5 * trip.rules.separation / trip.motion.speed, self.latest / 200))
        return self._knots(legs) if len(legs := self._search(query)) else None

    def detour(self, side: int, duration: float, along: float) -> Array | None:
        """A route of this duration, blind to obstacles, whose one bulge peaks this far `along` the straight way."""
        trip, route = self.trip, None
        low, high = 0.0, duration * trip.motion.speed / 2
        for _ in range(12):
            peak = trip.start + along * (trip.goal - trip.start)
            peak[:2], peak[HEADING] = peak[:2] + side * (low + high) / 2 * trip.left, trip.bearing
            halves = [np.vstack(poses) for poses in ((trip.start, peak), (peak, trip.goals()))]
            queries = [Query(poses, len(poses) - 1, 0.0, duration, math.inf, 0.0, False, 1000) for poses in halves]
            legs = [search(trip.motion, Obstacles(), NO_TRAFFIC, query)[0] for query in queries]
            if all(map(len, legs)) and np.vstack(legs)[:, DURATION].sum() <= duration:
                low, route = (low + high) / 2, np.vstack(legs)
            else:
                high = (low + high) / 2
        return None if route is None else self._knots(route)

    def _search(self, query: Query) -> Array:
        def run(budget: int) -> tuple[Array, int]:
            return search(self.trip.motion, self.obstacles, self.traffic, query._replace(budget=budget))

        legs, looked = within_deadline(run, query.budget, _EDGE_SECONDS)
        self.looked += looked
        return legs

    def _knots(self, legs: Array) -> Array:
        rules, duration = self.trip.rules, legs[:, DURATION].sum()
        times = np.linspace(
            0,
            max(duration, rules.tick / 10),
            min(max(math.ceil(duration / rules.tick), rules.steps), 4 * rules.steps) + 1,
        )
        poses = np.empty((len(times), 4))
        sample(legs, times, poses)
        return np.column_stack([poses, times])

    def _rooms(self, poses: Array) -> Array:
        return rooms(self.obstacles, poses, poses, self.margin)

    @cached_property
    def _waypoints(self) -> Array:
        trip, groups = self.trip, []
        if self.path is not None:
            groups.append(beside(self.path, trip.rules.separation, trip.climbs, self.seed))
        if self.guide is not None:
            groups.append(along(self.guide, trip.motion.radius))
        groups.append(self._by_the_obstacles())
        if self.timed or self.effort:
            rise = min(trip.motion.climb_rate / trip.motion.speed, 1.0) * self.length / 4 if trip.climbs else 0.0
            groups.append(
                scattered(trip.start, trip.goal, self.length, trip.bearing, rise, 100 * (1 + self.effort), self.seed)
            )
        poses = np.concatenate(groups)
        poses = poses[sum(self._from_ends(poses)) <= self.length]
        return poses[self._rooms(poses) >= self.margin]

    def _by_the_obstacles(self) -> Array:
        """In a forest, only the poses nearest the straight way."""
        trip, obstacles, most = self.trip, self.obstacles, FEWEST_WAYPOINTS * 3**self.effort
        shapes = obstacles.shapes[obstacles.shapes[:, KIND] != WALL]
        detours = sum(self._from_ends(shapes[:, X:])) - 2 * (np.hypot(*shapes[:, HALF_X:].T) + obstacles.clearance)
        nearest = np.argsort(detours, kind="stable")[: min(most // 8, int((detours <= self.length).sum()))]
        gaps = [1.027 * max(obstacles.clearance, trip.rules.separation / 50)]
        if self.effort:
            gaps.append(gaps[0] + trip.motion.radius / 3)
        poses = np.concatenate(
            [around(shapes[np.sort(nearest)], obstacles.corners, gap, trip.bearing, trip.climbs) for gap in gaps]
        )
        behind, ahead = self._from_ends(poses)
        on_the_slope = trip.start[2] + (trip.goal[2] - trip.start[2]) * behind / (behind + ahead)
        poses[:, 2] = np.where(np.isnan(poses[:, 2]), on_the_slope, poses[:, 2])
        if len(poses) > most:
            poses = poses[np.sort(np.argsort(behind + ahead, kind="stable")[:most])]
        return np.concatenate([poses, poses + np.array([0, 0, 0, np.pi])])

    def _from_ends(self, poses: Array) -> list[Array]:
        return [np.hypot(poses[:, 0] - x, poses[:, 1] - y) for x, y, _, _ in self.trip.ends]
