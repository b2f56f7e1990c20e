"""`separation: {horizontal, vertical}`, from the file to the exports, against the ellipsoid's own formula."""

import re
from itertools import combinations

import numpy as np
import pytest

from dpddp_ray.cli import main
from dpddp_ray.cli.command import Command
from dpddp_ray.cli.config import compose
from dpddp_ray.errors import InputError
from dpddp_ray.mission import load_mission, mission_from_config, mission_yaml
from dpddp_ray.mission.impossible import impossibilities
from dpddp_ray.mission.transform import moved
from dpddp_ray.results.export import NotSafeError, export_plan
from dpddp_ray.results.folder import save_plan
from dpddp_ray.verifier import verify
from experiments.random_missions.simulation import broken_promises, motions
from tests.builders import EXAMPLES, document
from tests.results.drawn import overflight_plan
from tests.verifier.truth import finding, simulate

QUAD = {"model": "multirotor_3d", "max_speed": 2, "max_acceleration": 1}
PLANE = {"model": "fixed_wing", "speed": 1.5, "max_turn_rate": 1, "max_climb_deg": 30}


def quads(starts, goals, horizontal, vertical, **changes):
    def place(point):
        return dict(zip("xyz", map(float, point), strict=True))

    agents = [{"start": place(start), "goal": place(goal)} for start, goal in zip(starts, goals, strict=True)]
    return document(vehicle=QUAD, agents=agents, separation={"horizontal": horizontal, "vertical": vertical}, **changes)


def test_defaults_follow_the_horizontal_separation_and_the_file_loads_again(tmp_path):
    typed = quads([(0, 0, 0)], [(90, 0, 0)], 0.4, 1)
    mission, sphere = load_mission(typed), load_mission(typed | {"separation": 0.4})
    assert (mission.separation, mission.downwash, sphere.downwash) == (0.4, 2.5, 1)
    assert mission.document | {"separation": 0.4} == sphere.document
    (tmp_path / "again.yaml").write_text(mission_yaml(mission))
    assert load_mission(tmp_path / "again.yaml").document == mission.document


def test_a_flat_mission_ignores_the_vertical_separation():
    mission = load_mission(document(separation={"horizontal": 10, "vertical": 1}))
    assert not mission.has_downwash and mission.to_sphere.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("typed", "problem"),
    [
        ("{horizontal: 1}", "1: separation.vertical: missing; it is required"),
        ("\n  horizontal: 1\n  vertical: 0", "3: separation.vertical: must be above 0, not 0"),
        ("{horizontal: 1, verticle: 2}", "1: separation.verticle: unknown key; did you mean 'vertical'?"),
        ("{horizontal: wide, vertical: 2}", "1: separation.horizontal: expected a number, not 'wide'"),
        ("{horizontal: 1, vertical: .inf}", "1: separation.vertical: must be a finite number"),
        ("[1, 2]", "1: separation: expected a number or {horizontal: ..., vertical: ...}, not a list"),
        ("-1", "1: separation: must be above 0, not -1"),
    ],
)
def test_a_wrong_separation_is_one_problem_with_its_line(tmp_path, typed, problem):
    rest = re.sub(r"separation:.*\n", "", (EXAMPLES / "indoor.yaml").read_text())
    (tmp_path / "m.yaml").write_text(f"separation: {typed}\n{rest}")
    with pytest.raises(InputError) as caught:
        load_mission(tmp_path / "m.yaml")
    (found,) = caught.value.problems
    assert f"m.yaml:{problem}" in found


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("mission=indoor mission.separation.vertical=0.8", (0.4, 2)),
        ("mission=indoor mission.separation=0.5", (0.5, 1)),
        ("mission=mixed mission.separation.horizontal=2 mission.separation.vertical=1", (2, 0.5)),
        ("mission=line mission.separation={horizontal:8,vertical:16}", (8, 2)),
    ],
)
def test_overrides(words, expected):
    mission = mission_from_config(compose(Command(overrides=words.split()))["mission"])
    assert (mission.separation, mission.downwash) == expected


def test_turned_bounds_keep_the_ellipsoid():
    assert load_mission(moved(load_mission(EXAMPLES / "indoor.yaml").document, 30, (5, 5))).downwash == 0.7 / 0.4


@pytest.mark.parametrize("vertical", [0.3, 1, 2.5])
def test_starts_are_refused_just_inside_the_ellipsoid(vertical):
    radii = np.array([1, 1, vertical])
    for offset in np.random.default_rng(0).normal(0, 0.6, (60, 3)) * radii:
        reasons = impossibilities(load_mission(quads([(0, 0, 0), offset], [(9, 0, 0), (0, 9, 0)], 1, vertical)))
        assert bool(reasons) == (np.linalg.norm(offset / radii) < 1)


@pytest.mark.parametrize("vertical", [0.4, 1, 2.5])
def test_goals_are_refused_only_if_no_places_within_their_tolerance_will_do(vertical):
    rng, radii = np.random.default_rng(1), np.array([1, 1, vertical])
    misses = rng.normal(size=(20_000, 3))
    misses *= 2 * 0.05 / np.linalg.norm(misses, axis=1, keepdims=True)
    for direction in rng.normal(size=(80, 3)):
        goal = direction / np.linalg.norm(direction) * radii * rng.uniform(0.6, 1)
        typed = quads([(9, 0, 0), (0, 9, 0)], [(0, 0, 0), goal], 1, vertical, after_arrival="stay")
        best = np.linalg.norm((goal + misses) / radii, axis=1).max()
        assert best < 1 if impossibilities(load_mission(typed)) else best > 0.96


def test_a_refusal_gives_both_distances():
    (reason,) = impossibilities(load_mission(quads([(0, 0, 0), (0.1, 0, 0.5)], [(9, 0, 0), (0, 9, 0)], 0.3, 0.6)))
    assert "0.1 m apart horizontally and 0.5 m vertically, inside the separation of 0.3 m horizontally" in reason


@pytest.mark.parametrize("seed", range(24))
def test_the_verifier_agrees_with_dense_samples_of_all_pairs(seed):
    """From crowded to so sparse that the search for close pairs alone decides which pair is the tightest."""
    rng = np.random.default_rng(seed)
    radii = np.array([1, 1, (0.2, 0.7, 2.5, 12)[seed % 4]])
    starts = rng.uniform(-1, 1, (9, 3)) * radii * (2, 5, 40)[seed % 3]
    typed = quads(starts, starts, *radii[1:], after_arrival=str(rng.choice(["leave", "stay"])), steps=10)
    for entry in typed["agents"][::3]:
        entry["vehicle"], entry["start"]["heading_deg"] = PLANE, rng.uniform(-180, 180)
    mission, flights, solutions = load_mission(typed), [], []
    for task in mission.agents:
        controls = rng.uniform(*task.vehicle.control_range, (3, len(task.vehicle.controls)))
        flight, solution = simulate(task, np.append(0, np.cumsum(rng.uniform(0.2, 2, 3))), controls)
        flights.append(flight)
        solutions.append(solution)
    ends = [flight.duration for flight in flights]
    clock = np.union1d(np.linspace(0, max(ends), 20_001), ends)
    paths = [at(np.minimum(clock, at.t_max))[:3].T for at in solutions]
    sampled = {}
    for i, j in combinations(range(len(paths)), 2):
        offsets = (paths[i] - paths[j])[mission.stay | (clock <= min(ends[i], ends[j]))]
        sampled[f"uav{i + 1}", f"uav{j + 1}"] = np.linalg.norm(offsets / radii, axis=1).min()

    verdict = verify(mission, flights)
    violations = [entry for entry in verdict.violations if entry.promise == "separation"]
    assert {entry.agents for entry in violations} == {pair for pair, ratio in sampled.items() if ratio < 1}
    tightest = finding(verdict, "separation")
    assert tightest.worst / tightest.limit <= min(sampled.values()) + 1e-8
    for entry in (tightest, *violations):
        assert sampled[entry.agents] - 2e-3 <= entry.worst / entry.limit <= sampled[entry.agents] + 1e-8
        one, other = (solutions[int(name[3:]) - 1] for name in entry.agents)
        offset = one(min(entry.time, one.t_max))[:3] - other(min(entry.time, other.t_max))[:3]
        assert entry.worst == pytest.approx(np.linalg.norm(offset), rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(
    ("height", "vertical", "safe"), [(0.599, 0.6, False), (0.6, 0.6, True), (0.099, 0.1, False), (0.1, 0.1, True)]
)
def test_the_verifier_and_the_simulation_draw_the_line_at_the_vertical_separation(height, vertical, safe):
    plan = overflight_plan(height, vertical)
    assert plan.safe == safe
    assert bool(broken_promises(plan.mission, motions(plan.mission, plan.flights))) != safe


def test_check_says_how_far_above(tmp_path, capsys):
    save_plan(overflight_plan(0.3, 0.6), tmp_path, report=False)
    assert main(["check", str(tmp_path / "mission.yaml"), str(next(tmp_path.glob("trajectories*.csv")))]) == 3
    expected = "0.3 m  at least 0.6 m  low and high, 0 m apart horizontally and 0.3 m vertically, at 2.00 s"
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize("settings", [{"to": "crazyswarm"}, {"to": "skybrush"}, {"to": "qgc", "origin": "47.4,8.5"}])
def test_exports_keep_the_ellipsoid(settings, tmp_path):
    export_plan(overflight_plan(0.65, 0.6), tmp_path, settings)
    notes = (tmp_path / f"{settings['to']}.notes.txt").read_text()
    assert float(re.search(r"separation 0.6\d* m, at least ([\d.]+) m", notes)[1]) == pytest.approx(0.6, abs=5e-6)
    with pytest.raises(NotSafeError):
        export_plan(overflight_plan(0.55, 0.6), tmp_path, settings)
