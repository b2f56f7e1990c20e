import io
import json
import unicodedata
import zipfile
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyproj
import pytest
from numpy.polynomial.polynomial import polyder, polyval
from pymavlink import mavwp

from dpddp_ray.cli import main
from dpddp_ray.errors import InputError
from dpddp_ray.flight import Flight
from dpddp_ray.mission import load_mission
from dpddp_ray.outcome import Plan, Seconds
from dpddp_ray.planner import plan
from dpddp_ray.results.export import NotSafeError, export_plan
from dpddp_ray.results.export.files import file_stems
from dpddp_ray.results.folder import save_plan
from dpddp_ray.verifier import verify
from experiments.random_missions.simulation import Motion, motions, obstacle_distance
from tests.builders import EXAMPLES, agent, document, scenario

ZURICH = {"to": "qgc", "origin": "47.3977,8.5456", "altitude": 50}
FORMATS = pytest.mark.parametrize("settings", [{"to": "crazyswarm"}, {"to": "skybrush"}, ZURICH], ids=lambda s: s["to"])


@pytest.fixture(scope="module")
def indoor():
    return plan(load_mission(EXAMPLES / "indoor.yaml"))


@pytest.fixture(scope="module")
def outdoor():
    return plan(scenario(1))


def flown(typed, *legs):
    """A plan from given controls: for each agent, its times and its controls by name."""
    mission, flights = load_mission(typed), []
    for entry, task, (times, controls) in zip(typed["agents"], mission.agents, legs, strict=True):
        controls = {name: np.array(controls[name], dtype=float) for name in task.vehicle.controls}
        times = np.array(times, dtype=float)
        positions, rest = Motion(typed["vehicle"], entry["start"], times, controls).at(times)
        states = np.column_stack([positions[:, :2], rest[:, :2] if rest.ndim == 2 else rest])
        flights.append(Flight(times, states, np.column_stack(list(controls.values()))))
    verdict = verify(mission, flights)
    assert verdict.safe
    return Plan(mission, tuple(flights), verdict, 0.0, "safe", "ramp", 0, True, Seconds(0, 0, 0, 0), (), ())


def straight(*names, x=0, y=0, **changes):
    agents = [agent(name, (x, y + 10 * row, 0), (x + 270, y + 10 * row, 0)) for row, name in enumerate(names)]
    return flown(document(agents=agents, **changes), *[([0, 9], {"turn_rate": [0]})] * len(names))


def polynomials(file, times, order=0):
    """Read and evaluated as Crazyswarm2 does: (times, x y z yaw)."""
    rows = np.loadtxt(file, delimiter=",", skiprows=1, usecols=range(33), dtype=np.float32).astype(float)
    assert 2 <= len(rows) <= 31
    begins = np.cumsum(rows[:, 0]) - rows[:, 0]
    piece = np.searchsorted(begins, times, side="right") - 1
    terms = polyder(rows[:, 1:].reshape(-1, 4, 8).T, order)
    return polyval(np.minimum(times - begins[piece], rows[piece, 0]), terms[..., piece], tensor=False).T


def assert_kept_apart(mission, paths):
    radii = mission.separation * np.array([1, 1, mission.downwash])[: paths[0].shape[1]]
    assert min(np.linalg.norm((a - b) / radii, axis=1).min() for a, b in combinations(paths, 2)) >= 1
    for obstacle in mission.document["obstacles"]:
        assert obstacle_distance(obstacle, np.vstack(paths)).min() >= mission.clearance


def test_polynomials_follow_an_indoor_plan_within_a_centimetre_and_keep_its_promises(indoor, tmp_path):
    export_plan(indoor, tmp_path, {"to": "crazyswarm"})
    times = np.linspace(0, max(flight.duration for flight in indoor.flights), 4000)
    files = [tmp_path / f"{task.name}.csv" for task in indoor.mission.agents]
    assert files[0].read_text().startswith("duration,x^0,x^1,x^2,x^3,x^4,x^5,x^6,x^7,y^0,")
    paths = [polynomials(file, times)[:, :3] for file in files]
    for path, motion in zip(paths, motions(indoor.mission, indoor.flights), strict=True):
        assert np.linalg.norm(path - motion.at(times)[0], axis=1).max() < 0.01
    assert_kept_apart(indoor.mission, paths)


def test_polynomials_keep_the_limits_of_a_flight_that_jumps_between_them(tmp_path):
    quad = {"model": "multirotor_2d", "max_speed": 1, "max_acceleration": 2}
    typed = document(vehicle=quad, separation=0.4, agents=[agent("a", (0, 0), (2.3, 0))])
    result = flown(typed, ([0, 0.5, 2.3, 2.8], {"ax": [2, 0, -2], "ay": [0, 0, 0]}))
    export_plan(result, tmp_path, {"to": "crazyswarm"})
    times = np.linspace(0, 2.8, 5000)
    position, velocity, acceleration = (polynomials(tmp_path / "a.csv", times, order) for order in range(3))
    assert np.abs(velocity).max() <= 1 and np.abs(acceleration).max() <= 2
    assert np.abs(velocity[[0, -1]]).max() < 1e-3
    assert np.abs(position[:, 0] - motions(result.mission, result.flights)[0].at(times)[0][:, 0]).max() < 0.01
    assert position[:, 2] == pytest.approx(1)


def test_yaw_follows_the_heading(outdoor, tmp_path):
    export_plan(outdoor, tmp_path, {"to": "crazyswarm"})
    flight = outdoor.flights[0]
    assert polynomials(tmp_path / "uav1.csv", flight.times)[:, 3] == pytest.approx(flight.states[:, 2], abs=0.02)


def test_polynomials_that_cannot_hold_the_plan_are_not_written(tmp_path):
    with pytest.raises(NotSafeError, match=r"nearer to \(0, 0\)"):
        export_plan(straight("a", y=5572204.155), tmp_path, {"to": "crazyswarm"})
    assert not list(tmp_path.iterdir())


def test_a_show_has_one_clock_and_stays_safe_between_its_samples(indoor, tmp_path):
    export_plan(indoor, tmp_path, {"to": "skybrush", "altitude": "20"})
    with zipfile.ZipFile(tmp_path / "skybrush.zip") as archive:
        assert archive.namelist() == [f"cf{number}.csv" for number in (1, 2, 3, 4)]
        texts = [archive.read(name).decode("ascii") for name in archive.namelist()]
    assert texts[0].startswith("Time_msec,x_m,y_m,z_m,Red,Green,Blue\n0,-2.000000000,-1.500000000,20.600000000,255,")
    tables = np.array([np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1) for text in texts]) - 20 * np.eye(7)[3]
    clock = np.arange(tables[0, -1, 0])
    for table, motion in zip(tables, motions(indoor.mission, indoor.flights), strict=True):
        assert table[:, 1:4] == pytest.approx(motion.at(tables[0, :, 0] / 1000)[0], abs=2e-4)
    paths = [np.column_stack([np.interp(clock, table[:, 0], axis) for axis in table.T[1:4]]) for table in tables]
    assert_kept_apart(indoor.mission, paths)


def waypoints(file):
    loader = mavwp.MAVWPLoader()
    return [loader.wp(index) for index in range(loader.load(str(file)))]


def test_waypoints_read_back_with_pymavlink_and_lie_on_the_plan_at_their_times(outdoor, tmp_path):
    assert "depends on the vehicles keeping the schedule" in export_plan(outdoor, tmp_path, ZURICH)
    home, *items = waypoints(tmp_path / "uav2.waypoints")
    stops = [item for item in items if item.command == 16]
    assert (home.frame, {item.frame for item in stops}, {item.z for item in stops}) == (0, {3}, {50})
    assert next(item.param2 for item in items if item.command == 178) == pytest.approx(30, rel=0.01)
    schedule = [row.split("\t") for row in (tmp_path / "qgc.schedule.tsv").read_text().splitlines()]
    times = {int(row[1]): float(row[2]) for row in schedule if row[0] == "uav2"}
    planned = motions(outdoor.mission, outdoor.flights)[1].at(np.array([times[item.seq] for item in stops]))[0]
    metres = np.array([75_494.6, 111_178.6])  # in a degree of longitude and of latitude there, on WGS 84
    assert (np.array([(item.y, item.x) for item in stops]) - (8.5456, 47.3977)) * metres == pytest.approx(
        planned[:, :2], abs=0.5
    )
    stored = json.loads((tmp_path / "uav2.plan").read_text())
    assert (stored["fileType"], stored["version"], stored["mission"]["version"]) == ("Plan", 1, 2)
    listed = [(entry["doJumpId"], entry["command"], *entry["params"][4:]) for entry in stored["mission"]["items"]]
    assert listed == [(item.seq, item.command, item.x, item.y, item.z) for item in items]


def test_map_coordinates_are_placed_by_their_system(tmp_path):
    export_plan(straight("a", x=500_000, y=5_572_204), tmp_path, {"to": "qgc", "crs": "EPSG:32632", "altitude": 9})
    first = waypoints(tmp_path / "a.waypoints")[1]
    assert first.y == pytest.approx(9)  # the zone's central meridian
    assert 0.9996 * pyproj.Geod(ellps="WGS84").inv(9, 0, 9, first.x)[2] == pytest.approx(5_572_204, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "add to=qgc"),
        ({"to": "qcg"}, "did you mean 'qgc'"),
        ({"to": "qgc"}, "add: origin=47.3977,8.5456 altitude=50"),
        ({"to": "qgc", "orign": "1,2"}, "did you mean 'origin'"),
        ({"to": "qgc", "origin": "1,2"}, "add: altitude=50"),
        (ZURICH | {"origin": "120,30"}, "the latitude"),
        (ZURICH | {"altitude": "nan"}, "finite"),
        (ZURICH, "such as crs=EPSG:32632"),
        ({"to": "qgc", "altitude": 9, "crs": "EPSG:3857"}, "not a metre on the ground"),
        ({"to": "qgc", "altitude": 9, "crs": "EPSG:4326"}, "not a metre on the ground"),
        ({"to": "qgc", "altitude": 9, "crs": "nowhere"}, "not a known coordinate system"),
        ({"to": "skybrush", "origin": "1,2"}, "are for to=qgc"),
        (ZURICH | {"fps": 25}, "fps is for to=skybrush"),
        ({"to": "skybrush", "fps": "0"}, "fps"),
        ({"to": "skybrush", "take_off": "true"}, "did you mean 'takeoff'"),
    ],
)
def test_a_wrong_setting_says_what_to_type(settings, message, tmp_path):
    with pytest.raises(InputError, match=message):
        export_plan(straight("a", x=500_000, y=5_572_204), tmp_path, settings)
    assert not list(tmp_path.iterdir())


@FORMATS
def test_names_stay_in_the_folder_and_never_become_formulas(settings, tmp_path):
    """These starts also touch the separation and the bounds, which leaves the export no room."""
    result = straight("../../up", "=SUM(A1)", "/root", "a", "A", bounds={"min": [0, 0], "max": [300, 300]})
    export_plan(result, tmp_path / "deep" / "export", settings)
    files = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert {file.parent for file in files} == {tmp_path / "deep" / "export"}
    names = (
        zipfile.ZipFile(files[0].with_name("skybrush.zip")).namelist()
        if settings["to"] == "skybrush"
        else [f.name for f in files]
    )
    assert {name.split(".")[0] for name in names} - {settings["to"]} == {"up", "SUM_A1", "root", "a", "A_5"}
    lines = [line for file in files if file.suffix in (".txt", ".tsv") for line in file.read_text().splitlines()]
    assert not any(line.startswith(("=", "+", "-", "@")) for line in lines)


def test_file_names_are_distinct_and_plain_names_keep_theirs():
    names = ["a/b", "a_b", "CON", "..", "🚁", "-1", "x" * 300, "COM¹"]
    assert file_stems(names) == ["a_b_1", "a_b", "CON_", "agent", "agent_5", "1", "x" * 60, "COM1_"]


def test_file_names_keep_the_letters_of_any_script():
    names = ["Дрон 2", "鷹", "Zoe\u0308", "ड्रोन १", "طائرة 3", "โดรนน้อย", "드론"]
    assert file_stems(names) == ["Дрон_2", "鷹", "Zo\u00eb", "ड्रोन_१", "طائرة_3", "โดรนน้อย", "드론"]
    assert len(unicodedata.normalize("NFD", file_stems(["뷁" * 99])[0] + "_9999.waypoints").encode()) <= 255


def test_no_file_system_takes_two_names_for_one(tmp_path):
    names = ["Дрон", "ДРОН", "Straße", "STRASSE", "\u0131", "I", "\u00c5 1", "A\u030a/1", "\uff21", "a", "ς", "Σ"]
    export_plan(straight(*names), tmp_path, {"to": "skybrush"})
    listed = zipfile.ZipFile(tmp_path / "skybrush.zip").namelist()
    assert listed[:2] == ["Дрон.csv", "ДРОН_2.csv"]
    for fold in (str.upper, str.lower, str.casefold):
        assert len({unicodedata.normalize("NFD", fold(name)) for name in listed}) == len(names)


def test_agents_that_may_leave_but_would_wait_in_the_way(tmp_path):
    typed = document(agents=[agent("early", (0, 0, 0), (30, 0, 0)), agent("late", (-90, 0, 0), (90, 0, 0))])
    result = flown(typed, ([0, 1], {"turn_rate": [0]}), ([0, 6], {"turn_rate": [0]}))
    assert "if vehicles wait at their goals, early and late" in export_plan(result, tmp_path, ZURICH)
    with pytest.raises(NotSafeError, match="after_arrival: stay"):
        export_plan(result, tmp_path, {"to": "skybrush"})


@FORMATS
def test_the_exported_curves_are_judged_not_the_plans_verdict(settings, tmp_path):
    plan = straight("a", "b", separation=9)
    with pytest.raises(NotSafeError, match=r"(?s)nothing was written.*breaks separation"):
        export_plan(replace(plan, mission=replace(plan.mission, separation=11)), tmp_path, settings)


def test_the_command_exports_a_saved_plan_until_it_is_no_longer_safe(tmp_path, capsys):
    folder = save_plan(straight("a", "b"), tmp_path / "mission=two", report=False)
    assert main(["export", str(folder), "to=skybrush"]) == 0
    assert (folder / "export" / "skybrush.zip").is_file()
    assert main(["export", str(folder), "to=qgc"]) == 2
    mission = folder / "mission.yaml"
    mission.write_text(mission.read_text().replace("separation: 10.0", "separation: 11.0"))
    assert main(["export", str(folder), "to=crazyswarm"]) == 3
    assert "only a safe plan can be exported" in capsys.readouterr().err
    assert not list(folder.glob("export/*.csv"))


def test_a_link_cannot_stand_for_the_export_folder(tmp_path):
    (tmp_path / "export").symlink_to(tmp_path)
    with pytest.raises(InputError, match="a link or a file"):
        export_plan(straight("a"), tmp_path / "export", {"to": "skybrush"})
