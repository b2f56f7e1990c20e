"""A mission with every default filled in, in metres, seconds and radians."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.mission import limits
from dpddp_ray.models import Vehicle

ALL_HEIGHTS = (-math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class Waypoint:
    position: Array  # (dimension,)
    within: float
    hold: float  # seconds for which the agent stays that near


@dataclass(frozen=True, eq=False)
class Task:
    """What one agent has to fly: a stretch of the shared clock, with places to keep to along it."""

    name: str
    vehicle: Vehicle  # agents with equal vehicles share one object
    start: Array  # (states,)
    goal: Array  # (states,); NaN where the mission leaves a state free
    start_time: float = 0.0  # until then it is out of the way
    via: tuple[Waypoint, ...] = ()
    takes_goal: bool = False  # of the mission's `goals`; `goal` is then only a first guess
    due: tuple[float, float] = (0.0, math.inf)  # when a planner should have it arrive; no promise

    @property
    def stops(self) -> Array:
        """(waypoints + 2, dimension): the positions of its start, its waypoints and its goal."""
        axes = self.vehicle.dimension
        return np.array([self.start[:axes], *(waypoint.position for waypoint in self.via), self.goal[:axes]])

    @property
    def velocity(self) -> Array:
        """At the start, of a vehicle whose states hold it. Empty for any other."""
        return self.start[list(self.vehicle.velocity_columns)]


@dataclass(frozen=True, eq=False)
class Obstacle:
    """Every shape is a footprint between two heights, except the sphere, whose two heights are its centre's."""

    name: str  # for messages, such as "obstacles[2] (box)"
    shape: str  # circle, cylinder, sphere, box or polygon; of a map, area for a feature's piece and map for cells
    outline: Array  # (corners, 2), anticlockwise and perhaps concave; one row, the centre, for a round shape
    radius: float  # 0 for a box or a polygon
    heights: tuple[float, float]  # (-inf, inf) for a 2D shape; a building has only a top

    @property
    def is_of_map(self) -> bool:
        return self.shape in ("map", "area")


@dataclass(frozen=True, eq=False)
class MovingObstacle:
    """An obstacle that moves without turning, or is there only for a time."""

    shape: Obstacle  # where its offset is zero
    track: Array  # (rows, 4): a time and an offset in x, y and z; linear between rows, and constant beyond them
    during: tuple[float, float] = (0.0, math.inf)
    stretch: float = 1.0  # heights about a sphere's centre count as divided by this, as for downwash

    def offsets(self, times: Array | float) -> Array:
        """(..., 3)."""
        return np.stack([np.interp(times, self.track[:, 0], column) for column in self.track.T[1:]], axis=-1)


@dataclass(frozen=True)
class FlightTime:
    min: float
    max: float  # inf if the mission sets none
    guess: float | None


@dataclass(frozen=True)
class Arrival:
    """Unless free, agent j arrives (j - i) * `interval` after agent i, within `tolerance`, for any two agents."""

    mode: str  # free, together or sequence
    interval: float  # 0 unless in sequence
    tolerance: float

    @property
    def timed(self) -> bool:
        return self.mode != "free"


@dataclass(frozen=True)
class GoalTolerance:
    distance: float
    heading: float  # for every angle that a goal states; inf if left to the cost
    speed: float  # for the norm of a model's `at_rest` states


@dataclass(frozen=True)
class Weights:
    terminal: float
    control: float
    state: float
    time: float


@dataclass(frozen=True)
class Origin:
    """Where x = y = 0 lies on WGS 84, in degrees. From there, x runs east and y north."""

    lat: float
    lon: float


@dataclass(frozen=True, eq=False)
class Mission:
    """What `load_mission` returns."""

    name: str
    dimension: int
    agents: tuple[Task, ...]
    separation: float  # horizontally
    clearance: float
    obstacles: tuple[Obstacle, ...]
    bounds: Array  # (2, dimension): the least and the greatest position; infinite if the mission sets none
    neighbors: tuple[tuple[int, ...], ...]  # each agent's declared neighbours, nearest first, without itself
    max_distance: float  # inf if the mission sets none
    flight_time: FlightTime
    arrival: Arrival
    stay: bool  # an agent that has arrived keeps its place occupied
    goal_tolerance: GoalTolerance
    cost: Weights
    steps: int
    document: Mapping[str, Any]  # the same mission in format 1, as plain data; loading it gives this mission again
    downwash: float = 1.0  # the vertical separation over the horizontal one
    open_steps: bool = False  # `steps` is the default, which planning raises for routes that need more
    moving: tuple[MovingObstacle, ...] = ()  # these are not among `obstacles`
    goals: tuple[Mapping[str, float], ...] = ()  # as typed, for the agents that take one each
    taken: Mapping[str, int] | None = None  # once they have: by an agent's name, the place of its goal in that list
    origin: Origin | None = None

    @property
    def has_downwash(self) -> bool:
        """Whether the distance that two agents must keep depends on its direction."""
        return self.dimension == 3 and self.downwash != 1

    @property
    def to_sphere(self) -> Array:
        """(dimension,): two agents are far enough apart if their offset times this is `separation` long."""
        return np.array([1.0, 1.0, 1 / self.downwash][: self.dimension])

    @property
    def most_steps(self) -> int:
        """That a team of this size can be planned with."""
        return min(limits.STEPS, limits.AGENT_STEPS // len(self.agents))

    def with_steps(self, steps: int) -> "Mission":
        return self if steps == self.steps else replace(self, steps=steps, document={**self.document, "steps": steps})
