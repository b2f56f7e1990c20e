"""The strongest judgement that a file allows: the proof for its controls, or else that of its positions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from dpddp_ray.errors import InputError
from dpddp_ray.flight import Flight
from dpddp_ray.mission import Mission, Task, limits
from dpddp_ray.mission.source import shortened
from dpddp_ray.mission.text import quoted
from dpddp_ray.results.checking import notes
from dpddp_ray.results.checking.checked import Checked
from dpddp_ray.results.checking.listings import Listing, read_listings, without_repeats
from dpddp_ray.results.checking.owners import by_agent
from dpddp_ray.results.checking.sources import export_settings, resolved
from dpddp_ray.verifier import verify
from dpddp_ray.verifier.curves import Curve, delayed
from dpddp_ray.verifier.ledger import Ledger
from dpddp_ray.verifier.recorded import judge, proof_stands, take_off_ends

_DRAWN_A_PIECE = 16


def check(
    mission: Mission, path: str | PathLike[str], *, altitude: float | None = None, begins: float | None = None
) -> Checked:
    """Judge the flights in a CSV, a folder of them or a ZIP.

    In the files, the mission's z = 0 is at `altitude` and its t = 0 at `begins`. By default they are what our export
    has noted. Otherwise they are 0, except that the mission begins after a take-off.
    """
    path = resolved(Path(path))
    noted = export_settings(path)
    altitude = noted.get("altitude", 0.0) if altitude is None else altitude
    begins = noted.get("begins") if begins is None else begins
    if not abs(altitude) <= limits.LARGEST_NUMBER:
        raise InputError(f"altitude: expected a height in metres, not {altitude:g}")
    if not 0 <= (begins or 0) <= limits.LATEST:
        raise InputError(f"begins: expected an instant from 0 to {limits.LATEST:,.0f} s, not {begins:g}")
    listings, named = by_agent(mission, read_listings(mission, path))
    listings = {agent: _own(mission.agents[agent], each) for agent, each in listings.items()}
    controlled = all(_has_controls(mission.agents[agent], each) for agent, each in listings.items())
    if len(listings) < len(mission.agents):
        return _incomplete(mission, listings, path, controlled)
    recordings, assumed = [each.recording for each in listings.values()], [notes.MATCHED] * (not named)

    proof = None
    if controlled and not (altitude or begins) and (flights := _flights(mission, list(listings.values()))):
        proof = Checked(mission, flights, verify(mission, flights), proven=True, assumed=tuple(assumed))
        if proof.safe:
            return proof
    begins = take_off_ends(mission, recordings, altitude) if begins is None else begins
    lowered = [each.lowered(altitude, mission.dimension) for each in recordings]
    if proof and not begins and proof_stands(mission, proof.verdict, lowered):
        return proof
    judgement = judge(delayed(mission, begins), lowered, ground=-altitude)
    assumed += notes.assumed(judgement, recordings, altitude, begins)
    not_judged = notes.not_judged(judgement, recordings, proof.verdict if proof else None)
    shown = _from_first_rows(judgement.mission, judgement.curves)
    flights = tuple(map(_positions, shown.agents, judgement.curves))
    return Checked(shown, flights, judgement.verdict, False, tuple(assumed), tuple(not_judged))


def _own(task: Task, listing: Listing) -> Listing:
    """With those listed columns that its vehicle has. One that is wholly empty counts as absent."""
    vehicle, listed = task.vehicle, {}
    for name, column in listing.recording.listed.items():
        needed = column[:-1] if name in vehicle.controls else column
        if name in vehicle.states + vehicle.controls and not (len(needed) and np.isnan(column).all()):
            for row in np.flatnonzero(np.isnan(needed))[:1]:
                raise listing.fault(row, f"needs a number for '{name}'")
            listed[name] = np.append(needed, needed[-1] if len(needed) else 0.0)[: len(column)]
    listing = replace(listing, recording=replace(listing.recording, listed=listed))
    return without_repeats(listing, vehicle.envelope.top_speed)


def _has_controls(task: Task, listing: Listing) -> bool:
    vehicle = task.vehicle
    return listing.recording.listed.keys() >= {*vehicle.states[vehicle.dimension :], *vehicle.controls}


def _flights(mission: Mission, listings: Sequence[Listing]) -> tuple[Flight, ...]:
    """None, if a late agent's rows were sampled on the others' clock."""
    flights = []
    for task, listing in zip(mission.agents, listings, strict=True):
        curve, listed, vehicle = listing.recording.curve, listing.recording.listed, task.vehicle
        if curve.times[0] != task.start_time:
            if task.start_time:
                return ()
            raise listing.fault(
                0, f"starts at t = {curve.times[0]:g}, but its rows must begin at its start_time, t = 0"
            )
        others = [listed[name] for name in vehicle.states[mission.dimension :]]
        states = np.column_stack([curve.points[:, : mission.dimension], *others])
        flights.append(Flight(curve.times, states, np.column_stack([listed[name][:-1] for name in vehicle.controls])))
    return tuple(flights)


def _incomplete(mission: Mission, listings: Mapping[int, Listing], path: Path, controlled: bool) -> Checked:
    absent = [agent for agent in range(len(mission.agents)) if agent not in listings]
    if controlled:
        raise InputError(*shortened([f"{path}: agent {quoted(mission.agents[n].name)} has no rows" for n in absent]))
    ledger = Ledger(mission)
    ledger.refuse(dict.fromkeys(absent, "it has no flight"))
    curves = [
        listings[agent].recording.curve if agent in listings else Curve(np.array([task.start_time]), task.stops[:1])
        for agent, task in enumerate(mission.agents)
    ]
    flights = tuple(map(_positions, mission.agents, curves))
    return Checked(mission, flights, ledger.verdict(), False, not_judged=(notes.INCOMPLETE,))


def _from_first_rows(mission: Mission, curves: Sequence[Curve]) -> Mission:
    """A replay shows each agent from its start time, and should show its take-off."""
    pairs = zip(mission.agents, curves, strict=True)
    return replace(mission, agents=tuple(replace(task, start_time=float(curve.times[0])) for task, curve in pairs))


def _positions(task: Task, curve: Curve) -> Flight:
    vehicle, times = task.vehicle, curve.times if curve.bulges is None else curve.cut(_DRAWN_A_PIECE)
    states = np.full((len(times), len(vehicle.states)), np.nan)
    states[:, : vehicle.dimension] = curve.at(times)[:, : vehicle.dimension]
    return Flight(times, states, np.full((len(times) - 1, len(vehicle.controls)), np.nan))
