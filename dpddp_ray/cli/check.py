"""`dpddp check`: the verifier, for any planner's plan."""

from contextlib import nullcontext
from pathlib import Path

from dpddp_ray.cli.console import say
from dpddp_ray.cli.status import DONE, NOT_SAFE
from dpddp_ray.errors import InputError, suggest

USAGE = "dpddp check FILE PATH [key=value ...]"
HELP = f"""\
{USAGE}

Judge any planner's flights against the mission in FILE. PATH is one of:

  a CSV of positions     agent,t,x,y and in 3D z, at any rate, in any order, rounded or not
  a CSV with controls    also the vehicle's states and controls, which are flown and proven at every instant
  a folder or a ZIP      a CSV for each agent: positions, Skybrush's samples or Crazyswarm's polynomials

The answer says what it assumes between samples, and what it could not judge.

  report=FILE.html       draw the replay of what was checked
  altitude=M             the height in the files of the mission's z = 0; by default 0, or as exported
  begins=SECONDS         the instant in the files of the mission's t = 0; by default 0, or after a take-off

Examples:
  dpddp check survey.yaml theirs.csv report=theirs.html
  dpddp check survey/mission.yaml survey/trajectories.csv
  dpddp check show.yaml show.zip

Exit status: 0 safe, 2 a file is wrong, 3 not safe."""

_KEYS = ("report", "altitude", "begins")


def main(arguments: list[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        say(HELP)
        return DONE
    paths, settings = _parse(arguments)
    if len(paths) != 2:
        raise InputError(f"check takes a mission and a plan: {USAGE}")
    if paths[0].suffix.lower() in (".csv", ".zip") and paths[1].suffix.lower() != ".csv":
        raise InputError(f"{paths[0]}: the mission comes first: {USAGE}")
    report = Path(settings.pop("report")).expanduser() if "report" in settings else None
    if report and (report.suffix.lower() not in (".html", ".htm") or report.is_dir()):  # never in place of an input
        raise InputError(f"report: expected the name of an .html file, not '{report}'")
    return _check(paths[0], paths[1], report, {key: _number(key, value) for key, value in settings.items()})


def _parse(arguments: list[str]) -> tuple[list[Path], dict[str, str]]:
    """A sweep's folders have '=' in their names, so only a known key makes one of the first two words a setting."""
    paths: list[Path] = []
    settings: dict[str, str] = {}
    for word in arguments:
        key, is_setting, value = word.partition("=")
        if not is_setting or (len(paths) < 2 and key not in _KEYS):
            paths.append(Path(word))
        elif key not in _KEYS:
            raise InputError(f"check: unknown key '{key}'; {suggest(key, _KEYS)}")
        elif key in settings:
            raise InputError(f"check: {key}: repeated key")
        else:
            settings[key] = value
    return paths, settings


def _number(key: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{key}: expected a number, not '{text}'") from None


def _check(mission_path: Path, plan_path: Path, report: Path | None, settings: dict[str, float]) -> int:
    # Imported here so that --help answers at once.
    from dpddp_ray.mission import load_mission
    from dpddp_ray.results.atomic import write_atomically
    from dpddp_ray.results.checking import check
    from dpddp_ray.results.folder import MISSION, stored_models
    from dpddp_ray.results.summary import SUMMARY

    from_a_run = mission_path.name == MISSION and mission_path.with_name(SUMMARY).is_file()
    with stored_models(mission_path.parent) if from_a_run else nullcontext():
        mission = load_mission(mission_path)
    checked = check(mission, plan_path, **settings)
    say(str(checked))
    if report:
        from dpddp_ray.results.report import report_html

        write_atomically(report, report_html(checked))
        say(f"The replay is in {report}")
    return DONE if checked.safe else NOT_SAFE
