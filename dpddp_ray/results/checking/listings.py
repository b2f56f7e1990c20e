"""Each agent's rows, from files of samples or of polynomial pieces."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dpddp_ray.arrays import Array, Indices
from dpddp_ray.errors import InputError
from dpddp_ray.mission import Mission, limits
from dpddp_ray.mission.tables import Table, read_table
from dpddp_ray.mission.text import quoted, tidy_name
from dpddp_ray.results.checking.sources import csv_files
from dpddp_ray.results.trajectories import agent_cells, most_bytes, rows_by_agent, trajectory_columns
from dpddp_ray.verifier.curves import Curve
from dpddp_ray.verifier.recorded import Recording, rounding_step

_POWERS = 8
_TERMS = [f"{axis}^{power}" for axis in "xyz" for power in range(_POWERS)]
_MILLISECONDS = "time_msec"
_SKYBRUSH = re.compile(r"(time)_?[\[(]?(msec|ms)[\])]?|([xyz])_?[\[(]?m[\])]?")

_Recordings = Iterator[tuple[str, Indices, Recording]]  # each with its name and its rows of the table


@dataclass(frozen=True, eq=False)
class Listing:
    """One agent's rows, in order of time."""

    name: str  # in the column `agent`, or else the file's
    by_file: bool
    path: Path
    lines: Indices
    recording: Recording  # with z, if the file has one

    def fault(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}:{self.lines[row]}: agent {quoted(self.name)} {cause}")


def read_listings(mission: Mission, path: Path) -> list[Listing]:
    axes, names, own = "xyz"[: mission.dimension], agent_cells(mission), trajectory_columns(mission)
    taken, limit, listings = {column.lower() for column in own}, most_bytes(mission), []
    for source in csv_files(path, limit):
        table = read_table(
            source.path,
            [("t", _MILLISECONDS, "duration"), *((axis, f"{axis}^0") for axis in axes)],
            ["agent"],
            optional=["z", *own, *_TERMS],
            most_bytes=limit,
            data=source.data,
            rename=lambda name: name if name in taken else _without_unit(name),
            names=names,
        )
        groups, are_pieces = _groups(table, names), "x^0" in table.columns and "x" not in table.columns
        for name, rows, recording in _pieces(table, groups) if are_pieces else _samples(table, groups, [*axes], own):
            listings.append(Listing(name, "agent" not in table.columns, table.path, table.lines[rows], recording))
    return listings


def _groups(table: Table, names: dict[str, str]) -> dict[str, Indices]:
    if "agent" not in table.columns:
        return {tidy_name(table.path.stem): np.arange(len(table.lines))}
    return {name: np.sort(rows) for name, rows in rows_by_agent(table, names).items()}


def _without_unit(name: str) -> str:
    """Skybrush writes `Time [msec]` and `x [m]`."""
    found = _SKYBRUSH.fullmatch(name)
    return name if found is None else found[3] or _MILLISECONDS


def _samples(table: Table, groups: dict[str, Indices], axes: list[str], own: list[str]) -> _Recordings:
    is_show = "t" not in table.columns and _MILLISECONDS in table.columns
    clock = _MILLISECONDS if is_show else "t"
    cells = _numbers(table, [clock, *axes])
    times, points = cells[:, 0] / (1000 if is_show else 1), cells[:, 1:]
    for row in np.flatnonzero((times < 0) | (times > limits.LATEST))[:1]:
        cause = f"count the time from the beginning of the flights, from 0 to {limits.LATEST:,.0f} s"
        raise InputError(f"{table.path}:{table.lines[row]}: t = {times[row]:g}; {cause}")
    step, time_step = rounding_step(points), rounding_step(times)
    if "z" not in axes and "z" in table.columns and (np.abs(table.columns["z"]) <= limits.LARGEST_NUMBER).all():
        points = np.column_stack([points, table.columns["z"]])
    others = [name for name in own if name not in ("t", *axes) and name.lower() in table.columns]
    for name, rows in groups.items():
        rows = rows[np.argsort(times[rows], kind="stable")]
        listed = {column: table.columns[column.lower()][rows] for column in others}
        yield name, rows, Recording(Curve(times[rows], points[rows]), step, time_step, is_show, listed)


def _pieces(table: Table, groups: dict[str, Indices]) -> _Recordings:
    cells = _numbers(table, ["duration", *_TERMS], largest=float(np.finfo(np.float32).max))
    for row in np.flatnonzero((cells[:, 0] < 0) | (cells[:, 0] > limits.LATEST))[:1]:
        raise InputError(f"{table.path}:{table.lines[row]}: the duration must be from 0 to {limits.LATEST:,.0f} s")
    for name, rows in groups.items():
        lasting = rows[np.diff(cells[rows, 0].cumsum(), prepend=0) > 0]
        if not len(lasting):
            raise InputError(f"{table.path}:{table.lines[rows[0]]}: no piece has a duration")
        curve = Curve.of_pieces(cells[lasting, 0], cells[lasting, 1:].reshape(-1, 3, _POWERS))
        if not np.abs(curve.terms).max() <= limits.LARGEST_NUMBER:
            raise InputError(f"{table.path}: its polynomials reach speeds of more than {limits.LARGEST_NUMBER:g} m/s")
        yield name, np.append(lasting, lasting[-1]), Recording(curve, is_flown=True)


def _numbers(table: Table, columns: list[str], largest: float = limits.LARGEST_NUMBER) -> Array:
    if missing := [column for column in columns if column not in table.columns]:
        raise InputError(f"{table.path}:{table.header_line}: missing column '{missing[0]}'")
    cells = np.column_stack([table.columns[column] for column in columns])
    for row, column in np.argwhere(~(np.abs(cells) <= largest))[:1]:
        who = f"agent {quoted(table.columns['agent'][row])}" if "agent" in table.columns else "the row"
        size = "" if np.isnan(cells[row, column]) else f" of at most {largest:g}"
        raise InputError(f"{table.path}:{table.lines[row]}: {who} needs a number{size} for '{columns[column]}'")
    return cells


def without_repeats(listing: Listing, top_speed: float) -> Listing:
    """Rounding can give two rows one time, and pieces that were sampled in turn repeat their ends."""
    recording = listing.recording
    times, points = recording.curve.times, recording.curve.points
    repeats = np.flatnonzero(times[1:] == times[:-1])
    if not len(repeats):
        return listing
    reach = top_speed * min(recording.time_step, 0.01) + 2 * min(recording.step, 0.01) + 1e-6
    differ = np.linalg.norm(points[repeats + 1] - points[repeats], axis=1) > reach
    # Of two rows of controls, nothing says which one holds.
    for row in repeats[differ | (bool(recording.listed) & (repeats < len(times) - 2))][:1]:
        raise listing.fault(row + 1, f"has a second row for t = {times[row]:g}")
    kept = np.delete(np.arange(len(times)), repeats)
    listed = {name: column[kept] for name, column in recording.listed.items()}
    recording = replace(recording, curve=Curve(times[kept], points[kept]), listed=listed)
    return replace(listing, lines=listing.lines[kept], recording=recording)
