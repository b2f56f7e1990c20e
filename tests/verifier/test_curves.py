import numpy as np
import pytest
from scipy.interpolate import PPoly, make_interp_spline

from dpddp_ray.mission import load_mission
from dpddp_ray.verifier.curves import Curve, verify_curves
from tests.builders import multirotors, place


def line(*rows):
    rows = np.array(rows, dtype=float)
    return Curve(rows[:, 0], rows[:, 1:])


def found(verdict):
    return {finding.promise: finding for finding in verdict.promises}


def random_spline(random, degree):
    times = np.append(0, np.cumsum(random.uniform(0.5, 2, 11)))
    times *= 10 / times[-1]
    spline = make_interp_spline(times, random.uniform(-4, 4, (12, 3)), k=degree)
    pieces = [PPoly.from_spline((spline.t, column, degree)) for column in spline.c.T]
    real = np.diff(pieces[0].x) > 0
    coefficients = np.array([each.c[::-1, real] for each in pieces]).transpose(2, 0, 1)
    return spline, Curve.of_pieces(np.diff(pieces[0].x)[real], coefficients)


@pytest.mark.parametrize("seed", range(6))
def test_the_worst_distances_are_those_of_dense_sampling(seed):
    random = np.random.default_rng(seed)
    splines, curves = zip(*(random_spline(random, degree) for degree in (1, 3, 7, 7)), strict=True)
    agents = [(place(20 * index, 20, 0), place(20 * index, 30, 0)) for index in range(4)]
    ball = {"shape": "sphere", "center": [1, 0, 0], "radius": 0.3}
    mission = load_mission(multirotors(*agents, dimension=3, obstacles=[ball], separation=0.01))
    clock = np.linspace(0, 10, 100_001)
    paths = np.array([spline(clock) for spline in splines])
    assert np.allclose(curves[2].at(clock), paths[2], atol=1e-8)
    closest = min(np.linalg.norm(paths[i] - paths[j], axis=1).min() for i in range(4) for j in range(i))
    clearance = np.linalg.norm(paths - [1, 0, 0], axis=2).min() - 0.3
    findings = found(verify_curves(mission, curves))
    assert closest - 1e-3 < findings["separation"].worst <= closest + 1e-9
    assert clearance - 1e-3 < findings["clearance"].worst <= clearance + 1e-9


def test_a_collision_between_two_points_is_found():
    mission = load_mission(multirotors((place(-5, 0), place(5, 0)), (place(0, -5), place(0, 5))))
    verdict = verify_curves(mission, [line((0, -5, 0), (10, 5, 0)), line((0, 0, -5), (10, 0, 5))])
    (finding,) = verdict.violations
    assert (finding.promise, finding.worst, finding.time) == ("separation", 0, pytest.approx(5))


def test_the_floor_holds_only_from_the_start_to_the_arrival():
    bounds = {"min": [-1, -1, 0.5], "max": [9, 1, 2]}
    mission = load_mission(multirotors((place(0, 0, 1), place(8, 0, 1)), dimension=3, bounds=bounds))
    hop = [line((0, 0, 0, 0), (2, 0, 0, 3), (10, 8, 0, 3), (12, 8, 0, 0))]
    assert verify_curves(mission, hop, arrivals=[10], altitude=2, begins=2).safe
    assert not found(verify_curves(mission, hop, arrivals=[10], altitude=2))["bounds"].kept
    assert not found(verify_curves(mission, hop, altitude=2, begins=2))["goal"].kept


def test_obstacles_move_on_the_missions_clock():
    crossing = {"shape": "circle", "radius": 0.5, "center": [5, -5], "velocity": [0, 1]}
    mission = load_mission(multirotors((place(0, 0), place(10, 0)), obstacles=[crossing]))
    late = [line((0, 0, 0), (4, 0, 0), (14, 10, 0))]
    assert verify_curves(mission, late).safe
    assert found(verify_curves(mission, late, begins=4))["clearance"].time == pytest.approx(9, abs=0.01)
