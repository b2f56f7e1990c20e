"""Folders of crowded and of tight missions, against the figures in the README.md beside them."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from dpddp_ray import load_mission
from dpddp_ray.mission.documents import read_document
from dpddp_ray.mission.transform import mirrored, moved, scaled
from experiments.bench.runs import Run, Runner, Source
from experiments.bench.tables import Row, cell, ratio

_COLUMNS = ("Mission", "Agents", "Verdict", "First safe, s", "Solve, s", "Peak, MiB", "Sum of flights, s", "Longest, s")


def crowded_rows(files: Mapping[str, Path], runner: Runner, transformed: bool) -> Iterator[Row]:
    return against_grid_solver(_runs(files, runner, transformed, "grid: sum, s"))


def against_grid_solver(runs: Iterable[tuple[str, Run, float | None]]) -> Iterator[Row]:
    yield *_COLUMNS, "Grid's sum, s", "Sum / grid's"
    safe, ratios = [], []
    for name, run, grid in runs:
        safe.append(run.safe)
        if grid is not None:
            ratios.append(ratio(run.flight_sum, grid))
        yield *_cells(name, run), cell(grid, 0), cell(ratio(run.flight_sum, grid), 3)
    known = [value for value in ratios if value]
    mean = f"{geometric_mean(known):.3f}, the geometric mean of {len(known)} of {len(ratios)}" if known else ""
    yield "all", "", f"{sum(safe)} of {len(safe)} safe", *[""] * 6, mean


def tight_rows(files: Mapping[str, Path], runner: Runner, transformed: bool) -> Iterator[Row]:
    yield *_COLUMNS, "At most, s", "Within it"
    for name, run, limit in _runs(files, runner, transformed, "at most, s"):
        within = "" if limit is None else "yes" if run.longest is not None and run.longest <= limit else "NO"
        yield *_cells(name, run), cell(limit, 1), within


def listed_figures(readme: Path, column: str) -> dict[str, float]:
    """The numbers under that heading in any Markdown table of the file, by the name in each row's first cell."""
    figures, header = {}, list[str]()
    for line in readme.read_text("utf-8").splitlines() if readme.is_file() else ():
        cells = [part.strip(" `") for part in line.strip().strip("|").split("|")] if line.startswith("|") else []
        header = (header or cells) if cells else []
        text = dict(zip(header, cells, strict=False)).get(column, "")
        if text.replace(".", "", 1).isdigit():
            figures[cells[0]] = float(text)
    return figures


def transformed_copy(file: Path) -> Source:
    """Mirrored, scaled by 0.1 to 10 and shifted by up to 10 km, as the file's name decides."""
    rng = np.random.default_rng(list(file.stem.encode()))
    document = {**load_mission(file).document, "steps": read_document(file).data.get("steps")}
    return moved(scaled(mirrored(document), 10 ** rng.uniform(-1, 1)), 0, rng.uniform(-1e4, 1e4, 2).tolist())


def _runs(
    files: Mapping[str, Path], runner: Runner, transformed: bool, column: str
) -> Iterator[tuple[str, Run, float | None]]:
    for name, file in files.items():
        figure = listed_figures(file.resolve().parent.parent / "README.md", column).get(name)
        yield name, runner.compiled(transformed_copy(file) if transformed else file), figure


def _cells(name: str, run: Run) -> Row:
    times = (cell(run.first_safe), cell(run.solve))
    return (
        name,
        cell(run.agents, 0),
        run.verdict,
        *times,
        cell(run.peak_mib, 0),
        cell(run.flight_sum, 1),
        cell(run.longest),
    )
