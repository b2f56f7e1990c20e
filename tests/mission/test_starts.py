import pytest

from dpddp_ray import InputError, load_mission
from tests.builders import multirotors, place


def mission(**velocity):
    document = multirotors((place(0, 0, 5, **velocity), place(9, 0, 5)), dimension=3)
    document["vehicle"]["max_vertical_speed"] = {"up": 3, "down": 1.5}
    return load_mission(document)


@pytest.mark.parametrize("velocity", [{"vz": 3}, {"vz": -1.5}, {"vx": 4}])
def test_a_start_may_be_at_a_limit(velocity):
    assert abs(mission(**velocity).agents[0].velocity).max() == abs(*velocity.values())


@pytest.mark.parametrize(
    ("velocity", "message"),
    [
        ({"vz": 3.1}, "speed upwards, 3.1 m/s, .* 3 m/s"),
        ({"vz": -2}, "speed downwards, 2 m/s, .* 1.5 m/s"),
        ({"vx": 3, "vz": 3}, "speed, 4.24264 m/s, .* 4 m/s"),
    ],
)
def test_a_start_over_a_limit_is_refused(velocity, message):
    with pytest.raises(InputError, match=rf"agents\[0\].start: its {message}"):
        mission(**velocity)
