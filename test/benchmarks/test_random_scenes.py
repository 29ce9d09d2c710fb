import numpy as np
import pytest
import shapely

from benchmarks.judge.oracle import World, judge
from benchmarks.judge.scene_file import read_scene
from benchmarks.scenes.cases import random_case
from benchmarks.scenes.transforms import write_scene
from benchmarks.scenes.witnessed import random_scene
from cca_planner.formats.shipped import scenario_path


@pytest.mark.parametrize(("seed", "swapped"), [(0, False), (6, False), (7, True), (8, False), (8, True)])
def test_the_witness_solves_its_scene(seed, swapped):
    scene, witness = random_scene(seed, swapped)
    assert judge(scene, witness).passed
    assert len(scene["obstacles"]) >= 15
    assert any("velocity" in item for item in scene["obstacles"]) == (seed >= 6)


def test_a_seed_gives_the_same_scene():
    assert random_scene(6)[0] == random_scene(6)[0]


def distances_around_the_start(scene, side):
    """At poses fixed to the start's frame, mirrored if `side` is -1, and at several times."""
    ahead, left, turn, times = np.random.default_rng(0).uniform([-1, -1, -3, 0], [6, 6, 3, 5], (200, 4)).T
    yaw = scene["start"][2]
    return World(scene).distances(times, (ahead + 1j * side * left) * np.exp(1j * yaw), yaw + side * turn)


@pytest.mark.parametrize("transform", ["mirror", "rotate", "shift"])
@pytest.mark.parametrize("name", ["random", "warehouse"])
def test_a_transformed_scene_is_the_same_scene(tmp_path, name, transform):
    scene = read_scene(random_case(6).file("none", tmp_path) if name == "random" else scenario_path(name))
    write_scene(scene, transform, tmp_path / "moved.yaml")
    moved = read_scene(tmp_path / "moved.yaml")
    assert not shapely.Point(moved["goal"][:2]).equals(shapely.Point(scene["goal"][:2]))
    expected = distances_around_the_start(scene, 1)
    assert distances_around_the_start(moved, -1 if transform == "mirror" else 1) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("transform", ["mirror", "rotate", "shift", "swap"])
def test_a_transform_takes_the_path_along(tmp_path, transform):
    write_scene(read_scene(scenario_path("mowing")), transform, tmp_path / "moved.yaml")
    moved = read_scene(tmp_path / "moved.yaml")
    assert moved["path"][0] + moved["path"][-1] == pytest.approx(moved["start"][:2] + moved["goal"][:2], abs=1e-6)
