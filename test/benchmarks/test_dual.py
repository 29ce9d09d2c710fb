import casadi
import numpy as np
import pytest

from benchmarks.dual_comparison import ELLIPSES, Contender, Oval, random_scene
from benchmarks.peers.dual import dual_constraint, dual_initial
from cca_planner.geometry import signed_distance


@pytest.mark.parametrize("sides", [4, 16, ELLIPSES])
def test_the_dual_has_the_papers_size_and_its_best_multipliers_certify_the_signed_distance(sides):
    random, pose = np.random.default_rng(0), casadi.SX.sym("pose", 3)
    vehicle, obstacle = (Oval(random.normal(size=2), random.normal(size=(2, 2))).conic(sides) for _ in range(2))
    block, n = dual_constraint(vehicle, pose[:2], pose[2], obstacle, 0.0), 2
    size = block.variables.numel(), block.constraints.numel() + np.isfinite(block.lower_variables).sum()
    assert size == ((2 * sides, 2 + n + 2 * sides) if sides else (2 * (n + 1), 4 + n))

    rows = casadi.Function("rows", [pose, block.variables], [block.constraints])
    for x, y, yaw in random.uniform(-3, 3, (10, 3)):
        start = dual_initial(vehicle, (x, y), yaw, obstacle)
        gap, *others = rows([x, y, yaw], start).full().ravel()
        assert gap == pytest.approx(signed_distance(vehicle.shape.placed((x, y), yaw), obstacle.shape)[0], abs=1e-5)
        assert others == pytest.approx(block.lower[1:], abs=1e-6)
        assert np.all(start >= block.lower_variables)


@pytest.mark.parametrize("sides", [4, ELLIPSES])
def test_both_formulations_reach_the_same_optimum(sides):
    scene = random_scene(np.random.default_rng(0))
    support, dual = (Contender(formulation, sides).solve(scene, 22.0) for formulation in ("support", "dual"))
    assert support.solved and dual.solved
    assert support.cost == pytest.approx(dual.cost, rel=1e-4)
    assert support.cost > 1e-3
