"""A lone run."""

import shlex
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from dpddp_ray.cli.application import Application
from dpddp_ray.cli.command import Command
from dpddp_ray.cli.config import as_given, config_folders, previewed
from dpddp_ray.cli.console import say, warn
from dpddp_ray.cli.job import Job, make_folder, objective_of, params_of, save, tracker_for
from dpddp_ray.cli.journal import JOURNAL, Journal, as_stored, read_journal
from dpddp_ray.cli.progress import progress
from dpddp_ray.cli.settings import Config
from dpddp_ray.cli.status import DONE, exit_status, explain
from dpddp_ray.cli.sweep.grid import grid_of
from dpddp_ray.errors import InputError, counted
from dpddp_ray.results.atomic import write_atomically
from dpddp_ray.results.tracking import RunLog, without_password

if TYPE_CHECKING:
    from dpddp_ray.outcome import Plan


def run_single(app: Application, preview: DictConfig, began: float) -> int:
    if grid := grid_of(app, preview, sweep=False):  # a list of one value, which Hydra's run would refuse
        app = replace(app, overrides=[*preview.hydra.overrides.hydra, *grid[0]])
        preview = app.preview()
    config = previewed(preview, app.command)
    if config["missions"]:
        raise InputError("missions: several missions make a sweep, so add -m")
    out = app.named_folder(preview, "hydra.run.dir", config["out"])
    with ExitStack() as undoing, tracker_for(config) as tracker:
        job = Job.from_config(config)
        job.options["backend"].warm_up()
        folder = make_folder(out, job.mission.name)
        protect_own_files(app.command.files, folder)
        undoing.enter_context(_undone_if_refused(folder))
        tracker.follow(folder)
        task = _Task(as_stored(app.command), job, config, folder, began)
        app.launch(task, folder, config["tracking"]["uri"], sweep=False)
    if tracker.logged:
        say(f"MLflow:  {without_password(tracker.uri)}")
    return task.status


@dataclass
class _Task:
    """What Hydra runs. The job has been built already, so that wrong input leaves no folder behind."""

    command: Command
    job: Job
    config: Config
    folder: Path
    began: float
    status: int = DONE

    def __call__(self, task_config: DictConfig) -> float:
        settings = HydraConfig.get()
        if Path.cwd() != Path(settings.runtime.cwd):  # hydra.job.chdir
            self.folder = Path(settings.runtime.output_dir)
        with chdir(settings.runtime.cwd):
            config = as_given(task_config, self.command, config_folders(settings))
            if config | {"tracking": None} != {**self.config, "tracking": None}:  # such as by ${hydra:run.dir}
                self.job = Job.from_config(config)
        self.config = config | {"out": str(self.folder)}
        resume = config["resume"] and Path(config["resume"]).expanduser()
        say(f"Planning {self.job.mission.name}: {counted(len(self.job.mission.agents), 'agent')}")
        plan = self._run(resume and Path(settings.runtime.cwd, resume))
        announce(plan, self.folder)
        self.status = exit_status(plan.method, plan.safe)
        return objective_of(self.folder, config["objective"])

    def _run(self, resume: Path | None) -> "Plan":
        folder = self.folder
        journal = Journal(self.command, self.job.fingerprint({**self.config, "max_rounds": None, "max_seconds": None}))
        earlier = read_journal(folder)
        if earlier and resume and resume.samefile(folder) and earlier.fingerprint in ("", journal.fingerprint):
            journal = replace(journal, key=earlier.key)
        journal.write(folder)
        log = RunLog(folder if self.config["tracking"]["enabled"] else None, journal.key)
        log.open(self.job.name, params=params_of(self.config))
        try:
            with progress(log.round) as show:
                plan = self.job.run(checkpoints=folder, resume=resume, progress=show)
            plan = _save_timed(plan, self.config, folder, self.began)
        except KeyboardInterrupt:
            warn(f"to go on with this run: dpddp plan resume={shlex.quote(str(folder))}")
            raise
        except Exception as error:
            with suppress(OSError):
                log.fail(explain(error), [])
                replace(journal, state="failed", error=explain(error)).write(folder)
            raise
        replace(journal, state="finished").write(folder)
        log.finish(folder)
        return plan


@contextmanager
def _undone_if_refused(folder: Path) -> Iterator[None]:
    """Some input proves wrong only in the run, such as another mission's checkpoint. The folder's own run is kept."""
    records = [folder / JOURNAL, *(folder / ".hydra").glob("*.yaml")]
    before = {path: path.read_bytes() for path in records if path.is_file()}
    new = [path for name in (JOURNAL, ".hydra", ".mlflow", "dpddp.log") if not (path := folder / name).exists()]
    try:
        yield
    except InputError:
        with suppress(OSError):
            for path, content in before.items():
                write_atomically(path, content)
            for path in new:
                shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
            folder.rmdir()
        raise


def _save_timed(plan: "Plan", config: Config, folder: Path, began: float) -> "Plan":
    """Start-up includes the command's imports and configs, and the total also the writing of its files."""
    from dpddp_ray.results.summary import write_summary

    total = perf_counter() - began
    startup = plan.seconds.startup + total - plan.seconds.total
    plan = replace(plan, seconds=replace(plan.seconds, startup=startup, total=total))
    save(plan, config, folder)
    plan = replace(plan, seconds=replace(plan.seconds, total=perf_counter() - began))
    write_summary(plan, folder)
    return plan


def announce(plan: "Plan", folder: Path) -> None:
    from dpddp_ray.results.folder import PICTURE, REPORT
    from dpddp_ray.results.trajectories import SAFE, UNSAFE
    from dpddp_ray.results.verdict_text import describe

    seconds = plan.seconds
    ending = "" if plan.stopped else ", not converged"
    say(f"\n{describe(plan.verdict)}\n")
    say(
        f"Cost {plan.cost:.4g} after {counted(plan.rounds, 'round')}{ending}. {seconds.total:.1f} s in all: "
        f"start-up {seconds.startup:.1f}, compilation {seconds.compile:.1f}, solve {seconds.solve:.2f}."
    )
    say(f"Plan:    {folder / SAFE}" if plan.safe else f"Not to be flown: {folder / UNSAFE}")
    for label, name in (("Picture:", PICTURE), ("Report: ", REPORT)):
        if (folder / name).exists():
            say(f"{label} {folder / name}")


def protect_own_files(files: list[str], folder: Path) -> None:
    """Users have a mission.yaml or a config.yaml of their own often enough, and `out=.` is soon typed."""
    from dpddp_ray.results.folder import ARRAYS, CONFIG, FILES, MISSION

    if not any((folder / name).exists() for name in (JOURNAL, ARRAYS)):
        given = {Path(file).resolve() for file in files}
        for path in (folder / name for name in FILES):
            if path.exists() and (path.name in (MISSION, CONFIG) or path.resolve() in given):
                raise InputError(f"out: the plan would overwrite your {path}; name another folder")
