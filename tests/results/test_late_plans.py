"""Folders and verdicts of plans with late starts, waypoints and assigned goals."""

import base64
import json
from dataclasses import replace

import numpy as np
import pytest

from dpddp_ray.errors import InputError
from dpddp_ray.results.folder import load_plan, save_plan
from dpddp_ray.results.report.signals import _band
from dpddp_ray.results.trajectories import read_trajectories, to_dataframe
from dpddp_ray.results.verdict_text import describe
from tests.results.drawn import eventful_plan


def test_late_rows_and_the_goals_taken_outlast_two_saves(tmp_path):
    plan = eventful_plan()
    plan = replace(
        plan, mission=replace(plan.mission, taken={"first": 2, "late": 0}), history=(), warm_start=plan.flights
    )
    again = load_plan(save_plan(plan, tmp_path / "one", report=False))
    summary = json.loads((save_plan(again, tmp_path / "two", report=False) / "plan.json").read_text())
    assert again.safe and summary["goals_taken"] == again.mission.taken == {"first": 2, "late": 0}
    assert summary["flight_times"] == {"first": 10, "late": 4}
    assert to_dataframe(again.mission, again.flights).groupby("agent").t.min().to_dict() == {"first": 0, "late": 2.5}
    (tmp_path / "two" / "plan.json").write_text(json.dumps(summary | {"goals_taken": 7}))
    with pytest.raises(InputError, match="damaged"):
        load_plan(tmp_path / "two")


@pytest.mark.parametrize("time", ["0", "2.5000000001"])
def test_rows_must_begin_at_the_start_time(tmp_path, time):
    plan = eventful_plan()
    file = save_plan(plan, tmp_path, report=False) / "trajectories.csv"
    file.write_text(file.read_text().replace("late,2.5,", f"late,{time},"))
    with pytest.raises(InputError, match=rf"csv:8: agent 'late' starts at t = {time}, .* its start_time, t = 2\.5"):
        read_trajectories(plan.mission, file)


def test_the_verdict_words_waypoints_and_holds():
    lines = [" ".join(line.split()) for line in describe(eventful_plan().verdict).splitlines()]
    assert any(line.startswith("waypoint distance") and "at most 0.25 m first, via[0]" in line for line in lines)
    assert any(line.startswith("waypoint hold") and "at least 2 s first, via[1]" in line for line in lines)


def test_a_band_of_controls_begins_with_the_flights():
    band = _band([np.array([[5.0, 8, 10], [1, 2, 2]])], 10)
    low = np.frombuffer(base64.b64decode(band["low"]["float32"]), np.float32)
    assert np.isnan(low[:149]).all() and (low[151:239] == 1).all() and (low[241:] == 2).all()
