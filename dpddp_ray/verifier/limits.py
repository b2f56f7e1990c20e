"""The promises that a vehicle makes: the range of each control, and its model's limits at every instant."""

import numpy as np

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.models.expressions import evaluate, names_in
from dpddp_ray.verifier.collocation import Motion, states_read, travel
from dpddp_ray.verifier.intervals import FUNCTIONS, Interval, Sloped
from dpddp_ray.verifier.ledger import ROUNDING, Ledger
from dpddp_ray.verifier.rows import Rows
from dpddp_ray.verifier.search import Bounds, least_margin

# Models do not state their units. These are the built-in models' names.
UNITS = {
    "turn_rate": "rad/s",
    "climb": "rad",
    **dict.fromkeys(("speed", "climb_rate", "sink_rate"), "m/s"),
    **dict.fromkeys(("ax", "ay", "az", "acceleration"), "m/s2"),
    **dict.fromkeys(("jx", "jy", "jz", "jerk"), "m/s3"),
}


def check_controls(ledger: Ledger, rows: Rows) -> None:
    ranges = np.array([task.vehicle.control_range for task in rows.tasks]).T[..., None]
    for name, values, (low, high) in zip(rows.kind.controls, rows.controls, ranges, strict=True):
        room = np.where(rows.lengths > 0, np.minimum(values - low, high - values), np.inf)
        tightest = (np.arange(len(room)), room.argmin(axis=1))
        worst, low, high = values[tightest], low[:, 0], high[:, 0]
        ledger.record(
            "controls",
            UNITS.get(name, ""),
            [rows.agents],
            margin=room[tightest] / _scale(np.maximum(np.abs(low), np.abs(high))),
            worst=worst,
            limit=np.where(worst - low < high - worst, low, high),
            time=rows.times[tightest],
            subject=name,
        )


def check_limits(ledger: Ledger, motion: Motion) -> None:
    if motion.rows.lengths.any():
        for name in motion.rows.kind.limits:
            _check_limit(ledger, motion, name)


def _check_limit(ledger: Ledger, motion: Motion, name: str) -> None:
    """A window is a row, from share 0 to 1 of it, because the quantity may jump with the controls between rows."""
    rows, vehicle = motion.rows, motion.rows.kind
    expression = vehicle.limits[name][0]
    ceilings = np.array([task.vehicle.limits[name][1] for task in rows.tasks])
    scales = _scale(np.abs(ceilings))
    inputs = {key: value for key, value in rows.inputs().items() if key in names_in(expression)}
    read = {state: vehicle.states.index(state) for state in states_read(vehicle, expression)}
    agents, columns = np.nonzero(rows.lengths)

    def measure(windows: Indices, shares: Array) -> Bounds:
        agent, column = agents[windows], columns[windows]
        lengths = rows.lengths[agent, column]
        samples = {key: value[agent, column] for key, value in inputs.items()}
        ranges: dict[str, Array | Sloped] = dict(samples)
        for state, index in read.items():
            first = rows.start[index, agent] + motion.moved[index, agent, column]
            values = samples[state] = first + lengths * travel(motion.terms[:, index, agent, column], shares)
            curve = lengths * motion.bend[index, agent, column] * (shares[1:] - shares[:-1]) ** 2
            rise = values[1:] - values[:-1]
            slope = Interval(rise - curve / 2, rise + curve / 2)
            ranges[state] = Sloped(Interval.around(values[:-1], values[1:], curve / 8), slope)
        quantity = np.broadcast_to(evaluate(expression, samples, FUNCTIONS), shares.shape)
        greatest = _greatest(quantity, evaluate(expression, ranges, FUNCTIONS)) if read else quantity[1:]
        floor, margins = ((ceilings[agent] - value) / scales[agent] for value in (greatest, quantity))
        return Bounds.from_ends(floor, margins, rows.times[agent, column] + lengths * shares)

    least = least_margin(measure, agents, np.zeros(len(agents)), np.ones(len(agents)), ROUNDING)
    limit = ceilings[least.cases]
    worst, subjects = limit - least.margin * scales[least.cases], [name] * len(limit)
    ledger.record_least("limits", UNITS.get(name, ""), [rows.agents[least.cases]], least, worst, limit, subjects)


def _greatest(ends: Array, between: Sloped) -> Array:
    """A quantity stays below its steepest rise from one sample and its steepest fall to the next."""
    rise, fall = np.maximum(between.slope.high, 0), np.maximum(-between.slope.low, 0)
    apex = (ends[1:] - ends[:-1] + fall) / np.maximum(rise + fall, 1e-300)
    return np.fmin(np.maximum(ends[:-1] + rise * np.clip(apex, 0, 1), ends[1:]), between.value.high)


def _scale(size: Array) -> Array:
    return np.where((size > 0) & np.isfinite(size), size, 1.0)
