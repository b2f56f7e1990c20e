"""Gives each agent without a goal one of the mission's `goals`.

The sum of the squared travel times is least (Turpin et al., CAPT, 2014), so in the open no two ways cross at once.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.errors import InputError, counted
from dpddp_ray.mission.defaults import default_steps
from dpddp_ray.mission.goals import as_taken, cheapest, distances, positions, with_goals
from dpddp_ray.mission.impossible.places import blocked
from dpddp_ray.mission.mission import Mission, Task
from dpddp_ray.mission.source import shortened
from dpddp_ray.search.atlas import Atlas
from dpddp_ray.search.mover import mover_for
from dpddp_ray.search.roadmap.graph import Site
from dpddp_ray.space.obstacles import index_obstacles, rooms, without_floor
from dpddp_ray.space.rules import Rules

NO_WAY = 100  # times the longest straight way, for a goal that the roadmap does not reach


def assigned(mission: Mission) -> Mission:
    """The mission with a goal of its own for every agent. Raises InputError if too few can be taken."""
    takers = [task for task in mission.agents if task.takes_goal]
    lengths = distances([task.stops[-2] for task in takers], takers, mission.goals)
    places = np.nan_to_num(positions(mission.goals, mission.dimension), nan=float(takers[0].stops[0, -1]))
    closed = dict(blocked(mission, places, np.full(len(places), mission.goal_tolerance.distance)))
    lengths[:, list(closed)] = math.inf
    if mission.obstacles:
        _add_detours(lengths, mission, takers)
    headings = np.radians([goal.get("heading_deg", math.nan) for goal in mission.goals])
    seconds = np.array([_seconds(task, row, places, headings) for task, row in zip(takers, lengths, strict=True)])
    in_time = np.where(seconds > mission.flight_time.max, math.inf, seconds)
    # Where the climb sets the time, all starts would be alike for a goal, and their ways would cross.
    level = lengths / np.array([[task.vehicle.envelope.top_speed] for task in takers])
    choices = (_apart(mission, places, each**2 + level**2) for each in (in_time, seconds))
    if (choice := next((found for found in choices if found is not None), None)) is None:
        reasons = [f"impossible: goals[{goal}] is {where}" for goal, where in sorted(closed.items())]
        raise InputError(*shortened(reasons), f"that leaves too few goals for {counted(len(takers), 'agent')}")
    return _with_choice(mission, takers, choice)


def _seconds(task: Task, lengths: Array, places: Array, headings: Array) -> Array:
    """Roughly, for its way to each goal: with the climb and, if it cannot stop, the turns at both ends."""
    envelope, stops = task.vehicle.envelope, task.stops
    offsets, seconds = places - stops[-2], lengths / envelope.top_speed
    if task.vehicle.model.dimension == 3:
        seconds = np.maximum(seconds, envelope.vertical_seconds(offsets[:, 2]))
    if envelope.can_stop or math.isinf(envelope.turn_rate):
        return seconds
    coming = (
        (stops[-2] - stops[-3])[:2] @ (1, 1j)
        if task.via
        else np.exp(1j * task.start[task.vehicle.states.index("heading")])
    )
    ways, radius = offsets[:, :2] @ (1, 1j), envelope.least_speed / envelope.turn_rate
    turns = np.abs(np.angle([ways * np.conj(coming), np.exp(1j * np.nan_to_num(headings - np.angle(ways)))]))
    loops = np.abs(ways) < 2 * radius * np.sin(np.minimum(turns, math.pi / 2)).sum(axis=0)
    return seconds + ((turns - np.sin(turns)).sum(axis=0) + math.tau * loops) / envelope.turn_rate


def _add_detours(lengths: Array, mission: Mission, takers: Sequence[Task]) -> None:
    """Where the straight way is blocked, the roadmap's takes its place. Vehicles that climb alike share a roadmap."""
    rules, kinds = Rules.of(mission), defaultdict(list)
    whole = Site.of(mission, rules, index_obstacles(mission, rules.origin))
    obstacles, farthest = without_floor(whole.obstacles), lengths[np.isfinite(lengths)].max(initial=0.0)
    for row, task in enumerate(takers):
        steepest = mover_for(task).steepest
        kinds[steepest, 0.0 if steepest else task.stops[0, 2:].sum()].append(row)
    for (steepest, height), rows in kinds.items():
        columns = np.flatnonzero(np.isfinite(lengths[rows[0]]))
        goals = np.nan_to_num(positions(mission.goals, mission.dimension)[columns], nan=height)
        starts, goals = (
            np.pad(points - rules.origin, ((0, 0), (0, 3 - mission.dimension)))
            for points in (np.array([takers[row].stops[-2] for row in rows]), goals)
        )
        count = max(len(starts), len(goals))
        ends = np.stack([np.resize(starts, (count, 3)), np.resize(goals, (count, 3))], axis=1)
        atlas = Atlas(replace(whole, ends=ends, climbs=np.full(count, steepest > 0), stops={}))
        for number, (column, goal) in enumerate(zip(columns, goals, strict=True)):
            room = rooms(obstacles, starts, np.tile(goal, (len(starts), 1)), rules.obstacle_margin)
            if len(behind := np.flatnonzero(room < -mission.goal_tolerance.distance)):
                roadmap = atlas.roadmap()
                ways = roadmap.distances(steepest, roadmap.ends.item(number, 1))[roadmap.ends[behind, 0]]
                lengths[np.array(rows)[behind], column] = np.minimum(ways, NO_WAY * farthest)


def _apart(mission: Mission, places: Array, costs: Array) -> Indices | None:
    """The cheapest choice. Where agents stay, spare goals replace those that are too near another's."""
    choice = cheapest(costs)
    own = [task.goal[: mission.dimension] for task in mission.agents if not task.takes_goal]
    while choice is not None and mission.stay:
        chosen = np.vstack([*own, places[choice]]) * mission.to_sphere
        later = KDTree(chosen).query_pairs(0.999 * mission.separation, output_type="ndarray").max(axis=1)
        costs[:, choice[later[later >= len(own)] - len(own)]] = math.inf
        if not (later >= len(own)).any() or (other := cheapest(costs)) is None:
            break
        choice = other
    return choice


def _with_choice(mission: Mission, takers: Sequence[Task], choice: Indices) -> Mission:
    taken = {task.name: int(goal) for task, goal in zip(takers, choice, strict=True)}
    tasks = tuple(replace(task, takes_goal=False) for task in with_goals(mission.agents, mission.goals, choice))
    entries = [
        entry | {"goal": as_taken(task, mission.goals[taken[task.name]])} if task.name in taken else entry
        for task, entry in zip(tasks, mission.document["agents"], strict=True)
    ]
    document = {key: value for key, value in mission.document.items() if key != "goals"} | {"agents": entries}
    mission = replace(mission, agents=tasks, document=document, goals=(), taken=taken)
    if not mission.open_steps:
        return mission
    steps = default_steps(tasks, mission.separation, mission.flight_time, mission.arrival)
    return mission.with_steps(min(steps, mission.most_steps))
