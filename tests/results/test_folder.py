import errno
import json
import os
import shutil
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dpddp_ray import InputError, load_mission, load_plan, plan, register_model, save_plan
from dpddp_ray.models import MODELS
from dpddp_ray.results.atomic import write_atomically
from tests.builders import agent, document, scenario
from tests.results.drawn import lanes_plan

SAMPLE = Path(__file__).parent / "plan_format_1"


@pytest.fixture(scope="module")
def safe():
    agents = [agent("007", (0, 0, 0), (270, 0, 0)), agent('no, "1e3"', (270, 0, 180), (0, 0, 180))]
    return plan(load_mission(document(agents=agents)))


@pytest.fixture(scope="module")
def unsafe():
    return plan(scenario(1), max_rounds=1)


def assert_same_flights(ours, theirs):
    for first, second in zip(ours, theirs, strict=True):
        for part in ("times", "states", "controls"):
            np.testing.assert_array_equal(getattr(first, part), getattr(second, part))


@pytest.mark.parametrize("which", ["safe", "unsafe"])
def test_loading_gives_the_whole_plan_back(request, tmp_path, which):
    saved = request.getfixturevalue(which)
    loaded = load_plan(save_plan(saved, tmp_path / "new", report=False))
    assert loaded.safe == (which == "safe")
    assert loaded.mission.document == saved.mission.document
    assert_same_flights(loaded.flights, saved.flights)
    assert_same_flights(loaded.warm_start, saved.warm_start)
    for name in ("verdict", "cost", "method", "penalty", "rounds", "stopped", "seconds"):
        assert getattr(loaded, name) == getattr(saved, name)
    for ours, theirs in zip(loaded.history, saved.history, strict=True):
        assert (ours.number, ours.metrics) == (theirs.number, theirs.metrics)
        np.testing.assert_array_equal(ours.flight_times, theirs.flight_times)


def test_plan_json_names_each_promises_worst_value(safe, tmp_path):
    text = (save_plan(safe, tmp_path, report=False) / "plan.json").read_text()
    summary = json.loads(text, parse_constant=pytest.fail)
    separation = summary["promises"]["separation"]
    assert (summary["format"], summary["status"], summary["rounds"]) == (1, "safe", safe.rounds)
    assert set(summary["seconds"]) == {"startup", "compile", "solve", "total", "first_safe"}
    assert len(summary["promises"]) == len(safe.verdict.promises)
    assert separation["worst"] >= 10
    assert separation["agents"] == ["007", 'no, "1e3"']
    assert separation["time"] == pytest.approx(4.5, abs=0.2)


def test_nothing_that_could_be_flown_survives_beside_an_unsafe_plan(safe, unsafe, tmp_path):
    save_plan(safe, tmp_path, report=False)
    for name in ("export/qgc/007.plan", "report.html", "notes.txt"):
        write_atomically(tmp_path / name, "old")
    save_plan(unsafe, tmp_path, report=False)
    names = {"trajectories.unsafe.csv", "plan.json", "mission.yaml", "history.csv", "history.npz", "notes.txt"}
    assert {path.name for path in tmp_path.iterdir()} == names


def test_a_folder_named_export_stays_unless_a_plan_stood_beside_it(safe, tmp_path):
    write_atomically(tmp_path / "export" / "theirs.txt", "keep")
    save_plan(safe, tmp_path, report=False)
    assert (tmp_path / "export" / "theirs.txt").read_text() == "keep"


def test_a_picture_that_fails_does_not_lose_the_plan(safe, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("dpddp_ray.results.folder._report", lambda plan: 1 / 0)
    assert load_plan(save_plan(safe, tmp_path)).safe
    assert "report.html could not be made" in caplog.text
    assert (tmp_path / "paths.png").read_bytes().startswith(b"\x89PNG")


def test_loading_verifies_again(safe, tmp_path):
    straight = tuple(replace(flight, controls=0 * flight.controls) for flight in safe.flights)
    save_plan(replace(safe, flights=straight), tmp_path, report=False)
    assert json.loads((tmp_path / "plan.json").read_text())["status"] == "safe"
    assert not load_plan(tmp_path).safe


def test_a_plan_with_the_users_own_model_loads_where_that_is_not_registered(safe, tmp_path):
    register_model(replace(MODELS["unicycle"], name="mine"))
    try:
        vehicle = {"model": "mine", "speed": 30, "max_turn_rate": 0.5768}
        save_plan(replace(safe, mission=load_mission(document(vehicle=vehicle))), tmp_path, report=False)
    finally:
        del MODELS["mine"]
    loaded = load_plan(tmp_path)
    assert (loaded.safe, loaded.mission.agents[0].vehicle.model.name) == (True, "mine")
    assert "mine" not in MODELS


def test_the_stored_sample_of_format_1_still_opens():
    loaded = load_plan(SAMPLE)
    summary = json.loads((SAMPLE / "plan.json").read_text())
    assert loaded.safe
    assert loaded.cost == pytest.approx(summary["cost"])
    assert [entry.number for entry in loaded.history] == list(range(1, summary["rounds"] + 1))
    assert len(loaded.warm_start) == 2


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("plan.json", '{"format": 2}', "format 2 is newer"),
        ("plan.json", '{"format": 1}', "damaged: 'status' is missing"),
        ("plan.json", "[1", "not JSON"),
        ("plan.json", None, "has no plan.json"),
        ("history.npz", "PK", "damaged"),
        ("history.csv", "round,cost\n1,2\n", "damaged"),
        ("trajectories.csv", None, "trajectories.csv"),
    ],
)
def test_a_newer_or_damaged_plan_is_refused_by_name(tmp_path, name, content, message):
    folder = Path(shutil.copytree(SAMPLE, tmp_path / "plan"))
    if content is None:
        (folder / name).unlink()
    else:
        (folder / name).write_text(content)
    with pytest.raises(InputError, match=message):
        load_plan(folder)


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError("No space left on device")

    write_atomically(tmp_path / "file", "old\r\n")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        write_atomically(tmp_path / "file", "new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old\r\n"]


@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_write_that_fails_half_way_keeps_the_plan_that_was_there(safe, unsafe, tmp_path, monkeypatch, error):
    def failing(mission, flights):
        yield "agent,t\n"
        raise error

    save_plan(safe, tmp_path, report=False)
    write_atomically(tmp_path / "export" / "a.plan", "old")
    before = {path: path.is_dir() or path.read_bytes() for path in tmp_path.rglob("*")}
    monkeypatch.setattr("dpddp_ray.results.folder.trajectories_csv", failing)
    with pytest.raises(type(error)):
        save_plan(unsafe, tmp_path, report=False)
    assert {path: path.is_dir() or path.read_bytes() for path in tmp_path.rglob("*")} == before
    assert isinstance(error, MemoryError) or error.filename == str(tmp_path / "trajectories.unsafe.csv")


def test_a_plan_is_written_as_a_stream_and_reads_back_past_the_limit_for_other_tables(tmp_path, monkeypatch):
    large = lanes_plan(40, steps=500)
    large = replace(large, mission=replace(large.mission, steps=500), warm_start=large.flights)
    save_plan(large, tmp_path, report=False)
    tracemalloc.start()
    save_plan(large, tmp_path, report=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < min((tmp_path / name).stat().st_size for name in ("trajectories.csv", "history.npz"))
    monkeypatch.setattr("dpddp_ray.mission.limits.TABLE_BYTES", 1000)
    assert load_plan(tmp_path).safe
