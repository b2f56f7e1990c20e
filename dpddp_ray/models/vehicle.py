"""A model with the numbers that a mission gives it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.models.expressions import evaluate
from dpddp_ray.models.model import Model


@dataclass(frozen=True)
class Envelope:
    """Roughly what a vehicle can do. A rate that the model does not limit is infinite."""

    least_speed: float  # negative if it can reverse
    greatest_speed: float
    turn_rate: float
    acceleration: float
    climb_rate: float
    sink_rate: float
    jerk: float

    @property
    def top_speed(self) -> float:
        return max(self.greatest_speed, -self.least_speed)

    @property
    def can_stop(self) -> bool:
        return self.least_speed <= 0 <= self.greatest_speed

    def vertical_seconds(self, rise: Array | float) -> Array:
        """The least time in which it changes its height by this much, up or down."""
        return np.maximum(rise / self.climb_rate, -rise / self.sink_rate)

    def ramp(self, speed: float) -> float:
        """The least time from rest to this steady speed."""
        if speed * self.jerk < self.acceleration**2 and math.isfinite(self.jerk):
            return 2 * math.sqrt(speed / self.jerk)
        return speed / self.acceleration + (self.acceleration / self.jerk if math.isfinite(self.jerk) else 0.0)

    @property
    def agility(self) -> float:
        """The greatest acceleration across the path; 0 if the model gives no hint of it."""
        rates = (self.top_speed * self.turn_rate, self.acceleration)
        return max((rate for rate in rates if math.isfinite(rate)), default=0.0)


@dataclass(frozen=True, eq=False)
class Vehicle:
    """The first `dimension` states are the position. A planar model in a 3D mission gains a constant z."""

    model: Model
    parameters: Mapping[str, float | tuple[float, float]]  # a (min, max) pair makes the parameter a control
    dimension: int

    @cached_property
    def velocity_columns(self) -> tuple[int, ...]:
        """The states that are the rates of the position, if it has such and they are among those `at_rest`."""
        rates = [self.dynamics[axis] for axis in self.states[: self.model.dimension]]
        return tuple(map(self.states.index, rates)) if set(rates) <= set(self.model.at_rest) else ()

    @cached_property
    def acceleration_columns(self) -> tuple[int, ...]:
        """Of a vehicle with a limit on jerk: the states that are the rates of its velocity."""
        rates = [self.dynamics[self.states[column]] for column in self.velocity_columns]
        return tuple(map(self.states.index, rates)) if self.model.jerk and set(rates) <= set(self.model.at_rest) else ()

    @cached_property
    def dynamics(self) -> dict[str, str]:
        position = dict.fromkeys(("x", "y", "z")[: self.dimension], "0")
        return position | {state: str(rate) for state, rate in self.model.dynamics.items()}

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(self.dynamics)

    @cached_property
    def constants(self) -> dict[str, float]:
        given = ((name, self.parameters[name]) for name in self.model.parameters)
        return {name: float(value) for name, value in given if not isinstance(value, tuple)}

    @cached_property
    def controls(self) -> tuple[str, ...]:
        return (*self.model.controls, *self._ranges)

    @cached_property
    def control_range(self) -> Array:
        """(2, controls): the least and the greatest value of each."""
        own = [(max(self._values(low)), min(self._values(high))) for low, high in self.model.controls.values()]
        return np.array([*own, *self._ranges.values()], dtype=float).T.copy()

    @cached_property
    def limits(self) -> dict[str, tuple[str, float]]:
        """Name: (an expression in states, controls and constants; its ceiling)."""
        return {name: (str(value), min(self._values(top))) for name, (value, top) in self.model.limits.items()}

    @cached_property
    def envelope(self) -> Envelope:
        model = self.model
        rates = (math.inf if hint is None else max(self._values(hint)) for hint in model.hints)
        return Envelope(min(self._values(model.speed[0])), max(self._values(model.speed[1])), *rates)

    @cached_property
    def _ranges(self) -> dict[str, tuple[float, float]]:
        given = ((name, self.parameters[name]) for name in self.model.parameters)
        return {name: value for name, value in given if isinstance(value, tuple)}

    def _values(self, expression: object) -> list[float]:
        """An expression in the parameters, at every corner of their ranges."""
        corners = (dict(zip(self._ranges, corner, strict=True)) for corner in product(*self._ranges.values()))
        return [float(evaluate(str(expression), self.constants | corner)) for corner in corners]
