"""Programs and files that worked with the release go on working."""

import importlib
import importlib.util
import json
import subprocess
import sys
from pathlib import Path

import pytest

import cca_planner
from cca_planner.cli.main import main
from cca_planner.moved import MOVED
from released.surface import described, flags_of, node_parameters

HERE = Path(__file__).parent
RECORD = json.loads((HERE / "e7dc6f2.json").read_text())


def assert_takes_the_same_calls(before, now):
    before, now = before.split(), now.split()
    positional = [[each.rstrip("=") for each in parameters if each[0] != "*"] for parameters in (before, now)]
    assert positional[1][: len(positional[0])] == positional[0]
    assert {each.strip("*=") for each in before} <= {each.strip("*=") for each in now}
    assert {each.strip("*") for each in now if each[-1] != "="} <= {each.strip("*") for each in before}


@pytest.mark.parametrize("name", RECORD["names"])
def test_a_name_is_where_it_was_and_takes_what_it_took(name):
    now = described(name)
    assert RECORD["names"][name].keys() <= now.keys()
    for member, parameters in RECORD["names"][name].items():
        if parameters is not None:
            assert_takes_the_same_calls(parameters, now[member])


def test_no_flag_or_parameter_has_gone():
    assert all(set(flags) <= set(flags_of(command)) for command, flags in RECORD["flags"].items())
    assert all(set(names) <= set(node_parameters()[node]) for node, names in RECORD["parameters"].items())


def test_an_old_path_gives_the_very_module():
    for old, new in MOVED.items():
        if ".ros." not in new or importlib.util.find_spec("rclpy"):
            assert importlib.import_module(old) is importlib.import_module(new)


@pytest.mark.many_cases
@pytest.mark.parametrize("path", sorted((HERE / "files").iterdir()), ids=lambda path: path.stem)
def test_a_released_file_is_driven(path, tmp_path):
    (tmp_path / "open.yaml").write_text("goal: [5, 0, 0]")
    files = [tmp_path / "open.yaml", "--params", path] if path.stem.startswith("parameters") else [path]
    assert main(["drive", *map(str, files), "--no-picture", "--out", str(tmp_path)]) == 0


def test_the_front_door_opens_and_imports_only_what_is_asked_for():
    assert [getattr(cca_planner, name).__name__ for name in cca_planner.__all__] == cca_planner.__all__
    script = """
import sys, cca_planner
assert "numpy" not in sys.modules
from cca_planner import Obstacle, Pilot, Settings, State, Vehicle
assert not {"casadi", "numba", "cca_planner.search"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True)
