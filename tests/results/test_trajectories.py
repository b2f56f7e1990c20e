import csv
import io

import numpy as np
import pandas as pd
import pytest

from dpddp_ray.errors import InputError
from dpddp_ray.flight import Flight
from dpddp_ray.mission import load_mission
from dpddp_ray.results.trajectories import read_trajectories, to_dataframe, trajectories_csv
from tests.builders import agent, document
from tests.results.drawn import mixed_plan

STORED = """\
agent,t,x,y,heading,turn_rate
uav1,0.0,0.0,0.0,0.0,0.25
uav1,4.5,135.0,0.0,0.0,-0.125
uav1,9.0,270.0,0.0,0.0,-0.125
uav2,0.0,270.0,0.0,3.14,0.0
uav2,9.0,0.0,0.0,3.14,0.0
"""


@pytest.fixture
def read(tmp_path):
    def from_text(text, mission=None, encoding="utf-8"):
        (tmp_path / "plan.csv").write_bytes(text.encode(encoding))
        return read_trajectories(mission or load_mission(document()), tmp_path / "plan.csv")

    return from_text


def assert_same(flights, others):
    for flight, other in zip(flights, others, strict=True):
        for part in ("times", "states", "controls"):
            np.testing.assert_array_equal(getattr(flight, part), getattr(other, part), strict=True)


def test_a_stored_file_reads_and_is_written_the_same(read):
    flights = read(STORED)
    assert flights[0].controls.tolist() == [[0.25], [-0.125]]
    assert "".join(trajectories_csv(load_mission(document()), flights)) == STORED


def test_any_numbers_and_names_round_trip_and_no_name_is_a_formula(read):
    names = ["=1+1", "'=1+1", "@SUM(A1)", "-2", "+x", "'tis", 'a,"b"', "x;=1", "007", "no", "nan", "#1", "agent", "é"]
    names += ["# b", "#b", "1", "# c, d", "//e", "%", "#REF!", "Total"]
    mission = load_mission(document(agents=[agent(name, (0, 20 * i, 0), (9, 20 * i)) for i, name in enumerate(names)]))
    rng, flights = np.random.default_rng(0), []
    for rows in range(len(names)):
        numbers = rng.normal(size=(rows + 1, 4)) * 10.0 ** rng.integers(-30, 30, (rows + 1, 4))
        flights.append(Flight(np.append(0, np.cumsum(rng.random(rows))), numbers[:, :3], numbers[:-1, 3:]))
    text = "".join(trajectories_csv(mission, flights))
    assert_same(read(text, mission), flights)
    assert not any(row[0].startswith(("=", "+", "-", "@")) for row in csv.reader(io.StringIO(text)))


def test_a_mixed_team_has_the_union_of_columns(read):
    plan = mixed_plan()
    text = "".join(trajectories_csv(plan.mission, plan.flights))
    assert text.splitlines()[0] == "agent,t,x,y,z,vx,vy,vz,heading,ax,ay,az,turn_rate,speed"
    assert text.splitlines()[4] == "rover,0.0,0.0,-3.0,0.0,,,,0.0,,,,0.0,2.0"
    assert_same(read(text, plan.mission), plan.flights)
    pd.testing.assert_frame_equal(to_dataframe(plan.mission, plan.flights), pd.read_csv(io.StringIO(text)))


def test_a_file_from_a_spreadsheet_in_any_row_order(read):
    header, *rows = STORED.replace(",", ";").replace(".", ",").splitlines()
    rows[-1] = rows[-1].removesuffix("0,0")  # the last controls are not flown, so they may be left out
    text = "\r\n".join(["My plan", header.upper() + ";Note", *(row + ";ok" for row in reversed(rows)), ""])
    assert_same(read(text, encoding="utf-16"), read(STORED))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("uav2", "uva2", r"plan.csv:5: the mission has no agent 'uva2'; did you mean 'uav2'\?\n.*'uav2' has no rows"),
        ("uav1,0.0", "uav1,1.0", "plan.csv:2: agent 'uav1' starts at t = 1,"),
        ("uav1,4.5", "uav1,-1", "plan.csv:3: agent 'uav1' starts at t = -1,"),
        ("uav1,4.5", "uav1,9", "plan.csv:4: agent 'uav1' has a second row for t = 9"),
        ("uav1,4.5", "uav1,", "plan.csv:3: agent 'uav1' needs a number for 't'"),
        ("0.25", "nan", "plan.csv:2: agent 'uav1' needs a number for 'turn_rate'"),
        ("135.0", "inf", "plan.csv:3"),
        ("turn_rate", "omega", "turn_rate"),
    ],
)
def test_a_wrong_file_is_refused_with_the_place_and_the_cause(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(STORED.replace(old, new))
