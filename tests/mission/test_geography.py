import numpy as np
import pyproj
import pytest
import yaml

from dpddp_ray.errors import InputError
from dpddp_ray.mission import Origin, load_mission, mission_yaml
from dpddp_ray.mission.geography import to_geodetic, to_local

ZURICH = {"lat": 47.3977, "lon": 8.5456}


def document(**keys):
    vehicle = {"model": "multirotor_2d", "max_speed": 4, "max_acceleration": 2}
    agents = [{"start": {"x": 0, "y": 0}, "goal": {"x": 30, "y": 0}}]
    return {"vehicle": vehicle, "separation": 1, "agents": agents} | keys


@pytest.mark.parametrize(("lat", "lon"), [(47.4, 8.5), (-33.9, 151.2), (0, 179.999), (85, -70)])
def test_both_ways_agree_with_the_azimuthal_equidistant_projection(lat, lon):
    points = np.random.default_rng(0).uniform(-50_000, 50_000, (50, 2))
    truth = np.column_stack(
        pyproj.Proj(proj="aeqd", lat_0=lat, lon_0=lon, ellps="WGS84")(*points.T, inverse=True)[::-1]
    )
    assert to_geodetic(Origin(lat, lon), points) == pytest.approx(truth, abs=1e-10)
    assert to_local(Origin(lat, lon), truth) == pytest.approx(points, abs=1e-6)


def test_the_origin_is_stored():
    assert load_mission(document()).origin is None
    stored = yaml.safe_load(mission_yaml(load_mission(document(origin=ZURICH))))
    assert load_mission(stored).origin == Origin(47.3977, 8.5456)


def test_a_swapped_origin_is_refused():
    with pytest.raises(InputError, match=r"origin\.lat: .* swapped"):
        load_mission(document(origin={"lat": 151.2, "lon": -33.9}))
