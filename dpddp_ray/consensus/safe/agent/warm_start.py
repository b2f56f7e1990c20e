"""Turns an agent's routes into flights, and picks the best."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.pddp import Trajectory
from dpddp_ray.pddp.local import Iterate, LocalProblem
from dpddp_ray.search.dubins.legs import LegPlanner, straight_legs
from dpddp_ray.search.dubins.planner import EITHER, LEFT, RIGHT, DubinsPlanner, Trip
from dpddp_ray.search.mover import mover_for
from dpddp_ray.search.route import TIME, duration_of
from dpddp_ray.search.stops import as_flown
from dpddp_ray.space.obstacles import Obstacles, with_disc

MOST_EFFORT = 3
CLEAR_GAIN = 0.97  # a later candidate must be this much cheaper, so that in a tie every agent passes on the right
WORTH_TRYING = 2.0  # times the detour of the quickest route
SCHEDULE_ROOM = 1.2  # how much later than first planned the agents of a timed mission may agree to arrive
ON_SCHEDULE = 0.002  # of the flight time: a flight this near its schedule needs no new route
# Where along the straight way a detour peaks, and its share of the length wanted: the optimiser adds the rest.
BULGES = [(along, share) for share in (1.0, 0.9, 1.08) for along in (0.5, 0.42, 0.58, 0.33, 0.67)]


class WarmStart:
    def __init__(
        self, local: LocalProblem, steps: int, route: Array | None = None, sides: Sequence[int] = (RIGHT, LEFT, EITHER)
    ) -> None:
        """A vehicle that can stop takes `route`. One that cannot seeks its own on these `sides`, guided by it."""
        self.local, self.rules, self.steps, self.route, self.sides = local, local.rules, steps, route, sides

    @cached_property
    def trip(self) -> Trip:
        return Trip(self.local.task, self.rules)

    def best(self, duration: float | None = None) -> Iterate:
        """The cheapest flight found that keeps the agent's own promises, in this flight time or in any."""
        if self.local.task.vehicle.envelope.can_stop:
            assert self.route is not None
            return self._settled(self._follow(self.route, duration, RIGHT, mover_for(self.local.task).ramp), duration)
        best, failures = None, []
        for routes in self._candidates(duration):
            quickest = min((duration_of(route) for route, _ in routes), default=0.0)
            straight = self.trip.distance / self.trip.motion.speed
            worth = math.inf if duration else straight + WORTH_TRYING * abs(quickest - straight) + 1e-6 * straight
            for long_way in (False, True):
                for route, side in routes:
                    if (duration_of(route) > worth) == long_way:
                        iterate = self._settled(self._follow(route, duration, side), duration)
                        if not iterate.violation < 1:
                            failures.append(iterate)
                        elif best is None or iterate.cost < CLEAR_GAIN * best.cost:
                            best = iterate
                if best:
                    return best
        return min(failures, key=lambda iterate: iterate.violation)

    def bulging(self, side: int, duration: float) -> Iterate:
        """A flight that loses time on one side, if it can in a single bulge: those of neighbours then nest."""
        planner, tried = DubinsPlanner(self.trip, Obstacles(), 0), []
        for along, share in () if self.local.task.via else BULGES:
            if (route := planner.detour(side, share * duration, along)) is not None:
                tried.append(self._settled(self._follow(route, duration, side), duration))
                if tried[-1].violation < 1:
                    return tried[-1]
        tried.append(WarmStart(self.local, self.steps, sides=(side,)).best(duration))
        return min(tried, key=lambda iterate: iterate.violation)

    def rescheduled(self, iterate: Iterate, duration: float) -> Iterate | None:
        """The same flight in this flight time, if that changes next to nothing."""
        _, controls, before, _ = iterate.trajectory
        if abs(before - duration) > ON_SCHEDULE * duration or not iterate.violation < 1 or len(controls) != self.steps:
            return None
        shortest, longest = self._window(duration, scheduled=True)
        pinned = self.local.settle(iterate._replace(shortest=duration, longest=duration))
        return (
            pinned._replace(shortest=shortest, longest=min(longest, iterate.longest)) if pinned.violation < 1 else None
        )

    def around(self, centre: Array, radius: float, duration: float | None) -> Iterate | None:
        """The best flight that keeps this circle on its left, if there is one. It is free to leave it later."""
        local = self.local
        obstacles = with_disc(local.obstacles, centre, max(radius - self.rules.clearance, 0.0))
        iterate = WarmStart(
            LocalProblem(local.task, self.rules, obstacles, local.moving), self.steps, None, (RIGHT,)
        ).best(duration)
        return local.begin(iterate.trajectory, (iterate.shortest, iterate.longest)) if iterate.violation < 1 else None

    def following(self, route: Array, ramp: float) -> Iterate:
        """A flight that keeps to the route's own times. It is not optimised, which would undo them."""
        duration = max(duration_of(route), self.rules.tick / 10)
        return self.beginning(self.local.follow(self._poses(route, ramp), duration), scheduled=False)

    def beginning(self, trajectory: Trajectory, scheduled: bool) -> Iterate:
        return self.local.begin(trajectory, self._window(trajectory.duration, scheduled))

    def _settled(self, trajectory: Trajectory, duration: float | None) -> Iterate:
        iterate = self.beginning(trajectory, scheduled=bool(duration))
        if not duration:
            return self.local.settle(iterate)
        pinned = self.local.settle(iterate._replace(shortest=duration, longest=duration))
        return pinned._replace(shortest=iterate.shortest, longest=iterate.longest)

    def _window(self, duration: float, scheduled: bool) -> tuple[float, float]:
        """The flight times open to a flight that starts at this one.

        Without a price on time a vehicle that can slow down would dawdle for ever, so the window has an end even
        if the mission's has none.
        """
        limits = self.rules.flight_time
        free = max(duration * (3.4 if self.rules.cost.time or math.isfinite(limits.max) else 1.7), limits.guess or 0.0)
        longest = SCHEDULE_ROOM * duration if scheduled else free
        return min(max(limits.min, self.rules.tick / 10), limits.max), min(longest, limits.max)

    def _follow(self, route: Array, duration: float | None, side: int, ramp: float = 0.0) -> Trajectory:
        """Fly the route. A slight bend to one `side` takes a straight flight off its saddle point."""
        rules, poses = self.rules, self._poses(route, ramp)
        duration = duration or min(max(duration_of(route), rules.flight_time.min, rules.tick), rules.flight_time.max)
        bend = min(0.02 * rules.separation, 0.01 * self.trip.distance) * np.sin(np.linspace(0, np.pi, len(poses))) ** 2
        poses[:, :2] += side * bend[:, None] * self.trip.left
        return self.local.follow(poses, duration)

    def _poses(self, route: Array, ramp: float) -> Array:
        times = np.linspace(route[0, TIME], route[-1, TIME], self.steps + 1)
        return as_flown(route, self.local.task, times, ramp)

    def _candidates(self, duration: float | None) -> Iterator[list[tuple[Array, int]]]:
        """Groups of routes, each with the side to bend to. Later groups cost more to find."""
        for effort in range(MOST_EFFORT + 1):
            straight = [(straight_legs(self.trip), RIGHT)] if self.local.task.via and not effort else []
            yield self._routes(effort, duration) + straight
        # So that even a hopeless mission gets a flight, and a verdict that names what is in its way.
        blind = LegPlanner(self.trip, Obstacles(), 2 * MOST_EFFORT).route()
        yield [(np.array([[*self.trip.start, 0.0], [*self.trip.start, 1.0]]) if blind is None else blind, RIGHT)]

    def _routes(self, effort: int, duration: float | None) -> list[tuple[Array, int]]:
        trip, limits, obstacles = self.trip, self.rules.flight_time, self.local.obstacles
        earliest, latest = (duration, duration) if duration else (limits.min, limits.max)
        guide = None if self.route is None else self.route[:, :3]
        planner = LegPlanner(trip, obstacles, effort, guide=guide, seed=effort)
        found: list[tuple[Array, int]] = []
        for side, loosely in (*((side, False) for side in self.sides), (self.sides[-1], True)):
            shortest = min((duration_of(route) for route, _ in found), default=math.inf) * trip.motion.speed
            if shortest <= 1.001 * trip.distance and not duration:
                break
            # Missing the goal's pose by what its tolerances allow may beat flying a loop for it.
            if loosely and shortest < 1.3 * trip.distance:
                break
            route = planner.route(side, loosely)
            if (
                route is not None
                and earliest * trip.envelope.least_speed > 1.05 * duration_of(route) * trip.motion.speed
            ):
                # Even at its least speed the vehicle has to fly much farther than that.
                window = (0.99 * earliest, 1.04 * latest)
                longer = LegPlanner(trip, obstacles, effort, window=window, guide=guide, seed=effort).route(
                    side, loosely
                )
                route = route if longer is None else longer
            if route is not None and (
                not any(np.array_equal(route, other) for other, _ in found) or (duration and side == LEFT)
            ):
                found.append((route, side if duration and side else RIGHT))
        return found
