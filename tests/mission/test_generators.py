import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from dpddp_ray.errors import InputError
from dpddp_ray.mission import load_mission, mission_from_config, refuse_impossible
from dpddp_ray.mission.generators import GENERATORS, line, ring
from dpddp_ray.mission.impossible.geometry import signed_distance
from dpddp_ray.mission.transform import moved, perturbed
from tests.builders import EXAMPLES, document, scenario


@pytest.mark.parametrize("name", GENERATORS)
def test_a_generator_is_seeded_and_gives_possible_missions_of_any_size(name):
    config = yaml.safe_load((EXAMPLES / f"{name}.yaml").read_text())
    for count in (1, 2, 3, 7, 128):
        mission = mission_from_config(config | {"count": count, "seed": count})
        assert len(mission.agents) == count
        refuse_impossible(mission)
    assert GENERATORS[name](9, 1) == GENERATORS[name](9, 1) != GENERATORS[name](9, 2)


@pytest.mark.parametrize(("generated", "number"), [(line(20), 4), (ring(16), 3)], ids=["line", "ring"])
def test_at_the_papers_size_a_generator_gives_the_papers_scenario(generated, number):
    assert load_mission(generated | {"name": f"scenario{number}"}).document == scenario(number).document


def test_a_generators_settings_are_checked_and_mission_keys_replace_its_own():
    assert mission_from_config({"generator": "line", "count": 3, "separation": 8}).separation == 8
    with pytest.raises(InputError, match=r"(?s)did you mean 'line'.*count: must be at least 1"):
        mission_from_config({"generator": "lines", "count": 0})


def test_a_moved_mission_keeps_each_distance_to_an_obstacle():
    mission = load_mission(EXAMPLES / "multirotor.yaml")
    other = load_mission(moved(mission.document, 70, (100, -30)))
    before, after = (np.array([task.start[:2] for task in each.agents]) for each in (mission, other))
    assert_allclose(after @ [1, 1j], before @ [1, 1j] * np.exp(1j * np.radians(70)) + 100 - 30j)
    for ours, theirs in zip(mission.obstacles, other.obstacles, strict=True):
        assert_allclose(signed_distance(ours, before), signed_distance(theirs, after))


def test_turned_bounds_leave_exactly_the_same_room():
    mission = load_mission(moved(document(bounds={"min": [0, -20], "max": [300, 40]}), 30, (0, 0)))
    points = np.random.default_rng(0).uniform((-10, -30), (310, 50), (2000, 2))
    turned = (points @ [1, 1j] * np.exp(1j * np.radians(30))).view(float).reshape(-1, 2)
    clear = np.min([signed_distance(wall, turned) for wall in mission.obstacles], axis=0) >= mission.clearance
    assert (clear == ((points >= (0, -20)) & (points <= (300, 40))).all(axis=1)).all()
    assert ((turned[clear] >= mission.bounds[0]) & (turned[clear] <= mission.bounds[1])).all()


def test_perturbing_moves_only_the_starts_and_leaves_the_original_alone():
    mission = scenario(1)
    other = load_mission(perturbed(mission.document, 3, 0.1))
    assert mission.document == scenario(1).document
    for ours, theirs in zip(mission.agents, other.agents, strict=True):
        assert 0 < np.abs(ours.start - theirs.start).max() <= 0.1
        assert (ours.goal == theirs.goal).all()


def test_a_vehicle_without_a_model_amends_the_generated_one():
    def vehicle(**typed):
        return mission_from_config({"generator": "show", "count": 4, "vehicle": typed}).document["vehicle"]

    assert vehicle(max_jerk=5) == {"model": "multirotor_3d", "max_speed": 4, "max_acceleration": 2, "max_jerk": 5}
    with pytest.raises(InputError, match="max_speed: missing"):
        vehicle(model="multirotor_3d", max_jerk=5)
