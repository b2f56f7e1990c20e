"""`dpddp check` on a show of 500 drones, from starting the command to its verdict."""

import json
import resource
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import numpy as np

from dpddp_ray.arrays import Array
from experiments.bench.tables import Row

SEPARATION, GAP = 2.0, 2.05  # metres
_A_RING, _RINGS, _RATE = 25, 10, 4


def check_rows(repeats: int, drones: int = 500, seconds: int = 300) -> Iterator[Row]:
    yield "File", "Rows", "Verdict", "Least separation", "Seconds", "CPU seconds"
    times = np.arange(seconds * _RATE + 1) / _RATE
    points = carousel(drones, times)
    crowded = points.copy()
    crowded[0, :, :2] *= 1 + 0.05 * np.sin(np.pi * times / seconds)[:, None] ** 2  # drifts towards the next ring
    with TemporaryDirectory() as scratch:
        mission = Path(scratch, "carousel.yaml")
        mission.write_text(json.dumps(_mission(points)))
        for title, name, write, flown in (
            ("One CSV", "all.csv", _write_table, points),
            ("A Skybrush ZIP", "show.zip", _write_show, points),
            ("One CSV, with a drone off its ring", "off.csv", _write_table, crowded),
        ):
            write(Path(scratch, name), times, flown)
            outputs, walls, cpus = zip(*(_run(mission, Path(scratch, name)) for _ in range(repeats)), strict=True)
            least = next(line.split()[1] for line in outputs[0].splitlines() if line.startswith("  separation"))
            rows, verdict = f"{drones * len(times):,}", outputs[0].partition(":")[0]
            yield title, rows, verdict, f"{least} m", f"{median(walls):.1f}", f"{median(cpus):.1f}"


def carousel(drones: int, times: Array) -> Array:
    """(drones, times, 3): layers of rings, `GAP` apart. Each turns against its neighbours, at up to 4 m/s."""
    ring, place = np.divmod(np.arange(drones)[:, None], _A_RING)
    layer, ring = np.divmod(ring, _RINGS)
    radius, share = 20 + GAP * ring, times / times[-1]
    way = (-1) ** (ring + layer) * 2 * times[-1] * (share - np.sin(2 * np.pi * share) / (2 * np.pi))
    angle = 2 * np.pi * place / _A_RING + way / radius
    return np.stack([radius * np.cos(angle), radius * np.sin(angle), 10 + GAP * layer + 0 * angle], axis=-1)


def _mission(points: Array) -> dict[str, Any]:
    ends = [[dict(zip("xyz", end, strict=True)) for end in path] for path in points[:, [0, -1]].round(3).tolist()]
    return {
        "vehicle": {"model": "multirotor_3d", "max_speed": 5, "max_acceleration": 2, "max_jerk": 4},
        "separation": SEPARATION,
        "clearance": 1,
        "obstacles": [{"shape": "circle", "center": [0, 0], "radius": 18.9}],
        "agents": [{"name": f"d{number}", "start": start, "goal": goal} for number, (start, goal) in enumerate(ends)],
    }


def _write_table(path: Path, times: Array, points: Array) -> None:
    with path.open("w") as file:
        file.write("agent,t,x,y,z\n")
        for number, flight in enumerate(points):
            np.savetxt(file, np.column_stack([times, flight]), f"d{number},%.2f,%.3f,%.3f,%.3f")


def _write_show(path: Path, times: Array, points: Array) -> None:
    header = "Time [msec],x [m],y [m],z [m],Red,Green,Blue"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, flight in enumerate(points):
            with archive.open(f"d{number}.csv", "w") as file:
                rows = np.column_stack([1000 * times, flight])
                np.savetxt(file, rows, "%d,%.3f,%.3f,%.3f,255,255,255", header=header, comments="")


def _run(mission: Path, flights: Path) -> tuple[str, float, float]:
    command = [sys.executable, "-m", "dpddp_ray.cli", "check", str(mission), str(flights)]
    began, spent = perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if not done.stdout:
        raise RuntimeError(done.stderr)
    return done.stdout, perf_counter() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - spent
