"""A mission's `agents`, from a list or from a CSV file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpddp_ray.arrays import Array
from dpddp_ray.mission import limits, schema
from dpddp_ray.mission.mission import Task, Waypoint
from dpddp_ray.mission.places import located, spellings
from dpddp_ray.mission.rows import read_rows
from dpddp_ray.mission.source import Keys, Source
from dpddp_ray.mission.text import quoted
from dpddp_ray.mission.validation import shown, validated
from dpddp_ray.mission.vehicles import Fleet, vehicle_document
from dpddp_ray.models import Vehicle


@dataclass(frozen=True)
class Team:
    dimension: int | None  # None if a model's name was refused
    vehicle: Vehicle | None
    tasks: list[Task]
    entries: list[dict[str, Any]]  # the tasks in format 1


def read_team(source: Source) -> Team:
    """The agents that are free of problems; the others are reported."""
    typed, common = source.data.get("agents"), source.data.get("vehicle")
    entries = typed if isinstance(typed, list) else []
    fleet = Fleet(source, [common, *(entry.get("vehicle") for entry in entries if isinstance(entry, dict))])
    vehicle = None if common is None else fleet.read(common, ("vehicle",))
    team = Team(fleet.dimension if fleet.dimension_known else None, vehicle, [], [])
    if isinstance(typed, str):
        entries = [] if vehicle is None else _table_entries(typed, vehicle, source)
    elif typed is not None and not entries:
        found = "an empty list" if typed == [] else shown(typed)
        source.report(("agents",), f"expected a list of agents or the path of a CSV file, not {found}")
    if len(entries) > limits.AGENTS:
        source.report(("agents",), f"{len(entries):,} agents are over the limit of {limits.AGENTS:,}")
        return team
    first_named: dict[str, Keys] = {}
    for index, entry in enumerate(entries):
        keys = ("agents", index)
        if (agent := validated(schema.Agent, entry, keys, source)) is None:
            continue
        name = agent.name or f"uav{index + 1}"
        if (first := first_named.setdefault(name, keys)) != keys:
            place = source.rows.get(first, f"agents[{first[1]}]")
            source.report((*keys, "name"), f"repeated name {quoted(name)}; it is already used by {place}")
        own = vehicle if agent.vehicle is None else fleet.read(agent.vehicle, (*keys, "vehicle"))
        if own is None or team.dimension is None:
            continue
        ends, via = _ends(agent, own, keys, source), _waypoints(agent, own, keys, source)
        if ends and via is not None:
            start, goal = state_of(own, ends["start"]), state_of(own, ends.get("goal", ends["start"]))
            waypoints = tuple(_waypoint(typed, own, start) for typed in via)
            team.tasks.append(Task(name, own, start, goal, agent.start_time, waypoints, "goal" not in ends))
            entry = {"name": name, "vehicle": own is not vehicle and vehicle_document(own), "start": ends["start"]}
            entry |= {"start_time": agent.start_time, "via": via, "goal": ends.get("goal")}
            team.entries.append({key: value for key, value in entry.items() if value})
    return team


def typed_keys(vehicle: Vehicle, end: str) -> dict[str, str]:
    """State: the key that gives it in a start or a goal. Only a start may give a velocity."""
    model, moving = vehicle.model, [vehicle.states[column] for column in vehicle.velocity_columns if end == "start"]
    states = [state for state in vehicle.states if state not in model.at_rest or state in moving]
    return {state: state + "_deg" * (state in model.angles) for state in states}


def end_keys(vehicle: Vehicle, end: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The required and the optional keys of a start or a goal."""
    keys, model = typed_keys(vehicle, end), vehicle.model
    needed = model.dynamics if end == "start" else vehicle.states[: model.dimension]
    required = tuple(key for state, key in keys.items() if state in needed and state not in model.at_rest)
    return required, tuple(key for key in keys.values() if key not in required)


def state_of(vehicle: Vehicle, typed: Mapping[str, float]) -> Array:
    values = dict.fromkeys(vehicle.states, 0.0)
    for state, key in typed_keys(vehicle, "start").items():
        value = typed.get(key, 0.0 if state in vehicle.model.at_rest else math.nan)
        values[state] = math.radians(value) if state in vehicle.model.angles else value
    return np.array(list(values.values()))


def _ends(agent: schema.Agent, vehicle: Vehicle, keys: Keys, source: Source) -> dict[str, dict[str, float]] | None:
    """Without a goal if it takes one of the mission's."""
    given = {"start": agent.start} | ({} if agent.goal is None else {"goal": agent.goal})
    if agent.goal is None and source.data.get("goals") is None:
        source.report((*keys, "goal"), "missing; it is required")
        given["goal"] = None
    ends = {}
    for end, data in given.items():
        keys_of_end, place = schema.numbers(*end_keys(vehicle, end)), (*keys, end)
        if data is not None and (section := validated(keys_of_end, located(data, place, source), place, source)):
            ends[end] = section.plain()
    if len(ends) < len(given):
        return None
    if vehicle.dimension > vehicle.model.dimension:
        height = ends["start"].setdefault("z", 0.0)
        if ends.get("goal", {}).setdefault("z", height) != height:
            source.report((*keys, "goal", "z"), f"a {vehicle.model.name} cannot leave its start's height, {height:g}")
    velocity = [ends["start"].get(vehicle.states[column], 0.0) for column in vehicle.velocity_columns]
    if any(velocity) and vehicle.parameters:
        envelope, rise = vehicle.envelope, sum(velocity[2:])
        for what, speed, most in (
            ("speed", math.hypot(*velocity), envelope.top_speed),
            ("speed upwards", rise, envelope.climb_rate),
            ("speed downwards", -rise, envelope.sink_rate),
        ):
            if speed > most * (1 + 1e-9):
                cause = f"its {what}, {speed:g} m/s, is over the vehicle's greatest, {most:g} m/s"
                source.report((*keys, "start"), cause)
                break
    return ends


def _waypoints(agent: schema.Agent, vehicle: Vehicle, keys: Keys, source: Source) -> list[dict[str, float]] | None:
    before, via = len(source.problems), []
    for index, data in enumerate(agent.via):
        place = (*keys, "via", index)
        if (typed := validated(schema.Waypoint, located(data, place, source), place, source)) is None:
            continue
        if typed.z is None and vehicle.model.dimension == 3:
            source.report((*place, "z"), "missing; it is required")
        elif typed.z is not None and vehicle.dimension == 2:
            source.report((*place, "z"), "no vehicle is 3D; give x and y only")
        if typed.hold and vehicle.parameters and not vehicle.envelope.can_stop:
            source.report((*place, "hold"), f"this {vehicle.model.name} cannot stop, so it cannot hold")
        via.append(typed.plain())
    return via if len(source.problems) == before else None


def _waypoint(typed: dict[str, float], vehicle: Vehicle, start: Array) -> Waypoint:
    """Its radius is 0 until the mission's default is known."""
    position = [typed.get(axis, start[column]) for column, axis in enumerate("xyz"[: vehicle.dimension])]
    return Waypoint(np.array(position), typed.get("within", 0.0), typed.get("hold", 0.0))


def _table_entries(file: str, vehicle: Vehicle, source: Source) -> list[dict[str, Any]]:
    ends = ("start", "goal")
    keys = [(end, key) for end in ends for typed in typed_keys(vehicle, end).values() for key in spellings(typed)]
    columns = {f"{end}_{key}".lower(): (end, key) for end, key in keys}
    needed = ends if source.data.get("goals") is None else ends[:1]
    required = [
        tuple(f"{end}_{each}".lower() for each in spellings(key)) for end in needed for key in end_keys(vehicle, end)[0]
    ]
    known = ["name", "start_time", *columns]
    if (table := read_rows("agents", file, required, known, (*ends, "vehicle", "model", "via"), source)) is None:
        return []
    entries: list[dict[str, Any]] = []
    for row in range(len(table.lines)):
        entry: dict[str, Any] = {end: {} for end in needed}
        if "name" in table.columns:
            entry["name"] = str(table.columns["name"][row])
        if "start_time" in table.columns and not math.isnan(value := table.columns["start_time"][row]):
            entry["start_time"] = float(value)
        for column, (end, key) in columns.items():
            if column in table.columns and not math.isnan(value := table.columns[column][row]):
                entry.setdefault(end, {})[key] = float(value)
        entries.append(entry)
    return entries
