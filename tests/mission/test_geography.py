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


def geodetic(x, y):
    lon, lat = pyproj.Proj(proj="aeqd", lat_0=ZURICH["lat"], lon_0=ZURICH["lon"], ellps="WGS84")(x, y, inverse=True)
    return {"lat": lat, "lon": lon}


def test_every_place_may_give_lat_and_lon():
    agents = [
        {"start": geodetic(1, 2), "via": [geodetic(30, -4)], "goal": geodetic(50, 60)},
        {"start": {"x": 9, "y": 9}},
    ]
    obstacles = [
        {"shape": "circle", "center": geodetic(-20, 5), "radius": 1},
        {"shape": "polygon", "points": [geodetic(0, 80), [10, 80], geodetic(0, 90)]},
    ]
    mission = load_mission(document(origin=ZURICH, agents=agents, goals=[geodetic(-7, 8)], obstacles=obstacles))
    places = [*(task.stops for task in mission.agents), *(obstacle.outline for obstacle in mission.obstacles)]
    truth = [(1, 2), (30, -4), (50, 60), (9, 9), (-7, 8), (-20, 5), (0, 80), (10, 80), (0, 90)]
    assert np.vstack(places) == pytest.approx(np.array(truth), abs=1e-6)
    assert load_mission(mission.document).document == mission.document


def test_tables_may_give_lat_and_lon(tmp_path):
    row = "{lat:.11f};{lon:.11f}".format
    (tmp_path / "a.csv").write_text(
        f"start_lat;start_lon;goal_x;goal_y\n{row(**geodetic(1, 2))};5;6\n".replace(".", ",")
    )
    (tmp_path / "b.csv").write_text("start_x,start_y\n0,0\n")
    (tmp_path / "g.csv").write_text(f"Lat;Lon\n{row(**geodetic(-7, 8))}\n")
    own = load_mission(document(origin=ZURICH, agents=tmp_path / "a.csv"))
    taken = load_mission(document(origin=ZURICH, agents=tmp_path / "b.csv", goals=tmp_path / "g.csv"))
    assert own.agents[0].stops == pytest.approx(np.array([(1, 2), (5, 6)]), abs=1e-5)
    assert taken.agents[0].stops[1] == pytest.approx([-7, 8], abs=1e-5)


@pytest.mark.parametrize(
    ("origin", "start", "message"),
    [
        (None, ZURICH, r"origin: missing; .* such as origin: \{lat: 47\.39770"),
        (ZURICH, {"lat": 8.5456, "lon": 47.3977}, r"start: it lies 5,\d+ km .* swapped"),
        (ZURICH, {"lat": 47.3977, "lon": -8.5456}, "check the signs"),
        (ZURICH, {"x": 3, "lon": 8.5}, "give x and y, or lat and lon, but not x and lon"),
        (ZURICH, {"lat": 47.4}, r"start\.lon: missing"),
    ],
)
def test_a_wrong_place_is_one_problem(origin, start, message):
    with pytest.raises(InputError, match=message) as refusal:
        load_mission(document(origin=origin, agents=[{"start": start, "goal": ZURICH}]))
    assert len(refusal.value.problems) == 1
