import pytest

from dpddp_ray import plan
from dpddp_ray.errors import InputError
from dpddp_ray.mission import limits, load_mission, refuse_impossible
from dpddp_ray.mission.generators import line
from tests.builders import ROOT


def test_too_many_steps_for_the_team_load_but_are_not_planned():
    mission = load_mission(line(500) | {"steps": 20_000})
    with pytest.raises(InputError, match=r"500 agents times 20,000 steps .* set steps to 10,000 or fewer"):
        plan(mission)
    refuse_impossible(mission.with_steps(10_000))


def test_planning_adds_no_steps_past_the_limit(monkeypatch):
    mission = load_mission(ROOT / "tests/consensus/safe/tight/office-serpentine.yaml")
    assert plan(mission, max_rounds=1).mission.steps > 1.5 * mission.steps
    monkeypatch.setattr(limits, "AGENT_STEPS", len(mission.agents) * (most := 3 * mission.steps // 2))
    assert plan(mission, max_rounds=1).mission.steps == most
