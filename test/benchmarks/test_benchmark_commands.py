"""The benchmarks run and count rightly. Nothing here asserts a speed."""

import pytest

from benchmarks import arrival, speed
from benchmarks.harness import scaling
from benchmarks.harness.markdown import table
from benchmarks.judge.scene_file import read_scene
from benchmarks.peers import published
from cca_planner.formats.scenario import load_scenario, scenario_path

COURSE = (
    "vehicle: {max_speed: 6}\nstart_speed: 6\ngoal: [30, 0, 0]\nobstacles: [{polygon: [[14, 0], [16, 0], [15, 3]]}]"
)


def test_arrival_counts_a_miss_and_keeps_its_files(tmp_path, capsys):
    (tmp_path / "near.yaml").write_text("goal: [3, 0, 0]")
    (tmp_path / "far.yaml").write_text("goal: [300, 0, 0]\ntime_limit: 0.5")
    assert arrival.main(["scenarios", "--scenarios", str(tmp_path), "--out", str(tmp_path / "kept")]) == 1
    assert "| scenarios, drive | 1 of 2 | 0 | 0 | 0 |" in capsys.readouterr().out
    assert [path.name for path in (tmp_path / "kept").iterdir()] == ["far_drive"]


@pytest.mark.parametrize("formulation", [published.theorem_3, published.dual])
def test_the_published_formulations_drive_past_an_obstacle(tmp_path, formulation):
    (tmp_path / "course.yaml").write_text(COURSE)
    row = speed.peer("peer", lambda scenario: published.NlpPeer(scenario, formulation), tmp_path / "course.yaml")
    assert row.verdicts[0].passed
    speed.write_plot(tmp_path / "speed.png", "course", [row])
    assert (tmp_path / "speed.png").exists()


def test_larger_worlds_keep_the_course(tmp_path):
    scene = read_scene(scenario_path("slalom"))
    larger = read_scene(scaling.tiled_obstacles(scene, 100, tmp_path))["obstacles"]
    assert len(larger) == 100 and larger[:30] == scene["obstacles"]
    path, cells = scaling.tiled_map(2, 1, tmp_path)
    assert load_scenario(path).map.cells.size == cells == 2 * load_scenario("warehouse").map.cells.size


def test_a_name_in_a_table_stays_text():
    assert table(["Case"], [["a|b\n<i>"]]).splitlines()[-1] == r"| a\|b \<i> |"
