"""trajectories.csv: a row for each agent and sample, with the state and the controls that hold until the next row."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.errors import InputError, suggest
from dpddp_ray.flight import Flight
from dpddp_ray.mission import Mission, Task, limits
from dpddp_ray.mission.source import shortened
from dpddp_ray.mission.tables import Table, read_table
from dpddp_ray.mission.text import quoted
from dpddp_ray.results.cells import not_a_formula

if TYPE_CHECKING:
    import pandas as pd

SAFE = "trajectories.csv"
UNSAFE = "trajectories.unsafe.csv"

_PIECE = 2_000  # rows turned into text at a time
_NUMBER_BYTES = len("-1.2345678901234567e-123,")


def to_dataframe(mission: Mission, flights: Sequence[Flight]) -> "pd.DataFrame":
    """The rows of trajectories.csv. A cell is NaN where an agent's vehicle has no such state or control."""
    import pandas as pd  # `dpddp check` starts sooner without it

    columns = trajectory_columns(mission)
    blocks = [_block(task, flight, columns) for task, flight in zip(mission.agents, flights, strict=True)]
    frame = pd.DataFrame(np.concatenate(blocks), columns=columns)
    frame.insert(0, "agent", np.repeat([task.name for task in mission.agents], [len(block) for block in blocks]))
    return frame


def trajectories_csv(mission: Mission, flights: Sequence[Flight]) -> Iterator[str]:
    """The text, a piece at a time. Every number reads back exactly."""
    columns = trajectory_columns(mission)
    yield ",".join(["agent", *columns]) + "\n"
    for task, flight in zip(mission.agents, flights, strict=True):
        name, block = _name_cell(task), _block(task, flight, columns)
        for start in range(0, len(block), _PIECE):
            rows = block[start : start + _PIECE].tolist()
            yield "".join(f"{name},{','.join(map(repr, row)).replace('nan', '')}\n" for row in rows)


def read_trajectories(mission: Mission, path: str | PathLike[str]) -> tuple[Flight, ...]:
    """Each agent's flight, in the mission's order. The rows may come in any order, and other columns are ignored."""
    required = ["agent", *trajectory_columns(mission)]
    agents = agent_cells(mission)
    table = read_table(path, required, ["agent"], names=agents, most_bytes=most_bytes(mission))
    path, rows_by_name = table.path, rows_by_agent(table, agents)
    names = [task.name for task in mission.agents]
    missing = [name for name in names if name not in rows_by_name]
    problems = []
    for name in sorted(rows_by_name.keys() - set(names), key=lambda name: rows_by_name[name][0])[:50]:
        hint = f"; {suggest(name[:100], missing[:20])}" if missing else ""
        problems.append(f"{path}:{table.lines[rows_by_name[name][0]]}: the mission has no agent {quoted(name)}{hint}")
    problems += [f"{path}: agent {quoted(name)} has no rows" for name in missing]
    flights = []
    for task in mission.agents:
        if (rows := rows_by_name.get(task.name)) is not None:
            rows = rows[np.argsort(table.columns["t"][rows], kind="stable")]
            cells = np.column_stack([table.columns[column.lower()][rows] for column in _own_columns(task)])
            for row, fault in _faults(task, cells):
                problems.append(f"{path}:{table.lines[rows[row]]}: agent {quoted(task.name)} {fault}")
            times, states, controls = np.split(cells, [1, 1 + len(task.vehicle.states)], axis=1)
            flights.append(Flight(times[:, 0].copy(), states.copy(), controls[:-1].copy()))
    if problems:
        raise InputError(*shortened(problems))
    return tuple(flights)


def trajectory_columns(mission: Mission) -> list[str]:
    vehicles = dict.fromkeys(task.vehicle for task in mission.agents)
    states = [state for vehicle in vehicles for state in vehicle.states]
    controls = [control for vehicle in vehicles for control in vehicle.controls]
    return list(dict.fromkeys(["t", *states, *controls]))


def agent_cells(mission: Mission) -> dict[str, str]:
    """A cell: the agent that it names, as typed or as we write it."""
    names = [task.name for task in mission.agents]
    return {name: name for name in names} | {not_a_formula(name): name for name in names}


def rows_by_agent(table: Table, agents: dict[str, str]) -> dict[str, Indices]:
    """`agents` are the `agent_cells`. Any other cell counts as a name of its own."""
    parts = defaultdict(list)
    for cell, rows in table.rows_by("agent").items():
        parts[agents.get(cell, cell)].append(rows)
    return {name: np.concatenate(rows) for name, rows in parts.items()}


def most_bytes(mission: Mission) -> int:
    """The limit on the size of a file of this mission's flights: at least twice what we would write."""
    numbers = _NUMBER_BYTES * len(trajectory_columns(mission))
    one_step = sum(len(_name_cell(task).encode()) + 1 + numbers for task in mission.agents)
    return max(limits.TABLE_BYTES, 2 * one_step * (mission.steps + 1))


def _own_columns(task: Task) -> list[str]:
    return ["t", *task.vehicle.states, *task.vehicle.controls]


def _block(task: Task, flight: Flight, columns: list[str]) -> Array:
    """The last row repeats the last controls, which are not flown."""
    last = flight.controls[-1:] if len(flight.controls) else np.zeros((1, len(task.vehicle.controls)))
    block = np.full((len(flight.times), len(columns)), np.nan)
    own = [columns.index(column) for column in _own_columns(task)]
    block[:, own] = np.column_stack([flight.times, flight.states, np.concatenate([flight.controls, last])])
    return block


def _name_cell(task: Task) -> str:
    name = not_a_formula(task.name)
    return '"' + name.replace('"', '""') + '"' if set(name) & set(',;|"') else name


def _faults(task: Task, cells: Array) -> Iterator[tuple[int, str]]:
    """The first fault of each kind in one agent's rows, which are in order of time."""
    empty = ~np.isfinite(cells)
    empty[-1, 1 + len(task.vehicle.states) :] = False
    for row, column in np.argwhere(empty)[:1]:
        yield row, f"needs a number for '{_own_columns(task)[column]}'"
    times = cells[:, 0]
    if times[0] != task.start_time and not empty[:, 0].any():
        first, due = (repr(float(time)).removesuffix(".0") for time in (times[0], task.start_time))
        yield 0, f"starts at t = {first}, but its rows must begin at its start_time, t = {due}"
    for row in np.flatnonzero(times[1:] == times[:-1])[:1]:
        yield int(row) + 1, f"has a second row for t = {times[row]:g}"
