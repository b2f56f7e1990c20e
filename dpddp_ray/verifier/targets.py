"""The promises on when and where flights end, and that a plan lists the positions that it really reaches."""

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.mission.mission import Mission
from dpddp_ray.verifier.collocation import Motion
from dpddp_ray.verifier.ledger import Ledger
from dpddp_ray.verifier.tracks import norm

LAST_ACCELERATION = 1e-3  # of the limit: under a limit on jerk, a flight that ends with more would end in a jump


def check_flight_time(ledger: Ledger, mission: Mission, durations: Array) -> None:
    window = mission.flight_time
    arrivals = durations + [task.start_time for task in mission.agents]
    scale = np.maximum(arrivals, 1e-300)
    over_min, under_max = durations - window.min, window.max - durations
    nearer_end = np.where(over_min < under_max, window.min, window.max)
    margin = np.minimum(over_min, under_max) / scale
    everyone = [np.arange(len(durations))]
    ledger.record("flight_time", "s", everyone, margin=margin, worst=durations, limit=nearer_end, time=arrivals)


def check_arrival(ledger: Ledger, mission: Mission, arrivals: Array) -> None:
    """Whoever breaks the rule with any agent breaks it with the earliest or the latest, against the schedule."""
    rule, count = mission.arrival, len(arrivals)
    if not rule.timed or count < 2:
        return
    lateness = arrivals - rule.interval * np.arange(count)
    earliest, latest = np.argsort(lateness, kind="stable")[[0, -1]]
    others = np.delete(np.arange(count), earliest)
    partners = np.where(lateness[latest] - lateness[others] > lateness[others] - lateness[earliest], latest, earliest)
    error = np.abs(lateness[others] - lateness[partners])
    scale = max(rule.tolerance, 1e-3 * arrivals.max(), 1e-300)
    ledger.record(
        "arrival",
        "s",
        [np.minimum(others, partners), np.maximum(others, partners)],
        margin=(rule.tolerance - error) / scale,
        worst=error,
        limit=rule.tolerance,
        time=np.maximum(arrivals[others], arrivals[partners]),
    )


def check_goal(ledger: Ledger, mission: Mission, motion: Motion) -> None:
    rows, vehicle, tolerance = motion.rows, motion.rows.kind, mission.goal_tolerance
    goal = np.array([task.goal for task in rows.tasks]).T
    miss = np.where(np.isnan(goal), 0, rows.start - goal + motion.moved[..., -1])

    def record(promise: str, unit: str, error: Array, limit: float, subject: str = "") -> None:
        if np.isfinite(limit):
            margin, time = (limit - error) / (limit or 1), rows.times[:, -1]
            ledger.record(
                promise, unit, [rows.agents], margin=margin, worst=error, limit=limit, time=time, subject=subject
            )

    record("goal", "m", norm(miss[: mission.dimension]), tolerance.distance)
    for angle in vehicle.model.angles:
        index = vehicle.states.index(angle)
        if not np.isnan(goal[index]).all():
            turn = np.abs((miss[index] + np.pi) % (2 * np.pi) - np.pi)
            record("goal_heading", "deg", np.degrees(turn), np.degrees(tolerance.heading), angle)
    last, accelerations = rows.start + motion.moved[..., -1], list(vehicle.acceleration_columns)
    if at_rest := [index for index in map(vehicle.states.index, vehicle.model.at_rest) if index not in accelerations]:
        record("goal_speed", "m/s", norm(last[at_rest]), tolerance.speed)
    if accelerations:
        limit = LAST_ACCELERATION * min(task.vehicle.envelope.acceleration for task in rows.tasks)
        record("goal_acceleration", "m/s2", norm(last[accelerations]), limit)


def check_listed_states(ledger: Ledger, mission: Mission, motion: Motion) -> None:
    """Reports and exports use the listed positions, so these have to be the flown ones."""
    rows, axes, limit = motion.rows, mission.dimension, mission.goal_tolerance.distance
    error = np.fmax(norm(rows.listed - rows.start[:axes, :, None] - motion.moved[:axes]), 0)
    greatest = (np.arange(len(error)), error.argmax(axis=1))
    margin = (limit - error[greatest]) / (limit or 1)
    ledger.record(
        "listed_states",
        "m",
        [rows.agents],
        margin=margin,
        worst=error[greatest],
        limit=limit,
        time=rows.times[greatest],
    )
