"""Flights in closed form, sampled and rounded as other planners write them."""

import numpy as np
import pandas as pd
import pytest

from dpddp_ray import check, load_mission
from tests.builders import agent, document, multirotors, place

QUAD = {"model": "multirotor_3d", "max_speed": 50, "max_acceleration": 50}
SECONDS, LENGTH = 8.0, 10.0
PEAKS = {  # of `glide`
    "speed": 2 * LENGTH / SECONDS,
    "acceleration": 2 * np.pi * LENGTH / SECONDS**2,
    "jerk": 4 * np.pi**2 * LENGTH / SECONDS**3,
}


def glide(times, start, goal, seconds=SECONDS):
    share = np.clip(np.asarray(times) / seconds, 0, 1)
    return start + np.outer(share - np.sin(2 * np.pi * share) / (2 * np.pi), np.subtract(goal, start))


def clock(rate, seconds=SECONDS, seed=0):
    """Without a rate, uneven."""
    inner = np.arange(0, seconds, 1 / rate) if rate else np.random.default_rng(seed).uniform(0, seconds, 150)
    return np.unique([0, *inner, seconds])


@pytest.fixture
def checked(tmp_path):
    def run(stated, *flights, decimals=None, **settings):
        mission, frames = load_mission(stated), []
        for task, (times, points) in zip(mission.agents, flights, strict=False):
            frames.append(
                pd.DataFrame({"agent": task.name, "t": times, **dict(zip("xyz", np.transpose(points), strict=False))})
            )
        rows = pd.concat(frames).sample(frac=1, random_state=0)
        (rows if decimals is None else rows.round(decimals)).to_csv(tmp_path / "theirs.csv", index=False)
        return check(mission, tmp_path / "theirs.csv", **settings)

    return run


def broken(result):
    return {each.subject if each.promise == "limits" else each.promise for each in result.verdict.violations}


def one_quad(goal=(LENGTH, 0, 1), limits=None, **changes):
    return multirotors((place(0, 0, 1), place(*goal)), vehicle=QUAD | (limits or {}), **changes)


@pytest.mark.parametrize(
    ("rate", "decimals"), [(4, None), (10, 3), (30, 3), (100, 3), (25, 2), (None, 3), (None, None)]
)
@pytest.mark.parametrize("quantity", ["speed", "acceleration", "jerk", "climb_rate", "sink_rate"])
def test_a_flight_on_its_limit_passes_and_one_well_over_it_fails(checked, quantity, rate, decimals):
    vertical = {"climb_rate": (1, "up", "down"), "sink_rate": (-1, "down", "up")}.get(quantity)
    goal, times = (0, 0, 1 + vertical[0] * LENGTH) if vertical else (6, 8, 1), clock(rate)
    for share, expected in ((1, set()), (0.6 if quantity == "jerk" else 0.85, {quantity})):
        if vertical:
            limits = {"max_vertical_speed": {vertical[1]: share * PEAKS["speed"], vertical[2]: 0.1}}
        else:
            limits = {f"max_{quantity}": share * PEAKS[quantity]}
        result = checked(one_quad(goal, limits), (times, glide(times, (0, 0, 1), goal)), decimals=decimals)
        assert broken(result) == expected
        assert all(each.worst <= PEAKS.get(quantity, PEAKS["speed"]) for each in result.verdict.violations)


@pytest.mark.parametrize(("rate", "decimals"), [(2, None), (10, 3), (100, 3), (None, 3), (20, 2)])
def test_turns_and_the_least_speed(checked, rate, decimals):
    times, radius = clock(rate, 4), 60
    points = radius * np.column_stack([np.sin(times / 2), 1 - np.cos(times / 2)])

    def judged(speed=30, max_turn_rate=0.5, heading=0):
        vehicle = {"model": "unicycle", "speed": speed, "max_turn_rate": max_turn_rate}
        stated = document(vehicle=vehicle, agents=[agent("a", (0, 0, heading), points[-1].tolist())])
        return broken(checked(stated, (times, points), decimals=decimals))

    assert judged() == set()
    assert judged(max_turn_rate=0.42) == judged(heading=40) == {"turn_rate"}
    assert judged(speed=29) == {"speed"}
    assert judged(speed=31) == {"least_speed"}


def test_a_collision_between_two_samples_on_different_clocks(checked):
    stated = document(agents=[agent("east", (0, 0, 0), (270, 0)), agent("west", (270, 4, 180), (0, 4))])
    result = checked(stated, ([0, 9], [(0, 0), (270, 0)]), ([0, 2, 9], [(270, 4), (210, 4), (0, 4)]))
    (collision,) = result.verdict.violations
    assert (collision.promise, collision.worst, collision.time) == ("separation", pytest.approx(4), pytest.approx(4.5))


@pytest.mark.parametrize("rate", [1 / 9, 1, 10])
@pytest.mark.parametrize(("apart", "expected"), [(10, set()), (9.9, {"separation"})])
def test_short_numbers_that_are_exact_excuse_nothing(checked, rate, apart, expected):
    stated = document(agents=[agent("east", (0, 0, 0), (270, 0)), agent("west", (270, apart, 180), (0, apart))])
    times = clock(rate, 9)
    lanes = [np.column_stack([x, 0 * times + y]) for x, y in ((30 * times, 0), (270 - 30 * times, apart))]
    assert broken(checked(stated, *((times, lane) for lane in lanes), decimals=6)) == expected


def test_an_exact_reversal_is_not_taken_for_rounding(checked):
    times = clock(10, 10)
    x = np.interp(times, [0, 1, 5, 8, 10], [0, 0, 4, 1, 1])
    stated = one_quad((1, 0, 1), {"max_acceleration": 5})
    (finding,) = checked(stated, (times, np.column_stack([x, 0 * x, 0 * x + 1])), decimals=6).verdict.violations
    assert (finding.subject, finding.worst, finding.time) == ("acceleration", pytest.approx(20, 1e-3), pytest.approx(5))


@pytest.mark.parametrize("kind", ["box", "map", "moving"])
def test_a_thin_wall_between_two_samples(checked, tmp_path, kind):
    (tmp_path / "room.map").write_text("type octile\nheight 3\nwidth 11\nmap\n" + "...@.......\n" * 3)
    wall = {
        "box": {"shape": "box", "center": [3, 1], "size": [0.01, 4]},
        "map": {"shape": "map", "file": str(tmp_path / "room.map"), "cell": 1},
        "moving": {"shape": "circle", "center": [5, -39], "radius": 0.1, "velocity": [0, 10]},
    }[kind]
    stated = multirotors((place(1, 1), place(9, 1)), obstacles=[wall], clearance=0.1)
    assert broken(checked(stated, ([0, 8], [(1, 1), (9, 1)]))) == {"clearance"}


def test_a_curve_that_touches_its_clearance_is_too_close_to_call(checked):
    times = clock(10, 4)
    points = 60 * np.column_stack([np.sin(times / 2), 1 - np.cos(times / 2)])

    def around(radius):
        disc = {"shape": "circle", "center": [0, 60], "radius": radius}
        late = disc | {"from_time": 1, "until_time": 3}
        stated = document(agents=[agent("a", (0, 0, 0), points[-1].tolist())], obstacles=[late], clearance=10)
        return checked(stated, (times, points), decimals=3)

    assert around(50).safe and "1 case too close to call" in str(around(50))
    assert around(49.9).safe and "too close" not in str(around(49.9))
    assert broken(around(50.02)) == {"clearance"}


def test_sparse_samples_say_what_could_hide_between_them(checked):
    stated = multirotors((place(0, 0), place(8, 0)), (place(0, 2), place(8, 2)))
    result = checked(stated, ([0, 4], [(0, 0), (8, 0)]), ([0, 4], [(0, 2), (8, 2)]))
    assert result.safe and not result.proven and "every instant" not in str(result)
    assert "up to 4 s apart" in result.assumed[0]
    assert "could stray 4 m" in str(result) and "separation by 7 m" in str(result)  # a t^2 / 8 for each, less 1 m


@pytest.mark.parametrize(
    ("start", "goal", "changes", "expected"),
    [
        ((0, 0, 1), (9, 0, 1), {}, {"goal"}),
        ((0, 1, 1), (10, 0, 1), {}, {"start"}),
        ((0, 0, 1), (10, 0, 1), {"flight_time": {"max": 7}}, {"flight_time"}),
    ],
)
def test_the_ends_of_a_flight(checked, start, goal, changes, expected):
    times = clock(10)
    assert broken(checked(one_quad(**changes), (times, glide(times, start, goal)), decimals=3)) == expected


@pytest.mark.parametrize(("missing", "expected"), [(0, set()), (1, {"goal"})])
def test_a_regular_clock_may_stop_one_interval_before_an_aircraft_arrives(checked, missing, expected):
    lanes = [agent("a", (0, 0, 0), (272, 0)), agent("b", (1.5, 20, 0), (273.5, 20))]
    times = np.arange(0, 272 / 30 - missing / 10, 0.1)
    flights = [(times, np.column_stack([x + 30 * times, y + 0 * times])) for x, y in ((0, 0), (1.5, 20))]
    result = checked(document(agents=lanes, arrival={"mode": "together"}), *flights, decimals=3)
    assert broken(result) == expected and ("within one more interval" in str(result)) == result.safe


def test_digits_coarser_than_the_goals_tolerance(checked):
    times = clock(10)
    assert checked(one_quad(), (times, glide(times, (0, 0, 1), (10, 0, 1))), decimals=1).safe


def test_passing_the_goal_at_speed_is_no_arrival(checked):
    times = clock(10, 4)
    stated = one_quad((5, 0, 1), {"max_acceleration": 2})
    assert broken(checked(stated, (times, glide(times, (0, 0, 1), (10, 0, 1))), decimals=3)) == {"goal_speed"}


def test_a_missing_agent_is_not_safe(checked):
    result = checked(document(), ([0, 9], [(0, 0), (270, 0)]))
    assert [(each.promise, each.agents) for each in result.verdict.violations] == [("flyable", ("uav2",))]


@pytest.mark.parametrize("planar", [False, True])
def test_a_take_off_and_a_landing_are_found_and_judged(checked, planar):
    times, axes = clock(20, 16), 2 if planar else 3

    def flight(y, pad=0.0):
        stops = [(0, y + pad, 0), (0, y, 1), (10, y, 1), (10, y, 0)]
        legs = zip((0, 4, 12), stops, stops[1:], (3, 8, 3), strict=False)
        return times, stops[0] + sum(glide(times - t, one, other, seconds) - one for t, one, other, seconds in legs)

    lanes = [(place(*(0, y, 1)[:axes]), place(*(10, y, 1)[:axes])) for y in (0, 2)]
    bounds = {"min": [-1, -1, 0.5][:axes], "max": [11, 3, 2][:axes]}
    stated = multirotors(*lanes, dimension=axes, flight_time={"max": 8.1}, bounds=bounds)
    result = checked(stated, flight(0), flight(2), decimals=3)
    assert result.safe and "t = 0 is at 4." in str(result)
    assert broken(checked(stated, flight(0), flight(2, pad=-1.5), decimals=3)) == {"separation"}
    assert "flight_time" in broken(checked(stated, flight(0), flight(2), decimals=3, begins=3))


def test_any_assignment_of_goals_but_each_only_once(checked):
    goals, times = [place(10, 2), place(10, 0)], clock(10)
    stated = multirotors((place(0, 0), None), (place(0, 2), None), goals=goals, after_arrival="leave")
    assert checked(stated, *((times, glide(times, (0, y), (10, y))) for y in (0, 2))).safe
    late = clock(10, 16)
    assert broken(
        checked(stated, (times, glide(times, (0, 0), (10, 0))), (late, glide(late, (0, 2), (10, 0), 16)))
    ) == {"goal"}
