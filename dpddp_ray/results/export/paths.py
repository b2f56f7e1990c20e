"""A plan's flights as curves on the mission's clock, with what real vehicles fly before and after them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.mission import Mission, Task
from dpddp_ray.outcome import Plan
from dpddp_ray.verifier.curves import Curve
from dpddp_ray.verifier.flying import fly
from dpddp_ray.verifier.matching import with_goals_reached

_INSTANT = 1e-9  # seconds
_NO_RATE = 1e-9  # m/s, or m/s2


@dataclass(frozen=True, eq=False)
class Paths:
    """Curves have three axes, and their heights count from the ground. A take-off begins before t = 0."""

    plan: Plan
    mission: Mission  # each agent has the goal that it took
    altitude: float  # of the mission's z = 0
    flights: list[Curve]
    takeoffs: dict[int, Curve]  # by agent
    landings: dict[int, Curve]

    @staticmethod
    def of(plan: Plan, altitude: float) -> "Paths":
        """The verifier's own flight of the controls."""
        mission = with_goals_reached(plan.mission, plan.flights) if plan.mission.goals else plan.mission
        flights, axes = {}, mission.dimension
        with np.errstate(all="ignore"):
            for motion in fly(mission, plan.flights):
                for index, agent in enumerate(motion.rows.agents.tolist()):
                    lengths = motion.rows.lengths[index]
                    rows = np.append(np.flatnonzero(lengths > 0), -1)
                    points, bulges = np.zeros((len(rows), 3)), np.zeros((4, 3, len(rows) - 1))
                    points[:, :axes] = motion.rows.start[:axes, index] + motion.moved[:axes, index, rows].T
                    bulges[:, :axes] = (motion.terms[1:, :axes, index] * lengths)[..., rows[:-1]]
                    flight = Curve(motion.rows.times[index, rows], points + np.array([0, 0, altitude]), bulges)
                    # No format can say a flight of no length, so it becomes a short wait.
                    flights[agent] = standing(flight, until=flight.times[0] + 1e-3)
        return Paths(plan, mission, altitude, [flights[agent] for agent in sorted(flights)], {}, {})

    @cached_property
    def arrivals(self) -> list[float]:
        flights = zip(self.mission.agents, self.plan.flights, strict=True)
        return [max(flight.arrival, task.start_time + 1e-3) for task, flight in flights]

    @cached_property
    def begins(self) -> int:
        """The whole seconds from the first lift-off to the mission's t = 0."""
        return math.ceil(max([0, *(-takeoff.times[0] for takeoff in self.takeoffs.values())]))

    def stopping(self) -> "Paths":
        """A plan may arrive with a little speed left. Here each multirotor then comes to rest, where it arrived."""
        flights = zip(self.mission.agents, self.flights, strict=True)
        return replace(self, flights=[_stopped(task, flight) for task, flight in flights])

    def whole(self, agent: int, flight: Curve | None = None) -> Curve:
        """From lift-off to touch-down, by the agent's own flight or by another."""
        parts = (self.takeoffs.get(agent), flight or self.flights[agent], self.landings.get(agent))
        return joined(*filter(None, parts))

    def wholes(self) -> list[Curve]:
        return [self.whole(agent) for agent in range(len(self.flights))]

    def headings(self, agent: int, times: Array) -> Array:
        """Radians, from a start within half a turn of 0 and without jumps; 0 for a vehicle that has no heading."""
        flight, states = self.plan.flights[agent], self.mission.agents[agent].vehicle.states
        if "heading" not in states:
            return np.zeros(len(times))
        listed = np.unwrap(flight.states[:, states.index("heading")])
        return np.interp(times, flight.times, listed - listed[0] + math.remainder(listed[0], math.tau))


def joined(*curves: Curve) -> Curve:
    """Each begins where the last ended. Any time between them is spent there."""
    times, points, bulges = [curves[0].times[:1]], [curves[0].points[:1]], []
    degree, last = max(len(curve.terms) for curve in curves), curves[0].times[0]
    for curve in curves:
        first = int(curve.times[0] - last <= _INSTANT)
        times.append(curve.times[first:])
        points.append(curve.points[first:])
        bulges.append(np.zeros((degree - 1, 3, len(curve.times) - first)))
        if curve.bulges is not None:
            bulges[-1][: len(curve.bulges), :, 1 - first :] = curve.bulges
        last = curve.times[-1]
    return Curve(np.concatenate(times), np.vstack(points), np.concatenate(bulges, axis=2))


def standing(curve: Curve, since: float = math.inf, until: float = -math.inf) -> Curve:
    """With a wait at its first point, at its last, or at both."""
    before = [Curve(np.array([since], dtype=float), curve.points[:1])] if since < curve.times[0] else []
    after = [Curve(np.array([until], dtype=float), curve.points[-1:])] if until > curve.times[-1] else []
    return joined(*before, curve, *after) if before or after else curve


def end_rates(curve: Curve) -> tuple[Array, Array]:
    """The velocity and the acceleration with which it ends."""
    terms, powers = curve.terms[..., -2], np.arange(1, len(curve.terms) + 1)
    return powers @ terms, (powers * (powers - 1)) @ terms / (curve.times[-1] - curve.times[-2])


def _stopped(task: Task, flight: Curve) -> Curve:
    """By the quintic that ends at rest where it began, slowly enough for the limits."""
    if not task.vehicle.model.at_rest:
        return flight
    limits, (velocity, acceleration) = task.vehicle.envelope, end_rates(flight)
    acceleration *= math.isfinite(limits.jerk)  # otherwise it may jump
    speed, push = math.hypot(*velocity), math.hypot(*acceleration)
    if speed + push < _NO_RATE:
        return flight
    seconds = max(5 * speed / limits.acceleration, math.sqrt(80 * speed / limits.jerk), 20 * push / limits.jerk, 0.01)
    bulges = np.outer([0, -6, 8, -3], velocity * seconds) + np.outer([1, -3, 3, -1], acceleration * seconds**2 / 2)
    return joined(flight, Curve(flight.times[-1] + np.array([0, seconds]), flight.points[[-1, -1]], bulges[..., None]))
