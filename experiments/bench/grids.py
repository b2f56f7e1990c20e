"""Crowds from the MovingAI benchmark's own files, against a grid solver."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from dpddp_ray.mission.generators import Document
from experiments.bench.folders import against_grid_solver
from experiments.bench.runs import Runner
from experiments.bench.tables import Row

# By map and agents: the sum of arrival times of Kei18/lacam3 (1a269b7), after 5 s on one core.
_GRID_SUMS = {
    "empty-32-32": {100: 2188, 300: 7516},
    "random-32-32-10": {25: 594, 100: 2404, 200: 5026},
    "random-32-32-20": {50: 1236, 150: 4382},
    "room-32-32-4": {25: 694, 100: 3535},
    "maze-32-32-2": {20: 1131, 60: 4250},
    "den312d": {200: 11618},
    "warehouse-10-20-10-2-1": {100: 9055, 500: 51701},
}


def grid_missions(folder: Path) -> dict[str, tuple[Document, int]]:
    """For the maps that are there with their first random scenario."""
    return {
        f"{name}/{count}": (_mission(grid, scenario, count), total)
        for name, sums in _GRID_SUMS.items()
        for count, total in sums.items()
        if (grid := folder / f"{name}.map").is_file() and (scenario := folder / f"{name}-random-1.scen").is_file()
    }


def grid_rows(missions: Mapping[str, tuple[Document, int]], runner: Runner) -> Iterator[Row]:
    return against_grid_solver((name, runner.compiled(mission), total) for name, (mission, total) in missions.items())


def _mission(grid: Path, scenario: Path, count: int) -> Document:
    """A row of a scenario has the start's column and row, and then the goal's, in its fifth to eighth cells."""
    rows = [list(map(int, line.split()[4:8])) for line in scenario.read_text().splitlines()[1 : count + 1]]
    return {
        "name": grid.stem,
        "vehicle": {"model": "multirotor_2d", "max_speed": 1, "max_acceleration": 2},
        "separation": 0.6,
        "clearance": 0.3,
        "after_arrival": "stay",
        "cost": {"time": 1, "control": 0.01},
        "obstacles": [{"shape": "map", "file": str(grid.resolve())}],
        "agents": [{"start": {"x": x, "y": y}, "goal": {"x": to_x, "y": to_y}} for x, y, to_x, to_y in rows],
    }
