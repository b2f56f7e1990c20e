"""Crazyswarm2: a CSV of polynomial pieces for each drone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dpddp_ray.arrays import Array
from dpddp_ray.results.export.files import Export
from dpddp_ray.results.export.ground import ON_GROUND, clock_notes, ground_notes, rest_to_rest, with_ground
from dpddp_ray.results.export.limits import Rates, refuse_jumps
from dpddp_ray.results.export.options import Options
from dpddp_ray.results.export.paths import Paths, standing
from dpddp_ray.results.export.recheck import NotSafeError, recheck, verified_notes
from dpddp_ray.results.export.splines import DEGREE, fit_pieces
from dpddp_ray.results.export.waiting import holding_warning, motion_warnings, wait_at_starts
from dpddp_ray.verifier.curves import Curve

_MOST_PIECES = 31  # what the firmware's 4 KiB of trajectory memory holds
_HEADER = ",".join(["duration", *(f"{axis}^{power}" for axis in ("x", "y", "z", "yaw") for power in range(DEGREE + 1))])
_AIMS = (2e-3, 5e-4, 1e-4)  # of the separation, tried in turn: a looser fit is smoother
_INDOOR_ERROR = 0.01  # metres
_INDOOR_SEPARATION = 2.0  # metres; above it, the error allowed grows in proportion
_WHAT = f"polynomials in single precision, of at most {_MOST_PIECES} pieces"


class _Trajectory(NamedTuple):
    rows: NDArray[np.float32]  # as the drone holds them
    curve: Curve
    error: float  # the greatest distance from the plan
    rates: Rates


def crazyswarm(paths: Paths, stems: Sequence[str], options: Options) -> Export:
    mission = paths.mission
    for task, flight in zip(mission.agents, paths.flights, strict=True):
        refuse_jumps(task, flight, "crazyswarm")
    paths = with_ground(paths.stopping(), bool(options.takeoff), options.land, smooth=True)
    waiting = wait_at_starts(paths, "crazyswarm")
    for aim in _AIMS:
        drones = [_trajectory(paths, agent, aim * mission.separation) for agent in range(len(stems))]
        if (verdict := recheck(paths, [drone.curve for drone in drones])).safe:
            break
    rates = Rates.worst(drone.rates for drone in drones)
    first = "Put each drone on its pad" if paths.takeoffs else "Bring each drone to its start"
    notes = [
        *verified_notes(verdict, mission, _WHAT),
        f"They stay within {1000 * max(drone.error for drone in drones):.3g} mm of the plan, and reach "
        f"{rates.speed:.3g} m/s and {rates.acceleration:.3g} m/s2.",
        f"Positions are absolute. {first}, then start all at once with timescale 1 and relative=False.",
        *ground_notes(paths),
        *clock_notes(paths),
        *waiting,
        *motion_warnings(mission, drones=True),
        *holding_warning(paths),
    ]
    texts = ("\n".join([_HEADER, *(",".join(map(str, row)) for row in drone.rows)]) + "\n" for drone in drones)
    return Export({f"{stem}.csv": text for stem, text in zip(stems, texts, strict=True)}, notes)


def _trajectory(paths: Paths, agent: int, aim: float) -> _Trajectory:
    task, flight = paths.mission.agents[agent], paths.flights[agent]
    start, end = (Curve(flight.times[[index]], flight.points[[index]]) for index in (0, -1))
    before = _rows(standing(paths.takeoffs.get(agent, start), since=-paths.begins))
    after = _rows(paths.landings.get(agent, end))
    fitted = fit_pieces(paths, agent, aim, _MOST_PIECES - len(before) - len(after), (len(before) > 0, len(after) > 0))
    before[:, -8] = fitted[0, -8]  # yaw
    # The fit may end a little beside the plan. The landing moves with it, and still ends on the ground.
    if len(after):
        landing, miss = paths.landings[agent], _curve(fitted).points[-1] - flight.points[-1]
        points = landing.points + miss * np.where(landing.points[:, 2:] > ON_GROUND, 1, [1, 1, 0])
        after = _rows(rest_to_rest(landing.times, points))
    rows = np.vstack([before, fitted, after]).astype(np.float32)
    curve = _curve(rows.astype(float))
    curve = replace(curve, times=curve.times - paths.begins)
    times = np.linspace(flight.times[0], flight.times[-1], 64 * _MOST_PIECES)
    error = max(float(np.linalg.norm(curve.at(times) - flight.at(times), axis=1).max()), curve.gap)
    allowed = _INDOOR_ERROR * max(paths.mission.separation / _INDOOR_SEPARATION, 1)
    if not error <= allowed:
        far = np.spacing(np.abs(rows[:, 1::8]).max()) > allowed / 4
        advice = "move the mission nearer to (0, 0)" if far else "split the mission into shorter flights"
        raise NotSafeError(
            f"nothing was written: {_WHAT}, miss the flight of {task.name} by {error:.3g} m, "
            f"more than the {allowed:g} m allowed; {advice}"
        )
    rates = Rates.of_pieces(*_pieces(rows.astype(float)))
    if excess := rates.excess(task):
        raise NotSafeError(f"nothing was written: in {_WHAT}, {excess}")
    return _Trajectory(rows, curve, error, rates)


def _rows(curve: Curve) -> Array:
    """A row for each of its pieces, with a yaw of 0."""
    durations, terms = np.diff(curve.times), np.zeros((len(curve.times) - 1, 4, DEGREE + 1))
    terms[:, :3, 0] = curve.points[:-1]
    for power, term in enumerate(curve.terms[..., :-1]):
        terms[:, :3, power + 1] = (term / durations**power).T
    return np.column_stack([durations, terms.reshape(-1, 4 * (DEGREE + 1))])


def _pieces(rows: Array) -> tuple[Array, Array]:
    """Durations, and (pieces, x y z, ascending powers)."""
    return rows[:, 0], rows[:, 1:].reshape(len(rows), 4, DEGREE + 1)[:, :3]


def _curve(rows: Array) -> Curve:
    return Curve.of_pieces(*_pieces(rows))
