"""The charts of controls and limited quantities."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.flight import Flight
from dpddp_ray.models import Vehicle
from dpddp_ray.models.expressions import evaluate, names_in
from dpddp_ray.results.report.document import packed, thinned
from dpddp_ray.results.scene import Judged
from dpddp_ray.verifier.intervals import FUNCTIONS
from dpddp_ray.verifier.limits import UNITS

_MOST_LINE_POINTS = 1500
_BAND_BINS = 300
_AVERAGED = 0.2  # seconds: over less, the rounding of positions would drown their differences
_VERTICAL = "vertical_speed"


class _Quantity(NamedTuple):
    name: str
    held: bool  # a value holds until the next
    times: Array
    values: Array
    limits: Sequence[float]


def signals(plan: Judged, flown: bool, featured: list[int], horizon: float) -> list[dict[str, Any]]:
    """A chart for each quantity of each model."""
    series: dict[tuple[str, str, bool], dict[int, Array]] = defaultdict(dict)
    limits: dict[tuple[str, str, bool], set[float]] = defaultdict(set)
    for agent, (task, flight) in enumerate(zip(plan.mission.agents, plan.flights, strict=True)):
        if len(flight.controls) and np.isfinite(flight.times).all():
            for name, held, times, values, ends in (_of_controls if flown else _of_positions)(task.vehicle, flight):
                series[task.vehicle.model.name, name, held][agent] = np.array([times, values])
                limits[task.vehicle.model.name, name, held].update(end for end in ends if math.isfinite(end))
    return [
        {
            "model": model,
            "name": name,
            "unit": UNITS.get("speed" if name == _VERTICAL else name, ""),
            "held": held,
            "limits": packed(sorted(limits[model, name, held])),
            "band": _band(list(by_agent.values()), horizon) if len(featured) < len(plan.flights) else None,
            "lines": [_line(agent, by_agent[agent]) for agent in featured if agent in by_agent],
        }
        for (model, name, held), by_agent in series.items()
    ]


def _of_controls(vehicle: Vehicle, flight: Flight) -> Iterator[_Quantity]:
    controls, limits = np.concatenate([flight.controls, flight.controls[-1:]]).T, dict(vehicle.limits)
    known = vehicle.constants | dict(zip(vehicle.states + vehicle.controls, [*flight.states.T, *controls], strict=True))
    ranges = {name: [ceiling] for name, (_, ceiling) in limits.items()}
    if "climb_rate" in limits and limits.get("sink_rate", [""])[0] == f"-{limits['climb_rate'][0]}":
        ranges[_VERTICAL] = [-limits.pop("sink_rate")[1], limits["climb_rate"][1]]
        limits[_VERTICAL] = limits.pop("climb_rate")
    for name, values, ends in zip(vehicle.controls, controls, vehicle.control_range.T, strict=True):
        yield _Quantity(name, True, flight.times, values, ends)
    for name, (expression, _) in limits.items():
        with np.errstate(all="ignore"):
            values = np.broadcast_to(evaluate(expression, known, FUNCTIONS), flight.times.shape)
        yield _Quantity(name, names_in(expression).isdisjoint(vehicle.states), flight.times, values, ranges[name])


def _of_positions(vehicle: Vehicle, flight: Flight) -> Iterator[_Quantity]:
    """From divided differences."""
    envelope, axes = vehicle.envelope, vehicle.model.dimension
    stride = max(1, round(min(_AVERAGED, flight.duration / 10) / np.median(np.diff(flight.times))))
    times, values = flight.times[::stride], flight.states[::stride, :axes]
    rates = {"speed": envelope.top_speed, "acceleration": envelope.acceleration, "jerk": envelope.jerk}
    for order, (name, limit) in enumerate(rates.items(), start=1):
        if len(times) <= order or not math.isfinite(limit):
            return
        spans = times[order:] - times[:-order]
        middles, values = times[order:] - spans / 2, order * np.diff(values, axis=0) / spans[:, None]
        yield _Quantity(name, False, middles, np.linalg.norm(values, axis=1), [limit])
        if order == 1 and axes == 3 and min(envelope.climb_rate, envelope.sink_rate) < limit:
            yield _Quantity(_VERTICAL, False, middles, values[:, 2], [-envelope.sink_rate, envelope.climb_rate])
        if order == 1 and math.isfinite(rate := envelope.turn_rate) and len(middles) > 1:
            turns = np.diff(np.unwrap(np.arctan2(values[:, 1], values[:, 0]), period=np.pi)) / np.diff(middles)
            moving = np.hypot(values[:, 0], values[:, 1]) > 0.05 * limit
            turns[~(moving[1:] & moving[:-1])] = np.nan
            yield _Quantity("turn_rate", False, times[1:-1], turns, [-rate, rate])


def _line(agent: int, series: Array) -> dict[str, Any]:
    series = thinned(series, _MOST_LINE_POINTS)
    return {"agent": agent, "times": packed(series[0]), "values": packed(series[1])}


def _band(all_series: list[Array], horizon: float) -> dict[str, Any]:
    """The least and the greatest value of any agent in each bin of time."""
    edges = np.linspace(0, horizon, _BAND_BINS + 1)
    low, high = np.full((2, _BAND_BINS), np.nan)
    for times, values in all_series:
        bins = (times[0] < edges[1:]) & (edges[:-1] < times[-1])
        if not bins.any():
            continue
        rows = np.maximum(np.searchsorted(times, edges[:-1][bins], side="right") - 1, 0)
        following = values[np.append(rows[1:], -1)]
        low[bins] = np.fmin(low[bins], np.fmin(np.fmin.reduceat(values, rows), following))
        high[bins] = np.fmax(high[bins], np.fmax(np.fmax.reduceat(values, rows), following))
    return {"times": packed((edges[:-1] + edges[1:]) / 2), "low": packed(low), "high": packed(high)}
