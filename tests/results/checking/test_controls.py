"""Files with control columns: the proof, unless they are rounded or sampled."""

import numpy as np
import pandas as pd
import pytest

from dpddp_ray import InputError, check, load_mission, to_dataframe, verify
from tests.builders import agent, document, multirotors, place
from tests.results.drawn import collision_plan, lanes_plan
from tests.verifier.truth import flown


@pytest.fixture
def checked(tmp_path):
    def run(mission, rows):
        rows.to_csv(tmp_path / "theirs.csv", index=False)
        return check(mission, tmp_path / "theirs.csv")

    return run


def slalom(**changes):
    """100 rows of the paper's vehicle, which ends exactly on its goal."""
    times = np.linspace(0, 9.0123, 101)
    schedule = times, 0.5768 * np.cos(1.3 * times[:-1, None])
    (flight,) = flown(load_mission(document(agents=[agent("a", (0, 0, 0), (270, 0))])), schedule)
    ends = [agent("a", (0, 0, 0), flight.states[-1, :2].tolist())]
    mission = load_mission(document(agents=ends, goal_tolerance={"distance": 0.01}, **changes))
    return mission, to_dataframe(mission, [flight])


def test_exact_controls_get_the_verdict_of_the_proof(checked, tmp_path):
    for plan in (lanes_plan(2), collision_plan()):
        rows = to_dataframe(plan.mission, plan.flights)
        result = checked(plan.mission, rows)
        assert result.proven and result.verdict == verify(plan.mission, plan.flights)
        (folder := tmp_path / str(plan.safe)).mkdir()
        for name, own in rows.groupby("agent"):
            own.drop(columns="agent").to_csv(folder / f"{name}.csv", index=False)
        assert check(plan.mission, folder).verdict == result.verdict


@pytest.mark.parametrize("decimals", [2, 3, 4])
def test_rounding_alone_is_not_unsafe(checked, decimals):
    mission, rows = slalom()
    result = checked(mission, rows.round(decimals))
    assert result.safe and (result.proven or "The controls as commands" in str(result))


@pytest.mark.parametrize("rate", [10, 50, 100])
def test_sampled_controls_are_not_unsafe(checked, rate):
    mission = load_mission(multirotors((place(0, 0), place(10, 0))))
    t, w = np.linspace(0, 8, 8 * rate + 1), np.pi / 4
    along = {"x": (t - np.sin(w * t) / w) * 1.25, "vx": (1 - np.cos(w * t)) * 1.25, "ax": w * np.sin(w * t) * 1.25}
    rows = pd.DataFrame({"agent": mission.agents[0].name, "t": t, **along, "y": 0, "vy": 0, "ay": 0.0})
    assert checked(mission, rows).safe and checked(mission, rows.round(3)).safe
    assert not checked(mission, rows.assign(ax=rows.ax / 2)).safe
    rows.loc[2 * rate, ["ax", "ay"]] = 1.6  # each within its range, but not together
    assert "acceleration" in {each.subject for each in checked(mission, rows.round(3)).verdict.violations}


@pytest.mark.parametrize("fault", ["one row", "all zero", "mirrored", "out of range"])
def test_wrong_controls_beside_good_positions_are_not_safe(checked, fault):
    mission, rows = slalom()
    rates = rows.turn_rate.to_numpy()
    wrong = {
        "one row": np.where(rows.index == 30, rates + 0.05, rates),
        "all zero": 0 * rates,
        "mirrored": -rates,
        "out of range": 1.02 * rates,
    }[fault]
    assert not checked(mission, rows.assign(turn_rate=wrong)).safe


def test_a_rounded_arc_that_hits_what_its_chord_misses(checked):
    end = [60 * np.sin(1.5), 60 * (1 - np.cos(1.5))]
    pole = {"shape": "circle", "center": [60 * np.sin(0.75), 60 * (1 - np.cos(0.75))], "radius": 1}
    mission = load_mission(document(agents=[agent("a", (0, 0, 0), end)], obstacles=[pole], clearance=1))
    rows = to_dataframe(mission, flown(mission, ([0, 3], [(0.5,)]))).round(3)
    result = checked(mission, rows)
    assert result.proven and [each.promise for each in result.verdict.violations] == ["clearance"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[rows.agent != "uav1"], "agent 'uav1' has no rows"),
        (lambda rows: rows[1:], "must begin at its start_time"),
        (lambda rows: pd.concat([rows, rows[3:4]]), "a second row for t = 2.7"),
        (lambda rows: rows.assign(heading=rows.heading.where(rows.index != 3)), ":5: agent 'uav0' needs a number"),
    ],
)
def test_wrong_files(checked, change, message):
    plan = lanes_plan(2)
    with pytest.raises(InputError, match=message):
        checked(plan.mission, change(to_dataframe(plan.mission, plan.flights)))
