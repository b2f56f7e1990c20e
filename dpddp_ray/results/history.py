"""How a plan came about: its rounds and its warm start, as stored."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from zipfile import ZipFile

import numpy as np

from dpddp_ray.consensus.protocol import Round
from dpddp_ray.flight import Flight
from dpddp_ray.results.atomic import open_atomically

HISTORY = "history.csv"
ARRAYS = "history.npz"


def history_csv(history: Sequence[Round]) -> str:
    """A row a round. A cell is empty where that round lacks the metric."""
    names = dict.fromkeys(name for entry in history for name in entry.metrics)
    text = io.StringIO()
    writer = csv.DictWriter(text, ["round", *names], lineterminator="\n")
    writer.writeheader()
    for entry in history:
        numbers = {name: repr(float(value)).removesuffix(".0") for name, value in entry.metrics.items()}
        writer.writerow({"round": entry.number, **numbers})
    return text.getvalue()


def write_arrays(path: Path, history: Sequence[Round], warm_start: Sequence[Flight]) -> None:
    """Flight times by round and agent, and the warm start's flights, flattened and end to end."""
    small = {
        "flight_times": np.array([entry.flight_times for entry in history], dtype=float),
        "warm_start_shapes": np.array([(*flight.states.shape, flight.controls.shape[1]) for flight in warm_start]),
    }
    parts = [part for flight in warm_start for part in (flight.times, flight.states, flight.controls)]
    with open_atomically(path) as file, ZipFile(file, "w") as archive:
        for name, array in small.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array)
        with archive.open("warm_start.npy", "w", force_zip64=True) as member:  # np.savez would need a copy of it all
            header = {"descr": "<f8", "fortran_order": False, "shape": (sum(part.size for part in parts),)}
            np.lib.format.write_array_header_1_0(member, header)
            for part in parts:
                member.write(np.asarray(part, dtype="<f8").tobytes())


def read_history(folder: Path) -> tuple[Round, ...]:
    with (folder / HISTORY).open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    with np.load(folder / ARRAYS) as arrays:
        flight_times = arrays["flight_times"]
    return tuple(
        Round(int(row.pop("round")), {name: float(cell) for name, cell in row.items() if cell}, times)
        for row, times in zip(rows, flight_times, strict=True)
    )


def read_warm_start(folder: Path) -> tuple[Flight, ...]:
    with np.load(folder / ARRAYS) as arrays:
        rest, shapes = arrays["warm_start"], arrays["warm_start_shapes"]
    flights = []
    for samples, state_count, control_count in shapes:
        ends = np.cumsum([samples, samples * state_count, (samples - 1) * control_count])
        times, states, controls, rest = np.split(rest, ends)
        flights.append(Flight(times, states.reshape(-1, state_count), controls.reshape(-1, control_count)))
    return tuple(flights)
