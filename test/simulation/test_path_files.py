"""A scenario's `path`, written out or in a CSV file."""

import math

import pytest

from cca_planner.formats.scenario import ScenarioError, load_scenario, scenario_from
from cca_planner.reports.outcome import Outcome

ROWS = [[0, 0, 0], [2.5, 0, 0], [5, 1.5, 1]]


def from_csv(folder, content):
    (folder / "way.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "scene.yaml").write_text("path: way.csv\n")
    return load_scenario(folder / "scene.yaml")


def test_the_goal_is_the_end_of_the_path_unless_one_is_given():
    assert scenario_from({"path": [[0, 0], [50, 0], [50, 50]]}).goal == pytest.approx((50, 50, math.pi / 2))
    assert scenario_from({"path": ROWS}).goal == pytest.approx(ROWS[-1])
    assert scenario_from({"path": ROWS, "goal": [9, 9, 0]}).goal == (9, 9, 0)


def test_the_path_and_its_setting_go_together():
    scenario = scenario_from({"path": ROWS, "path.max_deviation": 0.5})
    assert (scenario.path.tolist(), scenario.settings.path.max_deviation) == (ROWS, 0.5)
    assert scenario_from({"goal": [1, 0, 0], "path": {"max_deviation": 2}}).path is None


@pytest.mark.parametrize(
    "content",
    [
        "0,0,0\n2.5,0,0\n5,1.5,1",
        "\ufeffx,y,yaw\r\n0,0,0\r\n\r\n2.5,0,0\r\n5,1.5,1\r\n,,\r\n",
        'sep=;\n"X";"Y";"Heading"\n0;0;0\n2,5;0;0\n5;1,5;1\n',
        "x\ty\ttheta\n0\t0\t0\n2.5\t0\t0\n5\t1.5\t1\n".encode("utf-16"),
        "# a race line\n# s_m; psi_rad; x_m; y_m\n0; 0; 0; 0\n1; 0; 2.5; 0\n2; 1; 5; 1.5\n",
        "My path\nx,,y,yaw,\nm,,m,rad,\n0,,0,0,\n2.5,,0,0,\n5,,1.5,1,\n",
        "0 0 0\n2.5  0 0\n5 1.5 1e0\n",
    ],
)
def test_a_file_as_people_save_it_gives_the_same_rows(tmp_path, content):
    assert from_csv(tmp_path, content).path.tolist() == ROWS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0,0\n", "two or more rows"),
        ("0,0\n1,0,0\n2,0", "line 2"),
        ("0,0\n1,nan\n", "'nan' is not a number"),
        ("x,y,yaw_deg\n0,0,0\n1,0,90\n", "metres or radians"),
        ("0,0,0,0\n1,0,0,0\n", "must have the columns"),
        ("0,0\n#N/A,1\n2,0", "'#N/A' is not a number"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(ScenarioError, match=cause):
        from_csv(tmp_path, content)


def test_plan_refuses_a_path():
    with pytest.raises(ScenarioError, match="is for `drive`"):
        Outcome.of_plan(load_scenario("mowing"))


def test_a_markdown_fence_is_passed_over(tmp_path):
    assert from_csv(tmp_path, "```csv\n0,0,0\n2.5,0,0\n5,1.5,1\n```\n").path.tolist() == ROWS
