"""A mission's `goals`, of which each agent without a goal of its own takes one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.errors import counted
from dpddp_ray.mission import limits, schema
from dpddp_ray.mission.agents import Team, end_keys, state_of
from dpddp_ray.mission.mission import Task
from dpddp_ray.mission.places import located, spellings
from dpddp_ray.mission.rows import read_rows
from dpddp_ray.mission.source import Source
from dpddp_ray.mission.validation import shown, validated

Goal = Mapping[str, float]


def read_goals(source: Source, team: Team) -> list[dict[str, float]]:
    """Those that are free of problems; the others are reported."""
    typed, takers = source.data.get("goals"), [task for task in team.tasks if task.takes_goal]
    if typed is None or source.problems:
        return []
    if not takers:
        source.report(("goals",), "every agent has a goal of its own; leave out `goal` for those that take one")
        return []
    keys = [end_keys(vehicle, "goal") for vehicle in dict.fromkeys(task.vehicle for task in takers)]
    known = tuple(dict.fromkeys(key for needed, free in keys for key in (*needed, *free)))
    required = tuple(key for key in known if all(key in needed for needed, _ in keys))
    entries = _table_entries(typed, required, known, source) if isinstance(typed, str) else typed
    if not isinstance(entries, list):
        source.report(("goals",), f"expected a list of goals or the path of a CSV file, not {shown(typed)}")
    elif len(entries) * len(takers) > limits.ASSIGNED_PAIRS:
        source.report(("goals",), f"goals times agents is over the limit of {limits.ASSIGNED_PAIRS:,}")
    elif len(entries) < len(takers) and not source.problems:
        counts = f"{counted(len(entries), 'goal')} for {counted(len(takers), 'agent')}"
        source.report(("goals",), f"too few: {counts} without a goal of their own")
    else:
        section = schema.numbers(required, tuple(key for key in known if key not in required))
        places = {("goals", index): entry for index, entry in enumerate(entries)}
        goals = [validated(section, located(entry, place, source), place, source) for place, entry in places.items()]
        return [goal.plain() for goal in goals if goal]
    return []


def first_guess(tasks: Sequence[Task], goals: Sequence[Goal], source: Source) -> list[Task]:
    """By straight distances, for the defaults that depend on where agents fly."""
    takers = [task for task in tasks if task.takes_goal]
    if not takers:
        return list(tasks)
    choice = cheapest(distances([task.stops[-2] for task in takers], takers, goals) ** 2)
    if choice is None:
        source.report(("goals",), "too few suit the vehicles: a 2D vehicle can take only a goal at its own height")
    return list(tasks) if choice is None else with_goals(tasks, goals, choice)


def positions(goals: Sequence[Goal], dimension: int) -> Array:
    """NaN for a height that is left out."""
    return np.array([[goal.get(axis, math.nan) for axis in "xyz"[:dimension]] for goal in goals])


def distances(places: Sequence[Array], takers: Sequence[Task], goals: Sequence[Goal]) -> Array:
    """(takers, goals): from each one's place to each goal; infinite where it cannot take that goal."""
    found, targets = np.zeros((len(takers), len(goals))), positions(goals, len(places[0]))
    for ours, theirs in zip(np.transpose(places), targets.T, strict=True):
        found += np.nan_to_num(ours[:, None] - theirs) ** 2
    suits: dict[Any, Array] = {}
    for row, task in zip(found, takers, strict=True):
        vehicle = task.vehicle
        kind = (vehicle, task.start[2] if vehicle.dimension > vehicle.model.dimension else None)
        if kind not in suits:
            suits[kind] = np.array([0.0 if _suits(task, goal) else math.inf for goal in goals])
        row += suits[kind]
    return np.sqrt(found, out=found)


def cheapest(costs: Array) -> Indices | None:
    """A different column for each row, at the least sum; None if every such choice is infinite."""
    from scipy.optimize import linear_sum_assignment

    try:
        return linear_sum_assignment(costs)[1]
    except ValueError:
        return None


def as_taken(task: Task, goal: Goal) -> dict[str, float]:
    """With the keys that its vehicle knows."""
    keys = [key for some in end_keys(task.vehicle, "goal") for key in some]
    height = {"z": float(task.start[2])} if task.vehicle.dimension > task.vehicle.model.dimension else {}
    return {key: goal[key] for key in keys if key in goal} | height


def with_goals(tasks: Sequence[Task], goals: Sequence[Goal], choice: Indices) -> list[Task]:
    """`choice` has a goal's number for each agent that takes one."""
    chosen = (goals[number] for number in choice)
    return [
        replace(task, goal=state_of(task.vehicle, as_taken(task, next(chosen)))) if task.takes_goal else task
        for task in tasks
    ]


def _suits(task: Task, goal: Goal) -> bool:
    vehicle = task.vehicle
    level = vehicle.dimension == vehicle.model.dimension or goal.get("z", task.start[2]) == task.start[2]
    return level and all(axis in goal for axis in "xyz"[: vehicle.model.dimension])


def _table_entries(file: str, required: Sequence[str], known: Sequence[str], source: Source) -> list[dict[str, float]]:
    columns = {each.lower(): each for key in known for each in spellings(key)}
    needed = [spellings(key.lower()) for key in required]
    table = read_rows("goals", file, needed, ["name", *columns], ("goal", "start"), source)
    if table is None:
        return []
    given = {key: table.columns[column].tolist() for column, key in columns.items() if column in table.columns}
    return [
        {key: values[row] for key, values in given.items() if not math.isnan(values[row])}
        for row in range(len(table.lines))
    ]
