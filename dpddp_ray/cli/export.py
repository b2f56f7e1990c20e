"""`dpddp export`: a safe plan as the files that vehicles load."""

from pathlib import Path

from dpddp_ray.cli.console import say, warn
from dpddp_ray.cli.status import DONE, NOT_SAFE
from dpddp_ray.errors import InputError

USAGE = "dpddp export DIR to=qgc|crazyswarm|skybrush [key=value ...]"
HELP = f"""\
{USAGE}

Verify the plan in DIR again, and write its flight files to DIR/export/.

  to=crazyswarm    a CSV of polynomials for each Crazyflie
  to=skybrush      a ZIP of timed positions for Skybrush Studio
  to=qgc           a .plan and a WPL 110 file for each vehicle, and their schedule
  altitude=M       the height of the mission's z = 0; by default 0 in 3D, and 1 in 2D (qgc: required)
  takeoff=true     begin on the ground; the default for multirotors with to=qgc
  land=true        end on the ground
  fps=N            skybrush: a sample on each frame at this rate, instead of dense ones for 24, 25 and 30
  origin=LAT,LON   qgc: where the mission's (0, 0) lies, with x east and y north; by default its own origin
  crs=EPSG:CODE    qgc: instead of an origin, the map system that x and y are in
  acceptance_radius=M  qgc: no leg is shorter; by default 2 (aeroplanes: 10), or less where the plan needs it

Examples:
  dpddp export room to=crazyswarm takeoff=true land=true
  dpddp export survey to=qgc origin=47.3977,8.5456 altitude=50

Exit status: 0 written, 2 wrong input, 3 not safe or not flyable, as planned or as exported."""


def main(arguments: list[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        say(HELP)
        return DONE
    folder, settings = _parse(arguments)

    # Imported here so that --help answers at once.
    from dpddp_ray.results.export import NotSafeError, export_plan
    from dpddp_ray.results.folder import load_plan

    try:
        notes = export_plan(load_plan(folder), folder / "export", settings)
    except NotSafeError as error:
        warn(str(error))
        return NOT_SAFE
    say(f"{notes}\nThe files are in {folder / 'export'}")
    return DONE


def _parse(arguments: list[str]) -> tuple[Path, dict[str, str]]:
    """A sweep's folders have '=' in their names, so a word that names a folder is never a setting."""
    folders = [word for word in arguments if "=" not in word or "/" in word or Path(word).is_dir()]
    if len(folders) != 1:
        raise InputError(f"export takes one plan's folder, and settings as key=value: {USAGE}")
    settings: dict[str, str] = {}
    for key, _, value in (word.partition("=") for word in arguments if word not in folders):
        if key in settings:
            raise InputError(f"export: {key}: repeated key")
        settings[key] = value
    return Path(folders[0]).expanduser(), settings
