"""A flight as a few polynomial pieces, with position, velocity and acceleration continuous between them."""

import math
import warnings
from contextlib import suppress

import numpy as np
from scipy.interpolate import BSpline

from dpddp_ray.arrays import Array
from dpddp_ray.results.export.limits import Rates
from dpddp_ray.results.export.paths import Paths

DEGREE = 7
_JOIN = DEGREE - 2  # knots at each break
_SAMPLES = np.linspace(0, 1, 49)  # of each piece
_INSIDE = 1 - 1e-4  # of a limit: room for the solver's tolerance and for single precision
_GROSS = 0.2  # of a limit: no excess counts for more, since that of a very short piece grows as it is halved


def fit_pieces(paths: Paths, agent: int, tolerance: float, most_pieces: int, joins: tuple[bool, bool]) -> Array:
    """A row for each piece: its duration, then for x, y, z and yaw the ascending powers of the time within it.

    Pieces are halved where the error is greatest, and then where they pass the limits most.
    `joins` says whether others come before these, and after them.
    """
    breaks = np.linspace(paths.flights[agent].times[0], paths.flights[agent].times[-1], 3)
    flyable = []
    while True:
        fit = _Fit(paths, agent, breaks, joins)
        spare = most_pieces - (len(breaks) - 1)
        faults = fit.errors()
        if not spare or faults.max() <= tolerance:
            faults = np.minimum(fit.keep_limits(), _GROSS) * np.diff(breaks) * fit.errors()
            flyable += [fit] * fit.is_flyable
            if not spare or (fit.is_flyable and fit.errors().max() <= tolerance):
                break
        worst = np.argsort(-faults)[: min(spare, np.count_nonzero(faults >= faults.max() / 2))]
        breaks = np.sort(np.concatenate([breaks, (breaks[worst] + breaks[worst + 1]) / 2]))
    fit = min(flyable, key=lambda each: each.errors().max(), default=fit)  # very short pieces can defeat the solver
    may_jump = any(joins) and not paths.mission.agents[agent].vehicle.model.jerk
    if may_jump and fit.errors().max() > tolerance:  # a flight at full effort has no time to build up acceleration
        return fit_pieces(paths, agent, tolerance, most_pieces, (False, False))
    breaks = np.unique(fit.knots)
    spline = BSpline(fit.knots, fit.points, DEGREE)
    terms = np.stack([spline(breaks[:-1], nu=power) / math.factorial(power) for power in range(DEGREE + 1)], axis=-1)
    terms[..., 0] += fit.start
    return np.column_stack([np.diff(breaks), terms.reshape(len(terms), -1)])


class _Fit:
    """A least-squares B-spline, relative to the start, that begins and ends exactly where the flight does."""

    def __init__(self, paths: Paths, agent: int, breaks: Array, joins: tuple[bool, bool]) -> None:
        task = paths.mission.agents[agent]
        self._task, self._scale = task, paths.mission.separation
        times = np.minimum(breaks[:-1, None] + np.diff(breaks)[:, None] * _SAMPLES, breaks[-1]).ravel()
        poses = np.column_stack([paths.flights[agent].at(times), paths.headings(agent, times)])
        self.start, self._targets = poses[0], poses - poses[0]
        self.knots = np.concatenate(
            [[breaks[0]] * (DEGREE + 1 - _JOIN), np.repeat(breaks, _JOIN), [breaks[-1]] * (DEGREE + 1 - _JOIN)]
        )
        self._basis = BSpline.design_matrix(times, self.knots, DEGREE).toarray()
        self.points = np.zeros((self._basis.shape[1], 4))
        self.points[-1] = self._targets[-1]
        self._free, self.is_flyable = slice(1, -1), False
        # The second point from each end sets the velocity there, and the third the acceleration.
        if task.vehicle.envelope.can_stop:
            self.points[-3:] = self.points[-1]
            if speed := math.hypot(*task.velocity):
                velocity = task.velocity * min(1, _INSIDE**2 * task.vehicle.envelope.top_speed / speed)
                self.points[1:3, : len(velocity)] = np.outer([1, 2], velocity) * (breaks[1] - breaks[0]) / DEGREE
            first, last = (3 if joined or task.vehicle.model.jerk else 2 for joined in joins)
            self._free = slice(first, -last)
            self.points[self._free] = 0
        basis = self._basis[:, self._free]
        self.points[self._free] = np.linalg.solve(
            basis.T @ basis, basis.T @ (self._targets - self._basis @ self.points)
        )

    def errors(self) -> Array:
        """The greatest distance from the flight in each piece."""
        misses = np.linalg.norm((self._basis @ self.points - self._targets)[:, :3], axis=1)
        return misses.reshape(-1, len(_SAMPLES)).max(axis=1)

    def keep_limits(self) -> Array:
        """A smooth curve overshoots where the acceleration jumps, so move to the nearest one that does not.

        A spline lies in the hull of its control points, so limits on those of its derivatives hold at every instant.
        Returns the share by which each piece passed them.
        """
        limits, axes = Rates.allowed(self._task), self._task.vehicle.model.dimension
        each = BSpline(self.knots, np.eye(len(self.points)), DEGREE)
        rates = [each.derivative(order).c[: len(self.points) - order] for order in (1, 2, 3)]
        ceilings = (limits.speed, limits.acceleration, limits.jerk)
        orders = [order for order in (1, 2, 3) if math.isfinite(ceilings[order - 1])]
        shares = np.vstack([rates[order - 1] / ceilings[order - 1] for order in orders])
        rises = np.vstack([rates[0] / limits.climb, -rates[0] / limits.sink])
        used, risen = shares @ self.points[:, :axes], rises @ self.points[:, 2]
        excess = np.zeros(len(self._targets) // len(_SAMPLES))
        # A control point counts for the piece in the middle of its support.
        middles = [(self.knots[k : -DEGREE - 1] + self.knots[DEGREE + 1 : -k]) / 2 for k in (*orders, 1, 1)]
        pieces = np.searchsorted(np.unique(self.knots)[1:-1], np.concatenate(middles))
        np.maximum.at(excess, pieces, np.append(np.linalg.norm(used, axis=1), risen) - _INSIDE)
        self.is_flyable = not excess.any()
        if self.is_flyable:
            return excess
        import cvxpy  # takes a second to import, and gentle flights do without it

        # The end may move too, at its velocity: nothing smooth covers the distance of a flight at full effort.
        every = np.eye(len(self.points))
        moves = np.column_stack([every[:, self._free], every[:, self._free.stop :].sum(axis=1)])
        unit, basis = 1e-3 * self._scale, self._basis @ moves
        change = cvxpy.Variable((moves.shape[1], axes))
        within = [cvxpy.norm(used + unit * shares @ moves @ change, axis=1) <= _INSIDE]
        if axes == 3 and rises.any():
            within.append(risen + unit * rises @ moves @ change[:, 2] <= _INSIDE)
        distance = cvxpy.sum_squares(np.linalg.cholesky(basis.T @ basis).T @ change)
        with warnings.catch_warnings(action="ignore"), suppress(cvxpy.SolverError):  # the result is checked anyway
            cvxpy.Problem(cvxpy.Minimize(distance), within).solve(solver=cvxpy.CLARABEL)
        if change.value is not None:
            self.points[:, :axes] += unit * moves @ change.value
            self.is_flyable = all(np.max(each.violation()) < (1 - _INSIDE) / 2 for each in within)
        return excess
