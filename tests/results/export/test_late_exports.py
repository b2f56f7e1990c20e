"""Each format carries late starts, waypoints and starts in motion, or says why it cannot."""

import io
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from dpddp_ray.mission import load_mission
from dpddp_ray.results.export import NotSafeError, export_plan
from experiments.random_missions.simulation import Motion, flights_of, motions
from tests.builders import document
from tests.results.drawn import eventful_plan, plan_of
from tests.results.export.test_export import FORMATS, ZURICH, polynomials

TIMED = pytest.mark.parametrize("to", ["crazyswarm", "skybrush"])
CLOCK = np.linspace(0, 10, 1001)


def positions(folder, to, name):
    if to == "crazyswarm":
        return polynomials(folder / f"{name}.csv", CLOCK)[:, :3]
    rows = np.loadtxt(
        io.BytesIO(zipfile.ZipFile(folder / "skybrush.zip").read(f"{name}.csv")), delimiter=",", skiprows=1
    )
    return np.column_stack([np.interp(1000 * CLOCK, rows[:, 0], axis) for axis in rows.T[1:4]])


def running_plan(start_time):
    quad = {"model": "multirotor_2d", "max_speed": 2, "max_acceleration": 2}
    entry = {"name": "a", "start": {"x": 0, "y": 0, "vx": 2}, "start_time": start_time, "goal": {"x": 4, "y": 0}}
    mission = load_mission(document(vehicle=quad, separation=0.5, agents=[entry]))
    motion = Motion(quad, entry["start"], start_time + np.array([0.0, 4]), {"ax": np.array([-0.5]), "ay": np.zeros(1)})
    return plan_of(mission, flights_of(mission, [motion]))


@TIMED
def test_files_wait_at_the_start_and_then_follow_the_plan_on_the_shared_clock(to, tmp_path):
    plan = eventful_plan(spatial=True)
    notes = export_plan(plan, tmp_path, {"to": to})
    assert all(
        words in notes for words in ("waypoint distance", "waypoint hold", "obstacles' clock", "verified: late.")
    )
    for task, motion in zip(plan.mission.agents, motions(plan.mission, plan.flights), strict=True):
        assert positions(tmp_path, to, task.name) == pytest.approx(motion.at(CLOCK)[0], abs=0.01)
    if to == "crazyswarm":
        assert np.abs(polynomials(tmp_path / "late.csv", np.array([2.4999, 2.5001]), order=2)).max() < 0.05


def test_the_schedule_holds_start_times_and_a_shared_pad_gets_a_warning(tmp_path):
    notes = export_plan(eventful_plan(pad=True, obstacles=[]), tmp_path, ZURICH | {"takeoff": False})
    rows = [row.split("\t") for row in (tmp_path / "qgc.schedule.tsv").read_text().splitlines()[1:]]
    assert {row[0]: float(row[2]) for row in rows if row[1] == "1"} == {"first": 0, "late": 2.5}
    assert "Warning: if vehicles wait at their starts, first and late come within 0 m" in notes


@TIMED
@pytest.mark.parametrize(
    ("changes", "parties"),
    [
        ({"pad": True, "obstacles": []}, "first and late"),
        (
            {"obstacles": [{"shape": "circle", "center": [0, 3], "radius": 1, "until_time": 1}]},
            r"late and obstacles\[0\]",
        ),
    ],
)
def test_a_drone_that_would_wait_in_the_way_is_refused_by_name(to, changes, parties, tmp_path):
    plan = eventful_plan(**changes)
    assert plan.safe
    with pytest.raises(NotSafeError, match=f"to={to} keeps each drone at its start until its start_time.*{parties}"):
        export_plan(plan, tmp_path, {"to": to})
    assert not list(tmp_path.iterdir())


def test_a_drone_that_waits_need_not_be_in_radio_range(tmp_path):
    quad = {"model": "multirotor_2d", "max_speed": 3, "max_acceleration": 2}
    agents = [
        {"start": {"x": 0, "y": 0}, "goal": {"x": 9, "y": 0}},
        {"start": {"x": 9, "y": 1}, "start_time": 5, "goal": {"x": 9, "y": 1}},
    ]
    mission = load_mission(document(vehicle=quad, separation=0.5, agents=agents, neighbors={"max_distance": 2}))
    team = [
        Motion(quad, entry["start"], np.array(times), {"ax": np.array(push), "ay": np.zeros(2)})
        for entry, times, push in zip(agents, ([0.0, 3, 6], [5.0, 5.5, 6]), ([1.0, -1], [0.0, 0]), strict=True)
    ]
    assert "neighbour distance 1.1" in export_plan(
        plan_of(mission, flights_of(mission, team)), tmp_path, {"to": "skybrush"}
    )


def test_polynomials_start_at_the_missions_velocity(tmp_path):
    assert "start in motion" in export_plan(running_plan(0), tmp_path, {"to": "crazyswarm"})
    assert polynomials(tmp_path / "a.csv", np.zeros(1), order=1)[0] == pytest.approx([2, 0, 0, 0], abs=1e-3)


@TIMED
def test_a_drone_cannot_wait_and_then_be_in_motion(to, tmp_path):
    with pytest.raises(NotSafeError, match="cannot then start in motion: a"):
        export_plan(running_plan(1), tmp_path, {"to": to})


@FORMATS
@pytest.mark.parametrize("promise", ["via", "hold", "clearance"])
def test_the_exported_curves_are_held_to_waypoints_and_moving_obstacles(settings, promise, tmp_path):
    plan = eventful_plan(after_arrival="stay")
    first, ball = plan.mission.agents[0], plan.mission.moving[0]
    passing, holding = first.via
    via = {"via": (replace(passing, within=0.19), holding), "hold": (passing, replace(holding, hold=7.6))}
    moving = (replace(ball, track=ball.track + np.array([0, 2, 1, 0])),) if promise == "clearance" else ()
    mission = replace(plan.mission, agents=(replace(first, via=via.get(promise, ())),), moving=moving, neighbors=((),))
    with pytest.raises(NotSafeError, match=f"(?s)nothing was written.*(breaks {promise}|cannot fly legs)"):
        export_plan(replace(plan, mission=mission, flights=plan.flights[:1]), tmp_path, settings)
