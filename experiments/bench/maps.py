"""Teams that cross real maps from all four sides, so that their routes meet."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
from scipy import ndimage

from dpddp_ray import load_mission, plan
from dpddp_ray.mission.generators import Document
from dpddp_ray.mission.maps.movingai import read_movingai
from experiments.bench.tables import Row


def map_missions(folder: Path) -> dict[str, Callable[[], Document]]:
    """For the maps that are there."""
    makers = {
        "Paris_1_256.map": partial(across_grid, count=100),
        "room-32-32-4.map": partial(across_grid, count=20),
        "ny.geojson": partial(across_block, count=20),
    }
    return {file: partial(make, folder / file) for file, make in makers.items() if (folder / file).is_file()}


def map_rows(missions: Mapping[str, Callable[[], Document]], repeats: int, max_seconds: float) -> Iterator[Row]:
    """In a warm process. The time runs from reading the map to the verdict."""
    yield "Map", "Agents", "Pieces", "Verdict", "Rounds", "Closest pair / separation", "Read, planned and verified, s"
    for name, make in missions.items():
        document, seconds = make(), []
        while len(seconds) < repeats and sum(seconds) < 30:
            began = perf_counter()
            result = plan(load_mission(document), max_seconds=max_seconds)
            seconds.append(perf_counter() - began - result.seconds.compile)
        mission = result.mission
        closest = next(finding.worst for finding in result.verdict.promises if finding.promise == "separation")
        yield (
            name,
            str(len(mission.agents)),
            f"{len(mission.obstacles):,}",
            "safe" if result.safe else "unsafe",
            str(result.rounds),
            f"{closest / mission.separation:.3f}",
            f"{median(seconds):.1f}",
        )


def across_grid(file: Path, count: int, seed: int = 0) -> Document:
    """Each starts in the outer eighth on one side, and ends in the outer eighth on the opposite one."""
    rooms, _ = ndimage.label(~read_movingai(file, 1.0).blocked)
    cells = np.argwhere(rooms == np.bincount(rooms[rooms > 0]).argmax())[:, ::-1]
    cells = np.random.default_rng(seed).permutation(cells)
    shares, unused = (cells + 0.5) / rooms.shape[::-1], np.ones(len(cells), bool)

    def place(axis: int, far: int) -> dict[str, Any]:
        chosen = np.argmax(unused & (np.abs(shares[:, axis] - far) < 1 / 8))
        unused[chosen] = False
        return dict(zip("xy", cells[chosen].tolist(), strict=True))

    sides = [divmod(agent % 4, 2) for agent in range(count)]
    return {
        "name": file.stem,
        "vehicle": {"model": "multirotor_2d", "max_speed": 2, "max_acceleration": 2},
        "separation": 0.8,
        "clearance": 0.3,
        "cost": {"time": 1},
        "obstacles": [{"shape": "map", "file": str(file)}],
        "agents": [{"start": place(axis, far), "goal": place(axis, 1 - far)} for axis, far in sides],
    }


def across_block(file: Path, count: int, seed: int = 0) -> Document:
    """From a ring round the buildings to the opposite places on it, lower than the roofs."""
    first = {"lat": 40.6922, "lon": -73.8966}
    document: Document = {
        "name": file.stem,
        "origin": first,
        "vehicle": {"model": "multirotor_3d", "max_speed": 5, "max_acceleration": 3},
        "separation": 2,
        "clearance": 1,
        "cost": {"time": 1},
        "obstacles": [{"shape": "map", "file": str(file)}],
        "agents": [{"start": {"x": 0, "y": 0, "z": 50}, "goal": {"x": 0, "y": 0, "z": 60}}],
    }
    corners = np.vstack([building.outline for building in load_mission(document).obstacles])
    centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
    radius, random = np.linalg.norm(corners - centre, axis=1).max() + 3, np.random.default_rng(seed)
    spokes = radius * np.exp(2j * np.pi * (np.arange(count) + random.uniform(0, 0.3, count)) / count)

    def place(spoke: complex) -> dict[str, float]:
        return {"x": centre[0] + spoke.real, "y": centre[1] + spoke.imag, "z": random.uniform(2, 4)}

    return document | {
        "bounds": {"min": [*(centre - 2 * radius), 1], "max": [*(centre + 2 * radius), 30]},
        "agents": [{"start": place(spoke), "goal": place(-spoke)} for spoke in spokes],
    }
