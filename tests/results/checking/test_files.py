"""Folders, ZIPs and polynomials, ours and other programs'."""

import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import PPoly

from dpddp_ray import InputError, check, load_mission
from dpddp_ray.results.export import export_plan
from tests.builders import multirotors, place
from tests.results.drawn import eventful_plan, overflight_plan

STUDIO = "Time [msec],x [m],y [m],z [m],Red,Green,Blue\r\n"
PIECES = ",".join(["duration", *(f"{axis}^{power}" for axis in ("x", "y", "z", "yaw") for power in range(8))])
NAMES = ("Drone 1", "Zoë")


def swap(apart=2, **changes):
    ends = [(place(0, 0, 1), place(8, 0, 1)), (place(8, apart, 1), place(0, apart, 1))]
    return load_mission(
        multirotors(*((*pair, {"name": name}) for pair, name in zip(ends, NAMES, strict=True)), dimension=3, **changes)
    )


def show_file(task):
    shares = (1 - np.cos(np.linspace(0, np.pi, 25))) / 2
    points = task.start[:3] + np.outer(shares, task.goal[:3] - task.start[:3])
    return STUDIO + "".join(f"{250 * n},{x:.4f},{y:.4f},{z:.4f},255,0,0\r\n" for n, (x, y, z) in enumerate(points))


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return path


def write_pieces(path, task, seconds=8.0, shift=0.0):
    """The rest-to-rest polynomial of degree 7, in two pieces, with six decimals and a comma after each."""
    whole = np.polynomial.Polynomial(np.array([0, 0, 0, 0, 35, -84, 70, -20]) / seconds ** np.arange(8))
    lines = [PIECES + ","]
    for begin, duration in ((0, 0.4 * seconds), (0.4 * seconds, 0.6 * seconds)):
        terms = np.outer(task.goal[:3] - task.start[:3], whole(np.polynomial.Polynomial([begin, 1])).coef)
        terms[:, 0] += task.start[:3] + shift * (begin > 0)
        lines.append("".join(f"{value:.6g}," for value in [duration, *terms.ravel(), *[0] * 8]))
    path.write_text("\n".join(lines) + "\n")


@pytest.mark.parametrize(("apart", "safe"), [(2, True), (0.9, False)])
def test_studios_zip(tmp_path, apart, safe):
    mission = swap(apart)
    members = {f"show/{unicodedata.normalize('NFD', task.name)}.csv": show_file(task) for task in mission.agents}
    result = check(mission, zipped(tmp_path / "show.ZIP", members | {"__MACOSX/._a.csv": "\0", "notes.txt": "a"}))
    least = next(each for each in result.verdict.promises if each.promise == "separation")
    assert (result.safe, least.worst, least.time) == (safe, pytest.approx(apart), pytest.approx(3))
    assert "bears no agent's name" not in str(result)


@pytest.mark.parametrize(
    ("apart", "written", "expected"),
    [
        (2, {}, set()),
        (0.9, {}, {"separation"}),
        (2, {"seconds": 5}, {"limits"}),
        (2, {"shift": 0.3}, {"joins", "goal"}),
    ],
)
def test_polynomials_under_other_names(tmp_path, apart, written, expected):
    mission = swap(apart)
    for number, task in enumerate(reversed(mission.agents)):
        write_pieces(tmp_path / f"traj{number}.csv", task, **written)
    result = check(mission, tmp_path)
    assert {each.promise for each in result.verdict.violations} == expected
    assert "bears no agent's name" in str(result)
    if expected == {"limits"}:
        assert result.verdict.violations[0].worst == pytest.approx(7.5132 * 8 / 5**2, 0.02)


@pytest.mark.parametrize("to", ["skybrush", "crazyswarm"])
@pytest.mark.parametrize("settings", [{}, {"altitude": 2.5}])
@pytest.mark.parametrize("spatial", [False, True])
def test_our_exports_as_written(tmp_path, to, settings, spatial):
    plan = eventful_plan(spatial, after_arrival="stay")
    export_plan(plan, tmp_path, {"to": to, **settings})
    assert check(plan.mission, tmp_path, **settings).safe


@pytest.mark.parametrize("rate", [10, 50, 100])
def test_our_crazyswarm_export_sampled(tmp_path, rate):
    plan, frames = overflight_plan(0.61, 0.6), []
    export_plan(plan, tmp_path, {"to": "crazyswarm"})
    for task in plan.mission.agents:
        rows = np.loadtxt(tmp_path / f"{task.name}.csv", delimiter=",", skiprows=1)
        curve = PPoly(rows[:, 1:].reshape(-1, 4, 8).transpose(2, 0, 1)[::-1], np.append(0, rows[:, 0].cumsum()))
        t = np.arange(0, curve.x[-1], 1 / rate)
        values = {
            kind + axis: curve(t, n)[:, i] for n, kind in enumerate(["", "v", "a"]) for i, axis in enumerate("xyz")
        }
        frames.append(pd.DataFrame({"agent": task.name, "t": t, **values}))
    for rows in (pd.concat(frames), pd.concat(frames).round(3), pd.concat(frames).iloc[:, :5]):
        rows.to_csv(tmp_path / "sampled.txt", index=False)
        assert check(plan.mission, tmp_path / "sampled.txt").safe


ROWS = "t,x,y,z\n0,0,0,1\n8,8,0,1\n"


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"a.txt": ""}, "no CSV files"),
        ({"Drone 1.csv": ROWS, "b/Drone_1.csv": ROWS}, "agent 'Drone 1' also has rows in"),
        ({"Drone 1.csv": ROWS, "Zoë.csv": ROWS, "third.csv": ROWS}, "third.csv: the mission has no agent 'third'"),
        ({"all.csv": ROWS}, "missing column 'agent'"),
        ({"Zoë.csv": "t,x,y\n0,0,0\n"}, "missing column 'z'"),
        ({"Zoë.csv": ROWS + "9,,0,1\n"}, "Zoë.csv:4: the row needs a number for 'x'"),
        ({"Zoë.csv": ROWS + "9,1e200,0,1\n"}, "a number of at most"),
        ({"Zoë.csv": ROWS + "8,7,0,1\n"}, "a second row for t = 8"),
        ({"Zoë.csv": ROWS + "1700000000,7,0,1\n"}, "Zoë.csv:4"),
        ({"Zoë.csv": ROWS + "-1,7,0,1\n"}, "count the time from"),
        ({"Zoë.csv": f"{PIECES}\n-1{',0' * 32}\n"}, "the duration must be"),
        ({"Zoë.csv": f"{PIECES}\n0{',0' * 32}\n"}, "no piece has a duration"),
        ({"Zoë.csv": f"{PIECES}\n1000{',9' * 32}\n"}, "reach speeds of more than"),
    ],
)
def test_wrong_files_name_the_place_and_the_cause(tmp_path, members, message):
    with pytest.raises(InputError, match=message):
        check(swap(), zipped(tmp_path / "show.zip", members))


def test_a_damaged_zip(tmp_path):
    path = zipped(tmp_path / "show.zip", {task.name + ".csv": show_file(task) for task in swap().agents})
    whole = path.read_bytes()
    for damaged in (whole[:-30], whole[:60] + bytes(20) + whole[80:]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="cannot read the ZIP"):
            check(swap(), path)
