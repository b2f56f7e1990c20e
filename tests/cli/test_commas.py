import pytest
import yaml

from dpddp_ray.cli.commas import refuse_decimal_commas
from dpddp_ray.errors import InputError

QUAD = """\
vehicle: {model: multirotor_3d, max_speed: 1, max_acceleration: 2}
separation: 0.4
agents: [{start: {x: 0, y: 0, z: 1}, goal: {x: 3, y: 0, z: 1}}]
obstacles: """


@pytest.mark.parametrize("in_a_file", [False, True])
@pytest.mark.parametrize(
    ("typed", "is_refused"),
    [
        ("[{shape: box, center: [1,5, 0], size: [1,2, 2]}]", True),
        ("[{shape: box, center: [-0,5,0], size: [1,2,2]}]", True),
        ("[{shape: sphere, center: [1,5, 0, 2], radius: 1}]", True),
        ("[{shape: box, center: [1,5,0], size: [1,2,2]}]", False),
        ("[{shape: sphere, center: [1,5, 0], radius: 1}]", False),
    ],
)
def test_what_hydra_parses_is_judged_like_a_mission_file(typed, is_refused, in_a_file, tmp_path):
    (tmp_path / "mission").mkdir()
    (tmp_path / "mission" / "own.yaml").write_text(QUAD + typed * in_a_file)
    overrides = [] if in_a_file else [f"mission.obstacles={typed}"]
    try:
        refuse_decimal_commas(yaml.safe_load(QUAD + typed), overrides, [tmp_path])
        problems = ""
    except InputError as error:
        problems = str(error)
    assert ("obstacles[0].center" in problems and "decimal comma" in problems) == is_refused


@pytest.mark.parametrize("sweep", [(), ("-m", "penalty=fixed,rb")])
@pytest.mark.parametrize("in_a_file", [False, True])
def test_the_command_refuses_them_and_plans_nothing(quick, workplace, in_a_file, sweep):
    typed = "[{shape: box, center: [1,5, 0], size: [1,2, 2]}]"
    (workplace / "mine" / "mission").mkdir(parents=True)
    (workplace / "mine" / "mission" / "own.yaml").write_text(QUAD + (typed if in_a_file else "[]"))
    overrides = [] if in_a_file else [f"mission.obstacles={typed}"]
    result = quick("plan", "--config-dir", "mine", *sweep, "mission=own", *overrides, "out=plan")
    assert result.status == 2 and "obstacles[0].center: '1,5' may hold a decimal comma" in result.err
    assert not list(workplace.rglob("plan.json"))
