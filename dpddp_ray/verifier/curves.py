"""The promises on places, for flights that a file gives as curves: polylines, or polynomials in pieces."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.mission.mission import Mission, MovingObstacle
from dpddp_ray.verifier.clearance import check_clearance, check_moving_clearance
from dpddp_ray.verifier.collocation import travel, weighted
from dpddp_ray.verifier.distances import check_bounds, check_max_distance, check_separation
from dpddp_ray.verifier.ledger import Ledger
from dpddp_ray.verifier.slabs import Slabs
from dpddp_ray.verifier.tracks import Tracks, norm
from dpddp_ray.verifier.verdict import Verdict
from dpddp_ray.verifier.waypoints import check_waypoints


@dataclass(frozen=True, eq=False)
class Curve:
    """A path through timed points. Without `bulges`, it is flown at a steady speed from each point to the next."""

    times: Array  # (n,), rising, from 0 or later
    points: Array  # (n, axes)
    bulges: Array | None = None  # (degree - 1, axes, n - 1): the terms in s**2, s**3, ... for s from 0 to 1 in a piece
    gap: float = 0.0  # the widest that was closed between two pieces
    gap_time: float = 0.0

    @staticmethod
    def of_pieces(durations: Array, coefficients: Array) -> "Curve":
        """From t = 0. `coefficients` is (pieces, axes, ascending powers of the time within the piece).

        Where a piece ends beside the beginning of the next, as rounding makes it, it is tilted to meet it.
        """
        terms = (coefficients * durations[:, None, None] ** np.arange(coefficients.shape[2])).T
        ends = terms.sum(axis=0)
        points = np.column_stack([terms[0], ends[:, -1]]).T
        times, gaps = np.append(0, np.cumsum(durations)), norm(ends - points[1:].T)
        return Curve(times, points, terms[2:], float(gaps.max()), float(times[gaps.argmax() + 1]))

    @cached_property
    def terms(self) -> Array:
        """(degree, axes, n), as in `Motion`. The last row has no duration."""
        bulges = np.empty((0, self.points.shape[1], len(self.times) - 1)) if self.bulges is None else self.bulges
        terms = np.zeros((len(bulges) + 1, *self.points.T.shape))
        terms[0, :, :-1], terms[1:, :, :-1] = np.diff(self.points.T) - bulges.sum(axis=0), bulges
        terms[..., :-1] /= np.diff(self.times)
        return terms

    def cut(self, parts: int) -> Array:
        """The instants that cut each piece into so many parts."""
        rows = np.arange((len(self.times) - 1) * parts + 1) / parts
        return np.unique(np.interp(rows, np.arange(len(self.times)), self.times))

    def at(self, times: Array) -> Array:
        """(times, axes). Before the curve its first point, and after it its last."""
        place = np.interp(times, self.times, np.arange(len(self.times)))
        row, lengths = place.astype(int), np.diff(self.times, append=self.times[-1])
        return self.points[row] + (lengths[row] * travel(self.terms[..., row], place - row)).T


def verify_curves(
    mission: Mission,
    curves: Sequence[Curve],
    *,
    arrivals: Sequence[float] | None = None,
    altitude: float = 0.0,
    begins: float = 0.0,
) -> Verdict:
    """Bound separation, clearance, bounds, neighbour range, waypoints and goals at every instant of the curves.

    The mission's z = 0 is at `altitude` and its t = 0 at `begins`; `arrivals`, by default the curves' ends, and the
    findings are on the curves' clock. Each agent is held to its task's own goal, so assign `goals` first.
    """
    ledger = Ledger(mission)
    lowered = [replace(curve, points=curve.points - [0, 0, altitude][: curve.points.shape[1]]) for curve in curves]
    ends = [curve.times[-1] for curve in curves] if arrivals is None else arrivals
    check_curves(ledger, delayed(mission, begins), lowered, np.array(ends, dtype=float))
    return ledger.verdict()


def check_curves(ledger: Ledger, mission: Mission, curves: Sequence[Curve], arrivals: Array) -> None:
    """An agent is in the way for as long as its curve lasts, also while it takes off, waits or lands.

    The floor of the bounds and the neighbours' range hold only from its start time to its arrival.
    """
    with np.errstate(all="ignore"):
        tracks = _CurveTracks(mission, curves)
        start_times = np.clip([task.start_time for task in mission.agents], tracks.start_times, arrivals)
        flying = tracks.between(start_times, arrivals)
        slabs = Slabs(tracks, mission.separation)
        check_separation(ledger, mission, tracks, slabs)
        check_clearance(ledger, mission, tracks, slabs)
        check_moving_clearance(ledger, mission, tracks)
        check_max_distance(ledger, mission, flying)
        floor = np.zeros(mission.bounds.shape, dtype=bool)
        floor[0, 2:] = True
        for sides, stretch in ((~floor, tracks), (floor, flying)):
            check_bounds(
                ledger, replace(mission, bounds=np.where(sides, mission.bounds, [[-np.inf], [np.inf]])), stretch
            )
        cells = [
            np.append(first, each.times[each.times > first]) for first, each in zip(start_times, curves, strict=True)
        ]
        check_waypoints(ledger, mission, tracks, cells)
        everyone, limit = np.arange(len(curves)), mission.goal_tolerance.distance
        goals = np.array([task.goal[: mission.dimension] for task in mission.agents]) - tracks.origin
        miss = norm(tracks.sample(everyone, arrivals[None])[0][:, 0] - goals.T)
        ledger.record("goal", "m", [everyone], margin=1 - miss / limit, worst=miss, limit=limit, time=arrivals)


def delayed(mission: Mission, seconds: float) -> Mission:
    """On a clock that began so much earlier. An obstacle that is there at t = 0 stands in its place until then."""

    def later(obstacle: MovingObstacle) -> MovingObstacle:
        appears, vanishes = obstacle.during
        times = np.append(0, obstacle.track[obstacle.track[:, 0] > 0, 0])
        track = np.column_stack([times + seconds, obstacle.offsets(times)])
        return replace(obstacle, track=track, during=(appears + seconds * (appears > 0), vanishes + seconds))

    if not seconds:
        return mission
    agents = tuple(replace(task, start_time=task.start_time + seconds) for task in mission.agents)
    return replace(mission, agents=agents, moving=tuple(map(later, mission.moving)))


class _CurveTracks(Tracks):
    def __init__(self, mission: Mission, curves: Sequence[Curve]) -> None:
        axes, degree = mission.dimension, max(len(curve.terms) for curve in curves)
        widths = np.array([len(curve.times) for curve in curves])
        self.origin = mission.agents[0].start[:axes]
        self._lengths = np.concatenate([np.diff(curve.times, append=curve.times[-1]) for curve in curves])
        self._table = np.empty((3 + degree, axes, widths.sum()))
        for curve, block in zip(curves, np.split(self._table, widths.cumsum()[:-1], axis=2), strict=True):
            terms = np.zeros((degree, axes, len(curve.times)))
            terms[: len(curve.terms)] = curve.terms[:, :axes]
            self._fill(block, (curve.points[:, :axes] - self.origin).T, terms, self._bend(terms))
        self._index(mission, np.arange(len(curves)), widths, np.concatenate([curve.times for curve in curves]))

    @staticmethod
    def _bend(terms: Array) -> Array:
        """A polynomial lies in the hull of its Bernstein coefficients, which is far tighter at a high degree."""
        if len(terms) == 1:
            return np.zeros(terms.shape[1:])
        return np.abs(weighted(_second_derivative_in_bernstein_form(len(terms) - 2), terms[1:])).max(axis=0)


@cache
def _second_derivative_in_bernstein_form(degree: int) -> Array:
    powers = range(degree + 1)
    return np.array([[math.comb(i, k) / math.comb(degree, k) * (k + 1) * (k + 2) for k in powers] for i in powers])
