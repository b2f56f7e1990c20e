"""Recordings against every promise of their mission."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.mission.mission import Mission
from dpddp_ray.verifier.curves import Curve, check_curves
from dpddp_ray.verifier.ledger import Ledger
from dpddp_ray.verifier.recorded.columns import check_columns
from dpddp_ray.verifier.recorded.doubts import Stray, rounding_of, shortfalls, stray_of, too_close_to_call
from dpddp_ray.verifier.recorded.recording import DENSE, Recording, Samples
from dpddp_ray.verifier.recorded.stretches import arrival_of, arrival_times, run_on, with_goals_taken
from dpddp_ray.verifier.recorded.vehicles import beyond_positions, check_vehicle, flight_rows
from dpddp_ray.verifier.targets import check_arrival, check_flight_time
from dpddp_ray.verifier.verdict import Finding, Verdict


@dataclass(frozen=True, eq=False)
class Judgement:
    mission: Mission  # with its goals taken
    curves: list[Curve]
    verdict: Verdict
    too_close: list[Finding]  # violations that rounding or sampling explains; the verdict does not count them
    stray: Stray
    shortfalls: dict[str, float]  # by promise: how far a flight within the limits could break it unseen
    spans: dict[str, float]  # by quantity: the `Peak.span`
    unseen: set[str]  # controls and limits of which neither the positions nor a listed column tell
    step: float  # the coarsest to which positions are taken to be rounded
    rounding: float  # how far that may have moved a position, as far as it excuses a breach
    landings: int
    run_on: int  # flights whose rows end just short of the goal


def judge(mission: Mission, recordings: Sequence[Recording], ground: float = 0.0) -> Judgement:
    """One recording for each agent, on the mission's clock and axes. `ground` is the z on which drones land."""
    with np.errstate(all="ignore"):
        written, recordings = recordings, list(map(partial(run_on, mission), mission.agents, recordings))
        longer = sum(one is not other for one, other in zip(written, recordings, strict=True))
        samples = [recording.samples(mission.separation) for recording in recordings]
        mission = with_goals_taken(mission, samples, ground) if mission.goals else mission
        arrivals = [arrival_of(mission, *pair, ground) for pair in zip(mission.agents, samples, strict=True)]
        rests = np.array([each.times[arrival.row] for each, arrival in zip(samples, arrivals, strict=True)])
        ledger, strays = Ledger(mission), []
        spans: dict[str, float] = {}
        unseen: set[str] = set()
        for agent, (task, recording) in enumerate(zip(mission.agents, recordings, strict=True)):
            own, curve = samples[agent], recording.curve
            flight = flight_rows(task, own, arrivals[agent])
            _check_start(ledger, mission, agent, curve, own)
            judged = check_vehicle(ledger, mission, agent, own, arrivals[agent])
            for name, span in judged.items():
                spans[name] = max(spans.get(name, 0.0), span)
            listed = check_columns(ledger, mission, agent, recording, own, flight) if recording.listed else set()
            unseen |= beyond_positions(task.vehicle) - listed
            if curve.bulges is None:
                strays.append(stray_of(task, own if task.vehicle.velocity_columns else own[flight]))
            else:
                strays.append(Stray(curve.gap, task.name, 0.0, 0.0))
                ledger.record_one("joins", "m", agent, curve.gap, mission.goal_tolerance.distance, curve.gap_time)
        counted = arrival_times(mission, arrivals, rests)
        check_flight_time(ledger, mission, counted - [task.start_time for task in mission.agents])
        check_arrival(ledger, mission, counted)

        recordings = [
            replace(each, curve=_from_start(each.curve, task.start_time, task.start[: mission.dimension]))
            for each, task in zip(recordings, mission.agents, strict=True)
        ]
        curves, places = [each.curve for each in recordings], Ledger(mission)
        check_curves(places, mission, curves, rests)
        rounding = rounding_of(mission, samples)
        too_close = too_close_to_call(mission, places.verdict(), recordings, rests, rounding)
        places.excuse(too_close)
        ledger.absorb([places])
    verdict, stray, landings = ledger.verdict(), max(strays), sum(arrival.lands for arrival in arrivals)
    short, step = shortfalls(mission, verdict, stray.distance), max(each.step for each in samples)
    return Judgement(mission, curves, verdict, too_close, stray, short, spans, unseen, step, rounding, landings, longer)


def _check_start(ledger: Ledger, mission: Mission, agent: int, curve: Curve, samples: Samples) -> None:
    """At its start time, or at a sample just before. A first sample that comes later has to be within reach."""
    task, times = mission.agents[agent], samples.times
    before = times[(times <= task.start_time) & (times >= task.start_time - DENSE)]
    distances = np.linalg.norm(curve.at(np.append(before, task.start_time)) - task.start[: mission.dimension], axis=1)
    late, envelope = max(times[0] + samples.time_errors[0] - task.start_time, 0), task.vehicle.envelope
    reach = late * envelope.top_speed
    if task.vehicle.velocity_columns and late:
        reach = min(reach, late * np.linalg.norm(task.velocity) + envelope.acceleration * late**2 / 2)
    miss = max(float(distances.min()) - reach, 0)
    ledger.record_one("start", "m", agent, miss, mission.goal_tolerance.distance, task.start_time)


def _from_start(curve: Curve, start_time: float, start: Array) -> Curve:
    if curve.times[0] <= start_time:
        return curve
    return Curve(np.append(start_time, curve.times), np.vstack([start, curve.points]))
