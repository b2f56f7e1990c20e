"""What has been flown by an instant."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dpddp_ray.errors import InputError
from dpddp_ray.flight import Flight
from dpddp_ray.mission import Mission, Task
from dpddp_ray.verifier.collocation import Motion
from dpddp_ray.verifier.flying import UnflyableError, fly
from dpddp_ray.verifier.tracks import Tracks
from dpddp_ray.verifier.waypoints import passed

_SLIVER = 1e-9  # of a flight: a row this short would vanish in rounding


def flown_until(mission: Mission, flights: Sequence[Flight], at: float, agents: Sequence[int]) -> dict[int, Flight]:
    """Of those agents that have started. Each ends in the state that its controls really reach."""
    cut = {agent: _cut(mission, agent, flights[agent], at) for agent in agents if flights[agent].times[0] < at}
    started = list(cut)
    for motion in _fly(_only(mission, started), list(cut.values())):
        for number, state in zip(motion.rows.agents, (motion.rows.start + motion.moved[..., -1]).T, strict=True):
            cut[started[number]].states[-1] = state
    return cut


def waypoints_passed(mission: Mission, agent: int, past: Flight) -> int:
    task = mission.agents[agent]
    if not task.via:
        return 0
    alone = _only(mission, [agent])
    return passed(Tracks(alone, _fly(alone, [past])), 0, task.via, past.times, mission.separation)


def joined(past: Flight | None, rest: Flight, task: Task, at: float) -> Flight:
    """`rest` is on a clock that begins at `at`."""
    times = at + rest.times
    if past is None:
        times[0] = task.start_time
        return Flight(times, rest.states, rest.controls)
    return Flight(
        np.concatenate([past.times, times[1:]]),
        np.concatenate([past.states, rest.states[1:]]),
        np.concatenate([past.controls, rest.controls]),
    )


def _cut(mission: Mission, agent: int, flight: Flight, at: float) -> Flight:
    if flight.arrival < at:
        flight = _parked(mission, mission.agents[agent], flight, at)
    rows = max(int(np.searchsorted(flight.times, at - _SLIVER * flight.duration)), 1)
    return Flight(np.append(flight.times[:rows], at), flight.states[: rows + 1].copy(), flight.controls[:rows])


def _parked(mission: Mission, task: Task, flight: Flight, until: float) -> Flight:
    """The flight, and then a wait at its goal."""
    vehicle, (low, high) = task.vehicle, task.vehicle.control_range
    if not (mission.stay and vehicle.envelope.can_stop):
        why = "cannot stop" if mission.stay else "has left (after_arrival: leave)"
        raise InputError(f"{task.name}: it has arrived at t = {flight.arrival:g} and {why}, so it cannot fly again")
    idle, rest, room = np.clip(0.0, low, high), flight.states[-1], until - flight.arrival
    # It may have arrived at a creeping speed. Under a limit on jerk, the push that ends it has to be undone.
    pushes = [1.0, -1.0] if vehicle.acceleration_columns else [1.0]
    columns, velocity = vehicle.acceleration_columns or vehicle.velocity_columns, rest[list(vehicle.velocity_columns)]
    needed = 2 * vehicle.envelope.ramp(float(np.linalg.norm(velocity)))
    step = min(max(np.diff(flight.times)[-1], needed), room / (len(pushes) + 1))
    braking = np.tile(idle, (len(pushes), 1))
    for column, speed in zip(columns, velocity, strict=True):
        if (control := vehicle.dynamics[vehicle.states[column]]) in vehicle.controls:
            braking[:, vehicle.controls.index(control)] = np.multiply(pushes, -speed / step ** len(pushes))
    return Flight(
        np.concatenate([flight.times, flight.arrival + step * np.arange(1, len(pushes) + 1), [until]]),
        np.vstack([flight.states, *[rest] * (len(pushes) + 1)]),
        np.vstack([flight.controls, np.clip(braking, low / 2, high / 2), idle]),
    )


def _fly(mission: Mission, flights: Sequence[Flight]) -> list[Motion]:
    try:
        with np.errstate(all="ignore"):
            return list(fly(mission, flights))
    except UnflyableError as error:
        raise InputError(
            f"{mission.agents[error.agents[0]].name}: its flight so far cannot be flown: {error}"
        ) from None


def _only(mission: Mission, agents: Sequence[int]) -> Mission:
    return replace(mission, agents=tuple(mission.agents[agent] for agent in agents))
