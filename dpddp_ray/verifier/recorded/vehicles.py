"""A recording against the limits of its vehicle, as the model's hints give them."""

import math
from dataclasses import replace

import numpy as np

from dpddp_ray.mission.mission import Mission, Task
from dpddp_ray.models import Vehicle
from dpddp_ray.verifier.ledger import Ledger
from dpddp_ray.verifier.limits import UNITS
from dpddp_ray.verifier.recorded.rates import Jolt, Peak, greatest_speed, last_speed, peak, peak_from_start
from dpddp_ray.verifier.recorded.recording import DENSE, Samples
from dpddp_ray.verifier.recorded.steering import Steering
from dpddp_ray.verifier.recorded.stretches import Arrival

# No fitted curve has exactly an aircraft's one speed, so a steered vehicle only has to be able to stay this near it.
FIT = 0.005  # of the separation
_FIT_SECONDS = 0.01  # of its flight, if that is less


def check_vehicle(ledger: Ledger, mission: Mission, agent: int, samples: Samples, arrival: Arrival) -> dict[str, float]:
    """Returns each quantity's `Peak.span`."""
    task = mission.agents[agent]
    envelope, axes = task.vehicle.envelope, task.vehicle.model.dimension
    top, flight = envelope.top_speed, samples[flight_rows(task, samples, arrival)]
    if not len(flight.times):  # all its rows are from before its start time
        flight = samples[-1:]
    if math.isfinite(envelope.turn_rate):
        fit = min(FIT * mission.separation, _FIT_SECONDS * top) / math.sqrt(mission.dimension)
        flight = replace(flight, error=flight.error + fit)
    judged = samples if task.vehicle.velocity_columns else flight  # only a multirotor takes off by the same limits
    peaks = {"speed": (peak(judged.on(slice(axes)), 1, top, top), top)}
    if mission.dimension == 3:
        heights = (judged if axes == 3 else flight).on(slice(2, 3))
        for name, sign, limit in (("climb_rate", 1, envelope.climb_rate), ("sink_rate", -1, envelope.sink_rate)):
            if (limit := limit if axes == 3 else 0.0) < top:
                peaks[name] = peak(replace(heights, points=sign * heights.points), 1, limit or top, limit), limit
    if task.vehicle.velocity_columns:
        peaks |= _multirotor(ledger, mission, agent, samples.on(slice(axes)), arrival)
    if math.isfinite(envelope.turn_rate):
        later = float(samples.times[arrival.row] - flight.times[-1])
        peaks |= _steered(ledger, mission, agent, flight, later)
    for name, (found, limit) in peaks.items():
        ledger.record_one("limits", UNITS[name], agent, found.value, limit, found.time, name)
    return {name: found.span for name, (found, _) in peaks.items()}


def beyond_positions(vehicle: Vehicle) -> set[str]:
    """The controls and limits that none of the quantities judged here stands for."""
    envelope, shown = vehicle.envelope, {"speed", "climb_rate", "sink_rate"}
    if math.isfinite(envelope.turn_rate):
        shown |= {vehicle.dynamics["heading"], *["climb"] * (envelope.least_speed == envelope.greatest_speed)}
    if vehicle.velocity_columns:
        rates = (vehicle.dynamics[vehicle.states[n]] for n in vehicle.velocity_columns + vehicle.acceleration_columns)
        shown |= {"acceleration", "jerk", *rates} if math.isfinite(envelope.acceleration) else set()
    return {*vehicle.controls, *vehicle.limits} - shown


def flight_rows(task: Task, samples: Samples, arrival: Arrival) -> slice:
    """Before a hover, the flight has ended somewhere between two samples."""
    first = int(np.searchsorted(samples.times + samples.time_errors, task.start_time))
    return slice(first, max(arrival.row + (arrival.row == len(samples.times) - 1), min(first, arrival.row) + 1))


def _multirotor(
    ledger: Ledger, mission: Mission, agent: int, samples: Samples, arrival: Arrival
) -> dict[str, tuple[Peak, float]]:
    task, allowed, times = mission.agents[agent], mission.goal_tolerance.speed, samples.times
    envelope, ends = task.vehicle.envelope, arrival.row == len(times) - 1
    jolt = None if ends else Jolt(allowed, arrival.earliest, min(arrival.latest, times[arrival.row + 1]))
    peaks, fastest = {}, min(envelope.top_speed, greatest_speed(samples, envelope.acceleration))
    for name, order, limit in (("acceleration", 2, envelope.acceleration), ("jerk", 3, envelope.jerk)):
        if math.isfinite(limit):
            found = peak(samples, order, limit, fastest, jolt)
            if times[0] + samples.time_errors[0] >= task.start_time:
                first = peak_from_start(samples, order, task.start_time, task.velocity, envelope.top_speed)
                found = max(found, first._replace(span=found.span))
            peaks[name] = found, limit
    row = arrival.row if arrival.lands else len(times) - 1
    speed = last_speed(samples[: row + 1], envelope.acceleration)
    if row:  # a regular clock stops up to one interval before the flight does
        speed -= envelope.acceleration * min(times[row] - times[row - 1], DENSE)
    ledger.record_one("goal_speed", "m/s", agent, max(0.0, speed), allowed, times[arrival.row])
    return peaks


def _steered(
    ledger: Ledger, mission: Mission, agent: int, flight: Samples, later: float
) -> dict[str, tuple[Peak, float]]:
    task, allowed = mission.agents[agent], math.degrees(mission.goal_tolerance.heading)
    envelope, column = task.vehicle.envelope, task.vehicle.states.index("heading")
    steering = Steering(envelope, climbs=task.vehicle.model.dimension == 3)
    turn_rate = steering.turn_rate(flight, task.start_time, task.start[column])
    if (least := envelope.least_speed) > 0 and turn_rate.value <= envelope.turn_rate:  # tighter turns look slow
        slowest = steering.least_speed(flight[:-1] if len(flight.times) > 2 else flight)  # it may end between samples
        ledger.record_one("least_speed", "m/s", agent, slowest.value, least, slowest.time, at_least=True)
    if math.isfinite(allowed + task.goal[column]):
        error = math.degrees(steering.heading_error(flight, task.goal[column], later))
        ledger.record_one("goal_heading", "deg", agent, error, allowed, flight.times[-1] + later, "heading")
    return {"turn_rate": (turn_rate, envelope.turn_rate)}
