"""A plan as a folder of files."""

import io
import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from zipfile import BadZipFile

from dpddp_ray.errors import InputError
from dpddp_ray.mission import load_mission, mission_yaml, total_cost
from dpddp_ray.models import MODELS, Model, register_model
from dpddp_ray.outcome import Plan, Seconds
from dpddp_ray.results.atomic import write_atomically
from dpddp_ray.results.history import ARRAYS, HISTORY, history_csv, read_history, read_warm_start, write_arrays
from dpddp_ray.results.summary import SUMMARY, read_summary, write_summary
from dpddp_ray.results.trajectories import SAFE, UNSAFE, read_trajectories, trajectories_csv
from dpddp_ray.verifier import verify

MISSION = "mission.yaml"
CONFIG = "config.yaml"
REPORT = "report.html"
PICTURE = "paths.png"
FILES = (SAFE, UNSAFE, SUMMARY, MISSION, CONFIG, HISTORY, ARRAYS, REPORT, PICTURE)

_DRAFT = ".dpddp-draft"
_log = logging.getLogger("dpddp_ray")


def save_plan(plan: Plan, folder: str | PathLike[str], *, report: bool = True) -> Path:
    """Write the plan, in place of any plan in that folder. `report=False` leaves out the report and the picture."""
    folder = Path(folder)
    draft = folder / _DRAFT
    shutil.rmtree(draft, ignore_errors=True)  # of a process that was killed
    try:  # The plan that is there stays until the new one is whole.
        flights = SAFE if plan.safe else UNSAFE
        write_atomically(draft / MISSION, mission_yaml(plan.mission))
        write_atomically(draft / HISTORY, history_csv(plan.history))
        write_arrays(draft / ARRAYS, plan.history, plan.warm_start)
        write_atomically(draft / flights, trajectories_csv(plan.mission, plan.flights))
        write_summary(plan, draft)
        remove_plan(folder)
        for name in (MISSION, HISTORY, ARRAYS, flights, SUMMARY):
            (draft / name).replace(folder / name)
    except OSError as error:
        if error.filename and not error.filename2:
            error.filename = str(error.filename).replace(str(draft), str(folder))
        raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    for name, draw in ((REPORT, _report), (PICTURE, _picture)) if report else ():
        try:
            write_atomically(folder / name, draw(plan))
        except Exception as error:
            _log.warning("the plan is saved, but %s could not be made: %s", name, _cause(error))
    return folder


def load_plan(folder: str | PathLike[str]) -> Plan:
    """The saved plan. Its verdict and cost are worked out again from the flights, whatever plan.json claims."""
    folder = Path(folder)
    summary = read_summary(folder)
    try:
        with stored_models(folder):
            mission = load_mission(folder / MISSION)
        if "goals_taken" in summary:
            mission = replace(mission, taken={name: int(goal) for name, goal in dict(summary["goals_taken"]).items()})
        flights = read_trajectories(mission, folder / (SAFE if summary["status"] == "safe" else UNSAFE))
        account = {name: summary[name] for name in ("method", "penalty", "rounds", "stopped")}
        parts = {part: float(summary["seconds"][part]) for part in ("startup", "compile", "solve", "total")}
        first_safe = summary["seconds"].get("first_safe")
        seconds = Seconds(**parts, first_safe=None if first_safe is None else float(first_safe))
        history, warm_start = read_history(folder), read_warm_start(folder)
    except InputError:
        raise
    except (OSError, EOFError, BadZipFile, LookupError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{folder}: this plan is damaged: {cause}") from None
    return Plan(
        mission=mission,
        flights=flights,
        verdict=verify(mission, flights),
        cost=total_cost(mission, flights),
        seconds=seconds,
        history=history,
        warm_start=warm_start,
        **account,
    )


@contextmanager
def stored_models(folder: Path) -> Iterator[None]:
    """Within the block, missions may name the user's own models that the plan in this folder flies."""
    registered = dict(MODELS)
    try:
        for keys in read_summary(folder).get("models", ()):
            register_model(Model(**keys))
        yield
    finally:
        MODELS.clear()
        MODELS.update(registered)


def remove_plan(folder: Path) -> None:
    """What could be flown goes first, so that it never stands beside a part of another plan."""
    export = folder / "export"
    if any((folder / name).exists() for name in (SUMMARY, SAFE)):  # otherwise that folder is not ours
        if export.is_symlink():
            export.unlink()
        elif export.is_dir():
            shutil.rmtree(export)
    for name in FILES if (folder / SUMMARY).exists() else (SAFE, UNSAFE):
        (folder / name).unlink(missing_ok=True)


def _cause(error: Exception) -> str:
    return "the memory ran out" if isinstance(error, MemoryError) else repr(error)


def _report(plan: Plan) -> str:
    from dpddp_ray.results.report import report_html

    return report_html(plan)


def _picture(plan: Plan) -> bytes:
    from dpddp_ray.results.figures import figure

    file = io.BytesIO()
    figure(plan).savefig(file, format="png")
    return file.getvalue()
