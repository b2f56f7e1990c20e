"""`max_vertical_speed` and `max_jerk`, from the file to a replan, against closed forms and the dense simulation."""

from functools import cache

import numpy as np
import pytest

from dpddp_ray import Flight, InputError, load_mission, plan, replan, verify
from dpddp_ray.mission import mission_yaml
from dpddp_ray.mission.transform import scaled
from experiments.random_missions.simulation import Motion, broken_promises, motions
from tests.builders import multirotors, place

QUAD = {
    "model": "multirotor_3d",
    "max_speed": 4,
    "max_acceleration": 2,
    "max_vertical_speed": {"up": 2, "down": 1},
    "max_jerk": 4,
}


def quads(*agents, vehicle=(), **changes):
    return multirotors(*agents, dimension=3, **changes) | {"vehicle": QUAD | dict(vehicle)}


CROSSING = quads(
    (place(0, 0, 1), place(20, 0, 9)),
    (place(20, 0, 9, vx=-2), place(0, 0, 1)),
    (place(10, -8, 5), place(10, 8, 5), {"start_time": 1, "via": [place(12, 5, 5, within=0.3, hold=1)]}),
    (place(0, 30, 1), place(2, 30, 1)),
    after_arrival="stay",
)


@cache
def crossing():
    return plan(load_mission(CROSSING))


def assert_flyable(result):
    stored = load_mission(result.mission.document)
    assert result.safe and broken_promises(stored, motions(stored, result.flights)) == []


def test_a_crossing_keeps_the_limits_and_starts_and_ends_without_acceleration():
    assert_flyable(crossing())
    states = crossing().mission.agents[0].vehicle.states
    columns = [states.index(name) for name in ("ax", "ay", "az")]
    for flight in crossing().flights:
        np.testing.assert_allclose(flight.states[[0, -1]][:, columns], 0, atol=1e-9)


@pytest.mark.parametrize(
    ("goal", "quickest"),
    [
        (place(30, 0, 20), 30 / 4 + 4 / 2 + 2 / 4),
        (place(0, 0, 40), 20 / 2 + 2 / 2 + 2 / 4),
        (place(0, 0, 0), 20 / 1 + 1 / 2 + 2 / 4),
    ],
)
def test_a_lone_flight_is_nearly_as_quick_as_the_seven_phase_profile(goal, quickest):
    result = plan(load_mission(quads((place(0, 0, 20), goal), cost={"time": 100, "control": 0.001})))
    assert_flyable(result)
    assert 0.97 * quickest < result.flights[0].duration < 1.08 * quickest


def test_a_replan_is_continuous_in_acceleration_even_for_an_agent_that_had_parked():
    first, second, late, parked = CROSSING["agents"]
    at = crossing().flights[3].arrival + 0.5
    changed = [first | {"goal": place(20, 6, 9)}, second, late, parked | {"goal": place(2, 34, 2)}]
    new = replan(crossing(), load_mission(CROSSING | {"agents": changed}), at=at)
    assert_flyable(new)
    assert new.flights[3].arrival > at and verify(load_mission(new.mission.document), new.flights).safe


def pulses(axis, jerk, seconds, steps=(1, -2, 1)):
    """The limits that a flight along one axis breaks. Its speed peaks between two rows, at twice what they list."""
    times, jerks = seconds * np.cumsum([0.0, *np.abs(steps)]), jerk * np.sign(steps)
    controls = {f"j{each}": jerks * (each == axis) for each in "xyz"}
    motion = Motion(QUAD, place(0, 0, 0), times, controls)
    states = np.hstack([motion.derivative(order)(times) for order in range(3)])
    mission = load_mission(quads((place(0, 0, 0), place(*states[-1, :3].tolist())), flight_time={"min": 0.01}))
    verdict = verify(mission, [Flight(times, states, np.column_stack(list(controls.values())))])
    assert verdict.safe == (not broken_promises(mission, [motion]))
    return {entry.subject or entry.promise for entry in verdict.violations}


@pytest.mark.parametrize(
    ("flight", "broken"),
    [
        (("z", 1.99, 1), set()),
        (("z", 2.01 / 4, 2), {"climb_rate"}),
        (("x", 2.01, 1), {"acceleration"}),
        (("z", -0.99, 1), set()),
        (("z", -1.01, 1), {"sink_rate"}),
        (("x", 4.01, 0.2), {"jerk", "jx"}),
        (("x", 0.1, 0.5, (1, -2)), {"goal_acceleration"}),
    ],
)
def test_the_verifier_draws_the_line_at_each_limit(flight, broken):
    assert pulses(*flight) == broken


@pytest.mark.parametrize("vertical", [1.5, {"up": 3, "down": 1.5}])
def test_the_limits_survive_a_file_and_a_change_of_scale(vertical, tmp_path):
    mission = load_mission(quads((place(0, 0, 0), place(9, 0, 0)), vehicle={"max_vertical_speed": vertical}))
    (tmp_path / "again.yaml").write_text(mission_yaml(mission))
    assert load_mission(tmp_path / "again.yaml").document["vehicle"] == QUAD | {"max_vertical_speed": vertical}
    envelope = load_mission(scaled(mission.document, 2)).agents[0].vehicle.envelope
    assert (envelope.sink_rate, envelope.jerk) == (3, 8)


@pytest.mark.parametrize(
    ("vehicle", "message"),
    [
        ({"max_jerk": 0}, "vehicle.max_jerk: .*above 0"),
        ({"max_vertical_speed": -1}, "vehicle.max_vertical_speed: must be above 0"),
        ({"max_vertical_speed": {"up": 1}}, "vehicle.max_vertical_speed.down: missing"),
        ({"max_vertical_speed": "fast"}, "vehicle.max_vertical_speed: expected a number"),
        ({"model": "multirotor_2d"}, "vehicle.max_vertical_speed: unknown key"),
    ],
)
def test_wrong_limits_are_refused(vehicle, message):
    with pytest.raises(InputError, match=message):
        load_mission(quads((place(0, 0, 0), place(9, 0, 0)), vehicle=vehicle))


@pytest.mark.parametrize(("rise", "possible"), [(15, True), (-15, False)])
def test_a_descent_that_cannot_be_made_in_time_is_refused(rise, possible):
    mission = load_mission(quads((place(0, 0, 20), place(0, 0, 20 + rise)), flight_time={"max": 12}))
    if possible:
        assert_flyable(plan(mission))
    else:
        with pytest.raises(InputError, match="impossible: uav1"):
            plan(mission)
