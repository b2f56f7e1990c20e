"""One agent's flight as a file holds it, and how far its numbers may be from the flight behind them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.verifier.curves import Curve
from dpddp_ray.verifier.recorded.digits import COARSE, clock_errors, looks_exact

DENSE = 0.25  # seconds: between samples this close, the instant of a start or an arrival is left open
TOUCH = 1e-4  # of the separation: what single precision, or a fit, may add to any position

_SAMPLES_A_PIECE = 64


@dataclass(frozen=True, eq=False)
class Samples:
    times: Array  # (n,)
    points: Array  # (n, axes)
    error: float  # of each coordinate
    time_errors: Array  # (n,)
    drift: float  # by this share, all may have taken longer or shorter
    step: float = 0.0  # to which the points are taken to be rounded

    def __getitem__(self, rows: slice) -> "Samples":
        return replace(self, times=self.times[rows], points=self.points[rows], time_errors=self.time_errors[rows])

    @property
    def radius(self) -> float:
        return self.error * float(np.sqrt(self.points.shape[1]))

    @cached_property
    def speeds(self) -> Array:
        """(n - 1,): along the straight lines."""
        return np.linalg.norm(np.diff(self.points, axis=0), axis=1) / np.diff(self.times)

    def on(self, axes: slice) -> "Samples":
        return replace(self, points=self.points[:, axes])

    def radii(self, speed: float) -> Array:
        """(n,): how far a vehicle no faster than this may have been from each point at its written time."""
        return self.radius + speed * self.time_errors


@dataclass(frozen=True, eq=False)
class Recording:
    curve: Curve
    step: float = 0.0  # to which the positions are rounded
    time_step: float = 0.0
    is_flown: bool = False  # the format says that vehicles follow this very curve, so it is more than samples
    listed: Mapping[str, Array] = field(default_factory=dict)  # other states and controls, in each row

    def lowered(self, altitude: float, axes: int) -> "Recording":
        curve = self.curve
        points, bulges = (curve.points - [0, 0, altitude][: curve.points.shape[1]])[:, :axes], curve.bulges
        return replace(self, curve=replace(curve, points=points, bulges=None if bulges is None else bulges[:, :axes]))

    def samples(self, separation: float) -> Samples:
        curve = self.curve
        times, points = curve.times, curve.points
        if curve.bulges is not None:
            times = curve.cut(_SAMPLES_A_PIECE)
            return Samples(times, curve.at(times), curve.gap + TOUCH * separation / 10, np.zeros(len(times)), 0.0)
        step = min(self.step, max(separation / 10, 0.1))  # whole metres are more often exact than rounded
        time_step = self.time_step
        if step >= COARSE and looks_exact(times, points, self.step):
            step, time_step = 0.0, 0.0
        single = min(float(np.abs(points).max()) * 2.0**-22, TOUCH * separation)
        return Samples(times, points, step / 2 + single, *clock_errors(times, time_step), step)
