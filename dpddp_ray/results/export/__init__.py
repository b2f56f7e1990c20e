"""A safe plan as the files that vehicles load. What the files describe is verified again before any is written."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from dpddp_ray.errors import InputError
from dpddp_ray.outcome import Plan
from dpddp_ray.results.atomic import write_atomically
from dpddp_ray.results.export.crazyswarm import crazyswarm
from dpddp_ray.results.export.files import Export, file_stems
from dpddp_ray.results.export.options import moved_warning, read_options
from dpddp_ray.results.export.paths import Paths
from dpddp_ray.results.export.qgc import qgc
from dpddp_ray.results.export.recheck import NotSafeError
from dpddp_ray.results.export.skybrush import skybrush
from dpddp_ray.results.verdict_text import describe

__all__ = ["NotSafeError", "export_plan"]

_WRITERS = {"crazyswarm": crazyswarm, "qgc": qgc, "skybrush": skybrush}


def export_plan(plan: Plan, folder: str | PathLike[str], settings: Mapping[str, Any]) -> str:
    """Write the files that `settings`, the keys of `dpddp export`, ask for. Returns what the user has to know."""
    folder = Path(folder)
    if not plan.safe:
        raise NotSafeError("only a safe plan can be exported", describe(plan.verdict))
    options = read_options(settings, plan.mission)
    if folder.is_symlink() or folder.is_file():
        raise InputError(f"{folder}: a link or a file stands in the place of the export folder; remove it")
    names = [task.name for task in plan.mission.agents]
    stems = file_stems(names)
    export: Export = _WRITERS[options.to](Paths.of(plan, options.altitude or 0.0), stems, options)
    renamed = [
        f"{name!r} is {stem} in the file names." for name, stem in zip(names, stems, strict=True) if name != stem
    ]
    notes = "\n".join([*export.notes, *moved_warning(options, plan.mission), *renamed])
    write_atomically(folder / f"{options.to}.notes.txt", notes + "\n")
    for name, content in export.files.items():
        write_atomically(folder / name, content)
    return notes
