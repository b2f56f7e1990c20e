"""The states and controls that a recording lists beside its positions: in range, and in agreement with them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dpddp_ray.arrays import Array
from dpddp_ray.mission.mission import Mission
from dpddp_ray.models import Vehicle
from dpddp_ray.models.expressions import evaluate, names_in
from dpddp_ray.verifier.intervals import FUNCTIONS, Interval
from dpddp_ray.verifier.ledger import Ledger
from dpddp_ray.verifier.limits import UNITS
from dpddp_ray.verifier.recorded.digits import rounding_step
from dpddp_ray.verifier.recorded.recording import DENSE, Recording, Samples
from dpddp_ray.verifier.recorded.vehicles import FIT

_COARSEST = 0.01  # a column's rounding, unless the positions' is coarser: a column of zeros is not rounded to units
_SHARE = 0.01  # of a state's range: disagreement that is let pass
_FEW_ROWS = 10  # a row that lasts so large a part of the flight is no sample: its controls hold


def check_columns(
    ledger: Ledger, mission: Mission, agent: int, recording: Recording, samples: Samples, flight: slice
) -> set[str]:
    """Returns the controls and the limits that the columns let it judge."""
    vehicle, samples = mission.agents[agent].vehicle, samples[flight]
    if len(samples.times) < 2:
        return set()
    values = {name: column[flight] for name, column in recording.listed.items()}
    errors = {name: column_error(each, recording) for name, each in values.items()}
    values |= {name: np.unwrap(values[name]) for name in vehicle.model.angles if name in values}
    for name, (low, high) in zip(vehicle.controls, vehicle.control_range.T, strict=True):
        if name in values:
            spare = errors[name] + FIT * max(-low, high) * np.isfinite(vehicle.envelope.turn_rate)
            room = np.minimum(values[name] - low, high - values[name])[:-1]
            row = room.argmin(keepdims=True)
            worst, margin = values[name][row], (room[row] + spare) / (max(-low, high) or 1)
            limit, time = np.where(worst - low < high - worst, low, high), samples.times[row]
            unit, who = UNITS.get(name, ""), [np.array([agent])]
            ledger.record("controls", unit, who, margin=margin, worst=worst, limit=limit, time=time, subject=name)
    positions = vehicle.states[: mission.dimension]
    values |= dict(zip(positions, samples.points.T, strict=True))
    errors |= dict.fromkeys(positions, samples.error)
    gaps = np.diff(samples.times)
    sampled = sampled_rows(samples.times)
    judged = values.keys() & set(vehicle.controls)
    at_rows = vehicle.constants | {name: Interval.around(each, each, errors[name]) for name, each in values.items()}
    for name, (expression, ceiling) in vehicle.limits.items():
        if names_in(expression) - {"pi"} <= at_rows.keys():
            least = (Interval(0 * samples.times, 0 * samples.times) + evaluate(expression, at_rows, FUNCTIONS)).low
            ledger.record_one(
                "limits", UNITS.get(name, ""), agent, least.max(), ceiling, samples.times[least.argmax()], name
            )
            judged.add(name)
    known = vehicle.constants | {
        name: _range(values[name], errors[name], sampled | (name in vehicle.states)) for name in values
    }
    tied = list(positions)
    for state in tied:
        reads = names_in(vehicle.dynamics.get(state, "")) - {"pi"} if state in vehicle.states else set()
        if state in vehicle.states and reads <= known.keys():
            tied += sorted(reads & values.keys() - set(tied))
            rate = Interval(0 * gaps, 0 * gaps) + evaluate(vehicle.dynamics[state], known, FUNCTIONS)
            excess, row = _excess(values[state], errors[state], rate, samples)
            hidden = np.maximum(-rate.low, rate.high).max() * gaps[sampled].max(initial=0)  # by a pulse between rows
            limit = hidden + _SHARE * np.ptp(values[state]) + 1e-6
            limit = mission.goal_tolerance.distance if state in positions else limit
            subject = f"{state} against {', '.join(sorted(reads)) or 'the model'}"
            ledger.record_one("listed_rates", _unit(vehicle, state), agent, excess, limit, samples.times[row], subject)
    return judged


def column_error(values: Array, recording: Recording) -> float:
    return min(rounding_step(values), max(recording.step, _COARSEST)) / 2


def sampled_rows(times: Array) -> NDArray[np.bool_]:
    gaps = np.diff(times)
    return gaps <= max(1.01 * DENSE, gaps.sum() / _FEW_ROWS)


def _range(values: Array, error: float, varies: NDArray[np.bool_]) -> Interval:
    """Over each row: what the rows around it hold and half as much again, or else its own value."""
    around = sliding_window_view(np.pad(values, 1, "edge"), 4)
    low, high = (np.where(varies, end, values[:-1]) for end in (around.min(axis=1), around.max(axis=1)))
    return Interval.around(low, high, error + (high - low) / 4)


def _excess(values: Array, error: float, rate: Interval, samples: Samples) -> tuple[float, int]:
    """The most by which a state changes between two rows beyond what its rate allows; and the later row."""
    gaps, fastest = np.diff(samples.times), np.maximum(-rate.low, rate.high)
    jitter = samples.time_errors.max()
    excesses = []
    for sign, most in ((1, rate.high), (-1, -rate.low)):
        allowed = (most + samples.drift * fastest) * gaps + jitter * np.abs(np.diff(most, prepend=most[0]))
        ahead = sign * values - np.append(0, allowed.cumsum())
        excesses.append(ahead - np.minimum.accumulate(ahead))
    excess = np.maximum(*excesses) - 2 * (error + jitter * fastest.max())
    return max(float(excess.max()), 0.0), int(excess.argmax())


def _unit(vehicle: Vehicle, state: str) -> str:
    if vehicle.states.index(state) in vehicle.velocity_columns:
        return "m/s"
    return "m" if state in ("x", "y", "z") else "rad" if state in vehicle.model.angles else UNITS.get(state, "")
