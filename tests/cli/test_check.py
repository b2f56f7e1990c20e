import subprocess
import sys
from dataclasses import replace

import pytest

from dpddp_ray.cli import main
from dpddp_ray.mission import load_mission
from dpddp_ray.models import MODELS
from dpddp_ray.results.folder import save_plan
from dpddp_ray.results.trajectories import to_dataframe
from tests.builders import document
from tests.results.drawn import AWKWARD_NAMES, collision_plan, lanes_plan, plan_of


def saved(plan, folder):
    save_plan(plan, folder, report=False)
    return [str(folder / "mission.yaml"), str(next(folder.glob("trajectories*.csv")))]


def test_a_safe_plan_exits_0_and_loads_nothing_heavy(tmp_path):
    code = "import sys; from dpddp_ray.cli import main; status = main(); print(*sys.modules); sys.exit(status)"
    command = [sys.executable, "-c", code, "check", *saved(lanes_plan(2), tmp_path)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert output.startswith("safe:")
    assert not {"hydra", "mlflow", "ray", "numba", "pandas", "matplotlib"} & set(output.split())


def test_an_unsafe_plan_exits_3_and_names_the_pair(tmp_path, capsys):
    assert main(["check", *saved(collision_plan(), tmp_path)]) == 3
    assert "east and west" in capsys.readouterr().out


def test_a_run_with_a_users_own_model(tmp_path, monkeypatch):
    plan = lanes_plan(2)
    with monkeypatch.context() as patch:
        patch.setitem(MODELS, "own", replace(MODELS["unicycle"], name="own"))
        vehicle = document()["vehicle"] | {"model": "own"}
        agents = plan.mission.document["agents"]
        files = saved(plan_of(load_mission(document(vehicle=vehicle, agents=agents)), plan.flights), tmp_path)
    assert main(["check", *files]) == 0


@pytest.mark.parametrize(
    ("order", "message"), [([0], "a mission and a plan"), ([1, 0], "the mission comes first"), ([0, 2], "absent.csv")]
)
def test_wrong_arguments_exit_2(tmp_path, capsys, order, message):
    files = [*saved(lanes_plan(2), tmp_path), str(tmp_path / "absent.csv")]
    assert main(["check", *(files[index] for index in order)]) == 2
    assert message in capsys.readouterr().err


def test_help(capsys):
    assert main(["check", "--help"]) == 0
    assert "Examples" in capsys.readouterr().out


def test_positions_alone_get_a_replay_with_the_assumptions(tmp_path, capsys):
    plan = collision_plan(AWKWARD_NAMES)
    mission, page = saved(plan, tmp_path)[0], tmp_path / "new" / "checked.html"
    to_dataframe(plan.mission, plan.flights)[["agent", "t", "x", "y"]].to_csv(tmp_path / "theirs.csv", index=False)
    assert main(["check", mission, str(tmp_path / "theirs.csv"), f"report={page}"]) == 3
    assert "up to 0.9 s apart" in capsys.readouterr().out
    assert "up to 0.9 s apart" in page.read_text() and AWKWARD_NAMES[0] not in page.read_text()
    assert main(["check", mission, str(tmp_path / "theirs.csv"), f"report={mission}"]) == 2
