"""Whether a vehicle can fly what a file says: its speed, vertical speed, acceleration and jerk."""

import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder

from dpddp_ray.arrays import Array
from dpddp_ray.mission import Task
from dpddp_ray.results.export.recheck import NotSafeError
from dpddp_ray.verifier.curves import Curve

_GRAVITY = 9.81  # m/s2: the most that a drone is asked for in place of a steered vehicle; it then leans by 45 degrees
_STEERING = 1.01  # no polynomial turns at a constant speed
_PARTS = 16  # of a piece, each with a hull of its own
_WORDS = (("speed", "m/s"), ("climb", "m/s"), ("descent", "m/s"), ("acceleration", "m/s2"), ("jerk", "m/s3"))


class Rates(NamedTuple):
    speed: float
    climb: float
    sink: float
    acceleration: float
    jerk: float

    @staticmethod
    def allowed(task: Task) -> "Rates":
        """A steered vehicle has no limit on acceleration, and is held to that of its tightest turn."""
        limits = task.vehicle.envelope
        rates = Rates(limits.top_speed, limits.climb_rate, limits.sink_rate, limits.acceleration, limits.jerk)
        if math.isfinite(limits.acceleration):
            return rates
        rates = Rates(*(_STEERING * rate for rate in rates._replace(acceleration=limits.agility or math.inf)))
        return rates._replace(acceleration=min(rates.acceleration, _GRAVITY))

    @staticmethod
    def of_samples(points: Array, per_second: float) -> "Rates":
        """By differences between evenly timed points, which say little of jerk."""
        velocities = np.diff(points, axis=0) * per_second
        return _greatest(velocities, np.diff(velocities, axis=0) * per_second, np.zeros((1, 3)))

    @staticmethod
    def of_pieces(durations: Array, coefficients: Array) -> "Rates":
        """Bounds for every instant. `coefficients` is (pieces, axes, ascending powers of the time within the piece)."""
        lengths = durations[:, None, None]
        terms = coefficients * lengths ** np.arange(coefficients.shape[2])
        rates = (polyder(terms, order, axis=2) / lengths**order for order in (1, 2, 3))
        return _greatest(*((_hulls(rate.shape[2] - 1) @ rate.transpose(0, 2, 1)).reshape(-1, 3) for rate in rates))

    @staticmethod
    def worst(several: Iterable["Rates"]) -> "Rates":
        return Rates(*np.max(list(several), axis=0))

    def excess(self, task: Task, share: float = 1.0) -> str:
        """In words, the first of these that passes this share of the vehicle's limit."""
        for (name, unit), value, limit in zip(_WORDS, self, Rates.allowed(task), strict=True):
            if not value <= share * limit:
                return f"the {name} of {task.name} reaches {value:.5g} {unit}, where it can fly {limit:.4g} {unit}"
        return ""


def refuse_jumps(task: Task, flight: Curve, to: str) -> None:
    """A steered vehicle's plan may change its speed or its climb in an instant, and a drone cannot."""
    if math.isfinite(task.vehicle.envelope.acceleration):
        return
    per_second = 30
    first, last = flight.times[[0, -1]] + task.vehicle.envelope.can_stop * np.array([-2, 2]) / per_second
    points = flight.at(np.arange(first, last, 1 / per_second))
    if excess := Rates.of_samples(points, per_second).excess(task):
        raise NotSafeError(
            f"nothing was written: a drone cannot fly this {task.vehicle.model.name}'s plan: {excess}",
            f"plan with a multirotor model for to={to}, or use to=qgc, which leaves changes of speed to the autopilot",
        )


def _greatest(velocities: Array, accelerations: Array, jerks: Array) -> Rates:
    speed, acceleration, jerk = (
        float(np.linalg.norm(vectors, axis=1).max(initial=0)) for vectors in (velocities, accelerations, jerks)
    )
    return Rates(speed, velocities[:, 2].max(initial=0), abs(velocities[:, 2].min(initial=0)), acceleration, jerk)


@cache
def _hulls(degree: int) -> Array:
    """From the terms of a polynomial over 0 to 1, to the Bernstein coefficients of its parts, which enclose it."""
    powers, nodes = np.arange(degree + 1), np.linspace(0, 1, degree + 1)[:, None]
    bernstein = np.array([math.comb(degree, k) for k in powers]) * nodes**powers * (1 - nodes) ** powers[::-1]
    return np.vstack([np.linalg.solve(bernstein, ((part + nodes) / _PARTS) ** powers) for part in range(_PARTS)])
