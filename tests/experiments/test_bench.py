import json

import pytest

from dpddp_ray import load_mission
from dpddp_ray.mission.impossible import impossibilities
from experiments.bench import runs
from experiments.bench.__main__ import main
from experiments.bench.folders import listed_figures
from experiments.bench.grids import grid_missions
from experiments.bench.hard_cases import hard_cases, reorder_in_dead_end
from tests.builders import agent, document

README = """\
| mission | at most, s |
|---|---|
| `straight` | 8.5 |

| mission | other | grid: sum, s |
|---|---|---|
| `straight` | 1 | 18 |
| `unlisted` | 2 | |
"""


def test_figures_are_read_by_their_heading(tmp_path):
    (tmp_path / "README.md").write_text(README)
    assert listed_figures(tmp_path / "README.md", "grid: sum, s") == {"straight": 18}
    assert listed_figures(tmp_path / "README.md", "at most, s") == {"straight": 8.5}
    assert listed_figures(tmp_path / "absent.md", "at most, s") == {}


def test_a_folder_is_planned_and_compared_with_its_readme(tmp_path, capsys):
    """The one flight takes 9 s at any scale."""
    (tmp_path / "README.md").write_text(README)
    (tmp_path / "few").mkdir()
    (tmp_path / "few" / "straight.yaml").write_text(json.dumps(document(agents=[agent("a", (0, 0, 0), (270, 0, 0))])))
    main(["crowded", "tight", "--missions", str(tmp_path / "few"), "--transformed", "--repeats", "1"])
    lines = capsys.readouterr().out.splitlines()
    crowded, tight = (line.strip("| ").split(" | ") for line in lines if line.startswith("| straight"))
    assert crowded[2] == "safe" and float(crowded[-1]) == pytest.approx(0.5, abs=0.01)
    assert tight[-2:] == ["8.5", "NO"]


def test_a_scenario_gives_the_starts_and_goals_on_its_grid(tmp_path):
    (tmp_path / "den312d.map").write_text("type octile\nheight 2\nwidth 4\nmap\n.@..\n....\n")
    (tmp_path / "den312d-random-1.scen").write_text("version 1\n0\tden312d.map\t4\t2\t0\t1\t3\t0\t3.4\n")
    ((typed, _),) = grid_missions(tmp_path).values()
    (task,) = load_mission(typed).agents
    assert (task.start[:2].tolist(), task.goal[:2].tolist()) == ([0, 1], [3, 0])


def test_what_is_absent_is_left_out_with_a_notice(tmp_path, capsys):
    main(["crowded", "open", "study", "--missions", str(tmp_path), "--baseline", "no-such-revision", "--only", "none"])
    out = capsys.readouterr().out
    assert all(f"Left out: {part}" in out for part in ("crowded", "the baseline", "the study"))


def test_a_run_that_overstays_is_ended(monkeypatch):
    monkeypatch.setattr(runs, "_GRACE", 0)
    assert runs.Runner(max_seconds=0.01).once(document()).verdict == "time-out"


@pytest.mark.parametrize("typed", [*hard_cases().values(), reorder_in_dead_end()], ids=lambda typed: typed["name"])
def test_no_hard_case_is_plainly_impossible(typed):
    assert impossibilities(load_mission(typed)) == []
