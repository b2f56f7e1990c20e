"""The part of a mission that every agent knows, and the scales that free the method from its units."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.mission.mission import FlightTime, GoalTolerance, Mission, Task, Weights

TICKS_PER_SEPARATION = 3  # at top speed
MARGIN = 0.003  # of the separation, or of a limit: what the planner keeps in hand


@dataclass(frozen=True, eq=False)
class Rules:
    separation: float
    downwash: float
    clearance: float
    flight_time: FlightTime
    goal_tolerance: GoalTolerance
    cost: Weights
    steps: int
    stay: bool
    origin: Array
    top_speed: float  # of any agent
    tick: float  # between two instants of the shared clock
    evasion_cost: float  # roughly what it costs an agent to step aside by one separation

    @property
    def obstacle_margin(self) -> float:
        """In proportion to a small clearance too, so that a passage just wider than it needs stays open."""
        return MARGIN * min(self.separation, max(2 * self.clearance, self.separation / 10))

    def for_task(self, task: Task) -> "Rules":
        """With the flight times at which it is `due`."""
        if task.due == (0, math.inf):
            return self
        window, (earliest, latest) = self.flight_time, np.subtract(task.due, task.start_time).tolist()
        longest = max(min(window.max, latest), self.tick)
        return replace(self, flight_time=replace(window, min=min(max(window.min, earliest), longest), max=longest))

    @classmethod
    def of(cls, mission: Mission) -> "Rules":
        envelopes = {task.vehicle.envelope for task in mission.agents}
        top_speed = max(envelope.top_speed for envelope in envelopes)
        # On a tight turn the chord between two instants has to stay near the path, too.
        agility = max(envelope.agility for envelope in envelopes)
        least = mission.separation * min(mission.downwash, 1.0)
        tick = least / top_speed / TICKS_PER_SEPARATION
        tick = min(tick, math.sqrt(0.05 * least / agility)) if agility else tick
        times = [_rough_time(task, mission) for task in mission.agents]
        costs = [_evasion_cost(task, mission, time) for task, time in zip(mission.agents, times, strict=True)]
        return cls(
            mission.separation,
            mission.downwash,
            mission.clearance,
            mission.flight_time,
            mission.goal_tolerance,
            mission.cost,
            mission.steps,
            mission.stay,
            mission.agents[0].start[: mission.dimension].copy(),
            top_speed,
            min(tick, max(times) / 20),
            float(np.exp(np.mean(np.log(costs)))),
        )


def _rough_time(task: Task, mission: Mission) -> float:
    envelope = task.vehicle.envelope
    distance = float(np.linalg.norm(np.nan_to_num(task.goal - task.start)[: mission.dimension])) + mission.separation
    if task.via:
        distance = float(np.linalg.norm(np.diff(task.stops, axis=0), axis=1).sum()) + mission.separation
    return max(distance / envelope.top_speed + envelope.ramp(envelope.top_speed), mission.flight_time.min)


def _evasion_cost(task: Task, mission: Mission, time: float) -> float:
    """A bump of height d that lasts t has a mean square acceleration of 192 d^2 / t^4. In jerk: 40 / t^2 of that."""
    vehicle, weights, separation = task.vehicle, mission.cost, mission.separation
    speed = vehicle.envelope.top_speed
    agility = vehicle.envelope.agility or speed**2 / separation
    lasts = min(time, 70 * math.sqrt(separation / agility))
    steps = mission.steps * lasts / time
    jerk = vehicle.envelope.jerk
    strongest = jerk * lasts / math.sqrt(40) if math.isfinite(jerk) else agility
    effort = min(192 * (separation / strongest) ** 2 / lasts**4, 0.25) * (np.ptp(vehicle.control_range[:, 0]) / 2) ** 2
    running = steps / 2 * (weights.control * effort + weights.state * separation**2)
    return float(max(running + 0.2 * weights.time * separation / speed, 1e-9 * weights.terminal * separation**2, 1e-30))
