"""Files keep their vehicles' limits from the ground to the ground, as the users' own tools compute them."""

import io
import zipfile

import numpy as np
import pytest

from dpddp_ray.errors import InputError
from dpddp_ray.mission import load_mission
from dpddp_ray.results.export import NotSafeError, export_plan
from dpddp_ray.results.export.limits import Rates
from experiments.random_missions.simulation import obstacle_distance
from tests.builders import agent, document
from tests.results.drawn import eventful_plan, overflight_plan, plan_of
from tests.results.export.test_export import ZURICH, assert_kept_apart, polynomials, straight
from tests.verifier.truth import flown

TIMED = pytest.mark.parametrize("to", ["crazyswarm", "skybrush"])
GROUND = {"takeoff": True, "land": True}
QUAD = {"model": "multirotor_3d", "max_speed": 2, "max_acceleration": 1}


def at(x, y, z):
    return {"x": x, "y": y, "z": z}


def hops(starts, move=(4, 0, 0), vehicle=QUAD, **changes):
    """Each speeds up for 2 s and slows down for 2 s."""
    agents = [{"start": at(*start), "goal": at(*np.add(start, move).tolist())} for start in starts]
    typed = document(vehicle=vehicle, agents=agents, separation=0.5, after_arrival="stay") | changes
    mission, push = load_mission(typed), np.array(move) / 4
    return plan_of(mission, flown(mission, *[([0, 2, 4], [push, -push])] * len(starts)))


def jerky():
    """It reaches all its limits: on jerk, acceleration, speed and climb."""
    vehicle = QUAD | {"max_jerk": 2, "max_speed": 1, "max_vertical_speed": {"up": 0.6, "down": 0.3}}
    agents = [{"start": at(0, 0, 1), "goal": at(2, 0, 2.5)}]
    mission = load_mission(document(vehicle=vehicle, agents=agents, separation=1))
    jerks = np.outer([2, 0, -2, 0, -2, 0, 2], [0.8, 0, 0.6])
    return plan_of(mission, flown(mission, ([0, 0.5, 1, 1.5, 2.5, 3, 3.5, 4], jerks)))


def table(folder, name):
    text = zipfile.ZipFile(folder / "skybrush.zip").read(f"{name}.csv")
    return np.loadtxt(io.BytesIO(text), delimiter=",", skiprows=1)


def in_studio(rows, fps, resample=True):
    """Velocities and accelerations. The importer puts linear keys on frames, and the scene begins at rest."""
    times, points = rows[:, 0] / 1000, rows[:, 1:4]
    if resample:
        frames = np.arange(times[0], times[-1], 1 / fps)
        times, points = frames, np.column_stack([np.interp(frames, times, axis) for axis in points.T])
    keys = np.round(times * fps)
    points = np.column_stack([np.interp(np.arange(-2, keys[-1] + 3), keys, axis) for axis in points.T])
    return np.diff(points, axis=0) * fps, np.diff(points, 2, axis=0) * fps**2


def motion(folder, to, name, seconds):
    """Positions, velocities, accelerations and jerks."""
    if to == "crazyswarm":
        return [polynomials(folder / f"{name}.csv", np.arange(0, seconds, 1 / 200), order)[:, :3] for order in range(4)]
    rows = table(folder, name)
    assert rows[-1, 0] < 1000 * seconds
    points = np.column_stack([np.interp(np.arange(0, 1000 * seconds, 40), rows[:, 0], axis) for axis in rows.T[1:4]])
    return [np.diff(points, order, axis=0) * 25**order for order in range(4)]


def peak(vectors):
    return np.linalg.norm(vectors, axis=1).max()


@pytest.mark.parametrize("fps", [24, 25, 30])
@pytest.mark.parametrize(("limit", "most"), [(2, 1.03), (1.001, 1.001), (1, 1.001)])
def test_studio_finds_the_acceleration_of_the_plan(fps, limit, most, tmp_path):
    export_plan(hops([(0, 0, 3)], vehicle=QUAD | {"max_acceleration": limit}), tmp_path, {"to": "skybrush"})
    velocities, accelerations = in_studio(table(tmp_path, "uav1"), fps)
    assert 1.9 < peak(velocities) <= 2 and 0.999 < peak(accelerations) <= most


def test_samples_on_the_frames_need_no_resampling(tmp_path):
    export_plan(hops([(0, 0, 3)]), tmp_path, {"to": "skybrush", "fps": "24"})
    assert peak(in_studio(table(tmp_path, "uav1"), 24, resample=False)[1]) == pytest.approx(1, abs=1e-5)


@TIMED
def test_a_flight_that_arrives_with_speed_left_comes_to_rest(to, tmp_path):
    agents = [{"start": at(0, 0, 1), "goal": at(3.99, 0, 1)}]
    mission = load_mission(document(vehicle=QUAD, agents=agents, separation=1, goal_tolerance={"speed": 0.2}))
    export_plan(plan_of(mission, flown(mission, ([0, 2, 3.85], [(1, 0, 0), (-1, 0, 0)]))), tmp_path, {"to": to})
    points, velocities, accelerations, _ = motion(tmp_path, to, "uav1", 6)
    assert peak(accelerations) <= 1.001 and peak(velocities[-1:]) < 1e-3
    assert points[-1] == pytest.approx([3.989, 0, 1], abs=0.01)


@TIMED
def test_vertical_speed_and_jerk_hold_from_the_ground_to_the_ground(to, tmp_path):
    export_plan(jerky(), tmp_path, {"to": to} | GROUND)
    points, velocities, accelerations, jerks = motion(tmp_path, to, "uav1", 30)
    assert points[[0, -1]] == pytest.approx(np.array([[0, 0, 0], [2, 0, 0]]), abs=0.01)
    assert velocities[:, 2].min() >= -0.3 and 0.59 < velocities[:, 2].max() <= 0.6 + 1e-6
    assert peak(velocities) <= 1 + 1e-6 and peak(accelerations) <= 1.001 and peak(jerks) <= 2 + 1e-3
    if to == "crazyswarm":  # no jumps between its pieces
        assert peak(np.diff(accelerations, axis=0)) <= 2.02 / 200 and peak(np.diff(points, axis=0)) <= 1.01 / 200


def test_bounds_on_rates_enclose_those_of_random_polynomials():
    random = np.random.default_rng(0)
    for _ in range(20):
        seconds, terms = random.uniform(0.1, 2, 1), random.normal(size=(1, 3, 8))
        rates = (np.polynomial.polynomial.polyder(terms[0].T, order) for order in (1, 2, 3))
        v, a, j = (np.polynomial.polynomial.polyval(np.linspace(0, seconds[0], 2000), rate).T for rate in rates)
        truth = np.array([peak(v), max(v[:, 2].max(), 0), max(-v[:, 2].min(), 0), peak(a), peak(j)])
        bounds = np.array(Rates.of_pieces(seconds, terms))
        assert (truth <= bounds * (1 + 1e-9)).all() and (bounds <= 1.02 * truth + 0.01 * truth[0]).all()


@TIMED
@pytest.mark.parametrize(
    "build",
    [
        lambda: hops([(0, 0, 1), (0, 0, 2), (0, 0, 3)], separation={"horizontal": 0.5, "vertical": 0.9}),
        lambda: hops([(0, 0, 3), (0, 2, 1)], obstacles=[{"shape": "box", "center": [2, 0, 1], "size": [6, 1, 2]}]),
        lambda: overflight_plan(0.7, 0.6),
        lambda: eventful_plan(spatial=True, pad=True, obstacles=[]),
        lambda: eventful_plan(pad=True, obstacles=[]),
    ],
    ids=["stacked", "over a roof", "downwash", "one pad in turn", "planar"],
)
def test_teams_take_off_and_land_apart_and_fly_their_plan_in_between(to, build, tmp_path):
    plan = build()
    notes = export_plan(plan, tmp_path, {"to": to} | GROUND)
    begins, planar = float(notes.split("begins=")[1].split()[0]), plan.mission.dimension == 2
    team = [motion(tmp_path, to, task.name, 40) for task in plan.mission.agents]
    assert_kept_apart(plan.mission, [points for points, *_ in team])
    for task, flight, (points, *rates) in zip(plan.mission.agents, plan.flights, team, strict=True):
        assert points[[0, -1], 2] == pytest.approx(0, abs=1e-4) and points[:, 2].min() > -1e-4
        assert peak(rates[0]) <= task.vehicle.envelope.top_speed
        assert peak(rates[1]) <= task.vehicle.envelope.acceleration * 1.001
        passed = points[np.round((begins + flight.times) * len(points) / 40).astype(int)]
        assert passed[:, :2] == pytest.approx(flight.states[:, :2], abs=0.05)
        assert passed[:, 2] == pytest.approx(1 if planar else flight.states[:, 2], abs=0.05)


@pytest.mark.parametrize("settings", [{"to": "crazyswarm"}, {"to": "skybrush"}, ZURICH | {"altitude": 0}])
def test_a_start_with_no_way_up_is_refused(settings, tmp_path):
    floor = {"shape": "box", "center": [0, 0, 1], "size": [200, 200, 1]}
    assert obstacle_distance(floor, np.array([[0.0, 0, 3]])) > 1
    with pytest.raises(NotSafeError, match=r"(?s)no safe take-off was found for uav1.*obstacles\[0\]"):
        export_plan(hops([(0, 0, 3)], obstacles=[floor]), tmp_path, settings | {"takeoff": "true"})
    with pytest.raises(NotSafeError, match="2 m below the ground"):
        export_plan(hops([(0, 0, 3)]), tmp_path, settings | {"land": "yes", "altitude": -5})
    assert not list(tmp_path.iterdir())


@TIMED
@pytest.mark.parametrize("speeds", [(0.6, 0.6, 0.6), (0, 0.6, 0)])
def test_a_rover_that_changes_speed_in_an_instant_is_refused(to, speeds, tmp_path):
    rover = {"model": "unicycle", "speed": {"min": -0.3, "max": 0.6}, "max_turn_rate": 1.5}
    mission = load_mission(document(vehicle=rover, separation=0.6, agents=[agent("a", (0, 0, 0), (sum(speeds), 0))]))
    plan = plan_of(mission, flown(mission, ([0, 1, 2, 3], [(0, speed) for speed in speeds])))
    with pytest.raises(NotSafeError, match="cannot fly this unicycle's plan: the acceleration of a reaches"):
        export_plan(plan, tmp_path, {"to": to})
    with pytest.raises(InputError, match="these drive"):
        export_plan(plan, tmp_path, ZURICH | GROUND)
    assert not list(tmp_path.iterdir())


def test_a_vehicle_that_cannot_stop_is_never_made_to(tmp_path):
    mission = load_mission(document(agents=[agent("a", (0, 0, 0), (30, 0)), agent("b", (0, 50, 0), (60, 50))]))
    with pytest.raises(NotSafeError, match="cannot stop and wait: a"):
        export_plan(plan_of(mission, flown(mission, 1, 2)), tmp_path, {"to": "skybrush"})
    with pytest.raises(NotSafeError, match="only multirotors take off"):
        export_plan(straight("a"), tmp_path, {"to": "crazyswarm"} | GROUND)
    assert not list(tmp_path.iterdir())
    assert "start and end in motion: a" in export_plan(straight("a"), tmp_path, {"to": "skybrush"})
    rows = table(tmp_path, "a")
    assert np.diff(rows[:, 1]) / np.diff(rows[:, 0]) == pytest.approx(0.03)
