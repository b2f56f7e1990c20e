"""Mission items, flown by their own speeds and holds as an autopilot reads them."""

import math
import re
from dataclasses import replace

import numpy as np
import pyproj
import pytest
from scipy.spatial.distance import cdist

from dpddp_ray.mission import load_mission
from dpddp_ray.results.export import NotSafeError, export_plan
from dpddp_ray.results.export.slack import slack
from dpddp_ray.verifier.curves import Curve
from tests.builders import agent, document
from tests.results.drawn import eventful_plan, plan_of, straight_plan
from tests.results.export.test_export import ZURICH, assert_kept_apart, indoor, straight, waypoints  # noqa: F401
from tests.results.export.test_flyable import GROUND, QUAD, hops
from tests.verifier.truth import flown

PLACED = ZURICH | {"altitude": 0}
LOCAL = pyproj.Proj(proj="aeqd", lat_0=47.3977, lon_0=8.5456, ellps="WGS84")


def commands(file):
    return [item.command for item in waypoints(file)[1:]]


def as_arducopter(file):
    """Timed points from the top of the take-off, and the legs' lengths over their acceptance radii."""
    speeds, rows, shares = {1: 10, 2: 2.5, 3: 1.5}, [], []
    for item in waypoints(file)[1:]:
        if item.command == 178:
            speeds[item.param1] = item.param2
        elif item.command in (16, 22):
            point, time = np.array([*LOCAL(item.y, item.x), item.z]), 0
            if rows:
                east, north, up = point - rows[-1][1:]
                time = rows[-1][0] + max(math.hypot(east, north) / speeds[1], up / speeds[2], -up / speeds[3])
                shares.append(math.hypot(east, north, up) / item.param2)
            rows.append([time, *point])
        if item.command in (16, 93):
            rows.append([rows[-1][0] + int(item.param1), *rows[-1][1:]])
    return np.array(rows), np.array(shares)


def test_legs_flown_at_the_files_own_speeds_keep_the_promises_and_the_schedule(indoor, tmp_path):  # noqa: F811
    export_plan(indoor, tmp_path, PLACED)
    clock, paths = np.linspace(0, 7, 7000), []
    for task, flight in zip(indoor.mission.agents, indoor.flights, strict=True):
        rows, shares = as_arducopter(tmp_path / f"{task.name}.waypoints")
        assert rows[-1, 0] == pytest.approx(flight.arrival, abs=1e-3) and shares.min() >= 1 - 1e-3 and len(shares) < 7
        paths.append(np.column_stack([np.interp(clock, rows[:, 0], axis) for axis in rows.T[1:]]))
    mission = indoor.mission
    assert_kept_apart(replace(mission, separation=mission.separation - 3e-4, clearance=mission.clearance - 3e-4), paths)


def test_a_long_pass_takes_one_waypoint_on_the_way(tmp_path):
    """Each swerves by 0.61 m over 5 km."""
    quad = {"model": "multirotor_2d", "max_speed": 10, "max_acceleration": 3}
    agents = [agent("a", (0, 0), (5000, 0)), agent("b", (5000, 0), (0, 0))]
    mission = load_mission(document(vehicle=quad, separation=1, agents=agents))
    pushes = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]]) * [5000 / 600**2, 0.61 / 300**2]
    plan = plan_of(mission, flown(mission, *((np.linspace(0, 1200, 5), way * pushes) for way in (1, -1))))
    export_plan(plan, tmp_path, ZURICH)
    for name in "ab":
        assert [each for each in commands(tmp_path / f"{name}.waypoints") if each != 178] == [22, 16, 16]


@pytest.mark.parametrize(("rise", "kind"), [(4, 2), (-4, 3)])
def test_a_vertical_flight_is_a_take_off_and_one_leg_at_a_vertical_speed(rise, kind, tmp_path):
    export_plan(hops([(0, 0, 5)], (1e-10, 0, rise)), tmp_path, PLACED | {"land": True})
    items = waypoints(tmp_path / "uav1.waypoints")[1:]
    assert [(item.command, item.z) for item in items] == [(22, 5), (178, 0), (16, 5 + rise), (21, 0)]
    assert (items[1].param1, items[1].param2) == (kind, 1)


def test_a_ground_speed_follows_a_vertical_one_since_px4_takes_both_for_its_cruise(tmp_path):
    export_plan(hops([(0, 0, 50)], (3, 0, -8), QUAD | {"max_speed": 5, "max_acceleration": 3}), tmp_path, PLACED)
    speeds = [(item.param1, item.param2) for item in waypoints(tmp_path / "uav1.waypoints") if item.command == 178]
    assert speeds == [(3, 2), (1, 0.75)]


def test_a_hold_is_whole_seconds_at_one_waypoint_and_a_late_start_waits_on_the_ground(tmp_path):
    notes = export_plan(eventful_plan(pad=True, obstacles=[]), tmp_path, ZURICH)
    assert [item.param1 for item in waypoints(tmp_path / "first.waypoints") if item.command == 16].count(2) == 1
    rows = [row.split("\t") for row in (tmp_path / "qgc.schedule.tsv").read_text().splitlines()]
    late = np.array([row[2:] for row in rows if row[0] == "late"], dtype=float)
    assert late[:, 3].tolist() == [0, 50, 50, 50] and late[2, :3].tolist() == [2.5, 47.3977, 8.5456]
    assert "Warning: if vehicles wait at their starts" not in notes


def test_an_aeroplane_gets_one_airspeed_and_turns_by_legs_that_it_can_fly(tmp_path):
    mission = load_mission(document(agents=[agent("a", (0, 0, 0), (0, 120, 180))]))
    export_plan(plan_of(mission, flown(mission, ([0, 2 * math.pi], [0.5]))), tmp_path, ZURICH | GROUND)
    items = waypoints(tmp_path / "a.waypoints")[1:]
    assert [(item.param1, item.param2) for item in items if item.command == 178] == [(0, 30)]
    assert (items[0].command, items[0].param1, items[-1].command) == (22, 5, 21)
    places = np.array([LOCAL(item.y, item.x) for item in items if item.command != 178])
    assert places[-1] == pytest.approx([-50 / math.tan(math.radians(5)), 120], abs=0.01)
    legs = np.linalg.norm(np.diff(places[:-1], axis=0), axis=1)
    assert len(legs) <= 8 and legs.min() >= 10 and legs.sum() >= 0.99 * 60 * math.pi


def test_an_acceptance_radius_that_was_asked_for_is_kept_or_refused(tmp_path):
    with pytest.raises(NotSafeError, match="needs a leg of 4 m"):
        export_plan(hops([(0, 0, 5)]), tmp_path, PLACED | {"acceptance_radius": 5})
    assert not list(tmp_path.iterdir())
    export_plan(hops([(0, 0, 5)]), tmp_path, PLACED | {"acceptance_radius": 3})
    assert waypoints(tmp_path / "uav1.waypoints")[-1].param2 == 3


def test_a_take_off_that_was_not_asked_for_is_left_out_where_it_cannot_be(tmp_path):
    assert "no take-off: a take-off needs a start above home" in export_plan(hops([(0, 0, 0)]), tmp_path, PLACED)
    assert commands(tmp_path / "uav1.waypoints") == [16, 178, 16]


def test_more_items_than_an_autopilot_holds_get_a_warning(tmp_path):
    """Forty circles."""
    mission = load_mission(document(agents=[agent("a", (0, 0, 0), (0, 0, 0))], flight_time={"max": 2000}))
    plan = plan_of(mission, flown(mission, (np.linspace(0, 160 * math.pi, 121), [0.5] * 120)))
    notes = export_plan(plan, tmp_path, ZURICH)
    assert len(commands(tmp_path / "a.waypoints")) > 500 and "more than the 500 items that PX4" in notes


def test_the_missions_origin_serves_unless_another_is_given(tmp_path):
    plan = straight("a", origin={"lat": -33.9, "lon": 151.2})
    assert "Warning" not in export_plan(plan, tmp_path, {"to": "qgc", "altitude": 9})
    first = waypoints(tmp_path / "a.waypoints")[1]
    assert (first.x, first.y) == (-33.9, 151.2)
    assert "own origin is -33.9,151.2" in export_plan(plan, tmp_path, ZURICH)


def test_the_slack_of_a_crossing_is_that_of_the_closed_form(tmp_path):
    """At right angles and one speed, the nearest approach is their lead times the speed over the root of 2."""
    agents = [agent("a", (-90, 0, 0), (180, 0)), agent("b", (0, -180, 90), (0, 90))]
    mission = load_mission(document(agents=agents))
    notes = export_plan(plan_of(mission, flown(mission, 9, 9)), tmp_path, ZURICH)
    assert float(re.search(r"may be (\S+) s off", notes)[1]) == pytest.approx(3 - 10 * math.sqrt(2) / 30, abs=1e-3)
    assert "no delay loses it" in export_plan(straight("a", "b"), tmp_path, ZURICH)


@pytest.mark.parametrize("seed", range(12))
def test_slack_agrees_with_all_pairs_of_instants(seed):
    random = np.random.default_rng(seed)
    mission = hops([(0, 0, 1)], separation={"horizontal": 0.5, "vertical": 1}).mission
    lines = []
    for _ in range(3):
        points = random.uniform(0, 4, (6, 3)).round(0 if seed % 2 else 3)  # a grid makes parallel legs
        points[3] = points[2]
        lines.append(Curve(np.cumsum(random.uniform(1, 3, 6)) + random.uniform(0, 9), points + 0.01 * len(lines)))
    clocks = [np.linspace(*line.times[[0, -1]], 700) for line in lines]
    scaled = [line.at(clock) / [0.5, 0.5, 1] for line, clock in zip(lines, clocks, strict=True)]
    truth = min(
        np.abs(clocks[a][:, None] - clocks[b])[cdist(scaled[a], scaled[b]) < 1].min(initial=np.inf)
        for a, b in ((0, 1), (0, 2), (1, 2))
    )
    found = slack(mission, lines)[0]
    assert found <= truth and found == pytest.approx(truth, abs=0.05)


def test_an_aeroplane_lands_past_an_obstacle_that_lies_straight_ahead(tmp_path):
    mast = {"shape": "circle", "center": [400, 0], "radius": 20}
    plan = straight_plan([agent("a", (0, 0, 0), (270, 0))], obstacles=[mast])
    export_plan(plan, tmp_path, ZURICH | GROUND | {"altitude": 30})
    placed = [item for item in waypoints(tmp_path / "a.waypoints")[1:] if item.command != 178]
    assert [(item.command, item.z) for item in placed] == [(22, 30), (16, 30), (21, 0)]
    goal, pad = (np.array(LOCAL(item.y, item.x)) for item in placed[1:])
    assert math.degrees(math.atan2(30, math.dist(goal, pad))) == pytest.approx(5, abs=0.01)
    assert cdist([[400, 0]], np.linspace(goal, pad, 1000)).min() >= 20 + plan.mission.clearance
