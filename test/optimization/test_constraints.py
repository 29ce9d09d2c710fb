import subprocess
import sys

import casadi
import numpy as np
import pytest
import shapely
from shapely import affinity

from cca_planner.geometry import Ball, Ellipsoid, Hull, Point, Polytope, RigidMotion, Sweep, box, capsule
from cca_planner.optimization import add_to_opti, continuous, discrete, for_nlpsol
from cca_planner.vehicle.sweep import bicycle_sweep

pytestmark = pytest.mark.filterwarnings("error")
QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}


def polytope(vertices, size):
    return Polytope(np.random.default_rng(vertices).normal(size=(vertices, size)))


def sizes(separations_at, size):
    """The variables and constraints that are added, by each front end."""
    x = casadi.SX.sym("x", size)
    block = for_nlpsol(separations_at(x), x)
    opti = casadi.Opti()
    position = opti.variable(size)
    opti.minimize(casadi.sumsqr(position))
    add_to_opti(opti, separations_at(position))
    assert (opti.nx - size, opti.ng) == (block.variables.numel(), block.constraints.numel())
    return block.variables.numel(), block.constraints.numel()


@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize(("n_a", "n_b"), [(4, 4), (5, 64)])
def test_sizes_are_those_of_the_papers_remarks(n, n_a, n_b):
    a, b, oval = polytope(n_a, n), polytope(n_b, n), Ellipsoid(np.eye(n))
    assert sizes(lambda x: discrete(a.placed(x), b), n) == (2 + n, 2 + n_a + n_b)
    assert sizes(lambda x: discrete(oval.placed(x), oval), n) == (n, 2)
    assert sizes(lambda x: discrete(oval.placed(x), b), n) == (1 + n, 2 + n_b)
    assert sizes(lambda x: discrete(a.placed(x), oval), n) == (1 + n, 2 + n_a)
    assert sizes(lambda x: discrete(a.rounded(1).placed(x), b.rounded(1)), n) == (2 + n, 2 + n_a + n_b)
    assert sizes(lambda x: discrete(a.placed(x), b, compact=True), n) == (1 + n, 1 + n_a + n_b)


@pytest.mark.parametrize("parts", [1, 3])
def test_sizes_of_continuous_constraints(parts):
    def sweep(x):
        return Sweep([box((2, 1)).placed(x * part) for part in range(parts + 1)], 0.1)

    moving = RigidMotion(polytope(5, 2), (0, 0), (1, 0)).sweep(0, 1, parts)
    assert sizes(lambda x: continuous(sweep(x), moving), 2) == (4 * parts, (2 + 2 * 4 + 2 * 5) * parts)
    assert sizes(lambda x: continuous(sweep(x), polytope(5, 2)), 2) == (4 * parts, (2 + 2 * 4 + 5) * parts)


def nearest_with_opti(separations_at, wish):
    opti = casadi.Opti()
    position = opti.variable(len(wish))
    opti.minimize(casadi.sumsqr(position - wish))
    opti.set_initial(position, wish)
    add_to_opti(opti, separations_at(position))
    opti.solver("ipopt", QUIET)
    return opti.solve().value(position)


def nearest_with_nlpsol(separations_at, wish, kind=casadi.SX):
    position = kind.sym("position", len(wish))
    block = for_nlpsol(separations_at(position), position)
    nlp = {"x": casadi.vertcat(position, block.variables), "f": casadi.sumsqr(position - wish), "g": block.constraints}
    solver = casadi.nlpsol("nearest", "ipopt", nlp, QUIET)
    result = solver(x0=np.append(wish, block.initial(wish)), lbg=block.lower, ubg=block.upper)
    assert solver.stats()["success"]
    return result["x"].full().ravel()[: len(wish)]


# Each reaches 1 from its centre along x.
BODIES = {
    "box": box((2, 3)),
    "ellipse": Ellipsoid.from_semi_axes((1, 2)),
    "capsule": capsule((0, -1), (0, 1), 1.0),
    "mixed": Hull([Ball(1.0), Point((0, 3)), box((1, 4))]),
}


@pytest.mark.parametrize("vehicle", BODIES)
@pytest.mark.parametrize("obstacle", BODIES)
def test_the_discrete_constraint_is_exact_for_any_sign_of_the_clearance(vehicle, obstacle):
    for solve, clearance, options in [
        (nearest_with_opti, 0.3, {"relaxed": True}),
        (nearest_with_nlpsol, 0.0, {"compact": True}),
        (nearest_with_opti, -0.3, {}),
    ]:

        def separations_at(x, clearance=clearance, options=options):
            return discrete(BODIES[vehicle].placed(x), BODIES[obstacle].placed((10, 5)), clearance, **options)

        assert solve(separations_at, [11.0, 5.0]) == pytest.approx([12 + clearance, 5], abs=2e-4)


@pytest.mark.parametrize("kind", [casadi.SX, casadi.MX])
def test_three_dimensions_far_from_the_origin(kind):
    center = np.array([5e5, 5e6, 100.0])
    found = nearest_with_nlpsol(
        lambda x: discrete(box((1, 1, 1)).placed(x), box((8, 8, 2)).placed(center), 0.25),
        center + np.array([1.0, 1.0, 0.5]),
        kind,
    )
    assert found - center == pytest.approx([1, 1, 1.75], abs=1e-5)


@pytest.mark.parametrize("clearance", [0.0, -0.1, 1e-9, casadi.SX.sym("clearance")])
def test_the_norm_is_relaxed_only_for_a_positive_clearance(clearance):
    with pytest.raises(ValueError, match="positive clearance"):
        discrete(Ball(1), Ball(1), clearance, relaxed=True)
    x = casadi.SX.sym("x", 2)
    assert for_nlpsol(discrete(Point(x), Ball(1), clearance), x).lower[-1] == 1.0
    assert for_nlpsol(discrete(Point(x), Ball(1), 0.1, relaxed=True), x).lower[-1] == -np.inf


@pytest.mark.parametrize("compact", [False, True])
def test_initial_values_are_feasible_exactly_when_the_guess_is_clear(compact):
    random, pose, center = np.random.default_rng(1), casadi.SX.sym("pose", 3), casadi.SX.sym("center", 2)
    car, triangle = box((4, 2)).translated((1, 0)), [(0, 0), (2, 0), (0, 1)]
    separations = discrete(car.placed(pose[:2], pose[2]), Polytope(triangle).placed(center), 0.5, compact=compact)
    block = for_nlpsol(separations, pose, center)
    rows = casadi.Function("rows", [pose, center, block.variables], [block.constraints])
    verdicts = []
    for guess, place in zip(random.uniform(-4, 4, (40, 3)), random.uniform(-1, 1, (40, 2)), strict=True):
        values = rows(guess, place, block.initial(guess, place)).full().ravel()
        placed = affinity.translate(affinity.rotate(shapely.box(-1, -1, 3, 1), guess[2], (0, 0), True), *guess[:2])
        verdicts.append(placed.distance(shapely.Polygon(triangle + place)) >= 0.5)
        assert np.all((block.lower - 1e-9 <= values) & (values <= block.upper + 1e-9)) == verdicts[-1]
    assert 5 < sum(verdicts) < 35


def test_opti_planes_follow_new_parameters():
    opti = casadi.Opti()
    position, center = opti.variable(2), opti.parameter(2)
    separations = discrete(Ball(1.0, position), Ball(1.0, center))
    planes = add_to_opti(opti, separations, initialize=False)
    with pytest.raises(ValueError, match="set_value"):
        planes.initialize()
    for place, normal in [((5, 0), (-1, 0)), ((0, -5), (0, 1))]:
        opti.set_value(center, place)
        planes.initialize()
        assert opti.value(planes.normals, opti.initial()) == pytest.approx(normal, abs=1e-6)


def test_a_spinning_obstacle_is_avoided_between_the_knots_and_parts_give_room_back():
    """A bar turns from −45° to 45°, so its tip passes x = 2 only in mid-interval."""
    bar, nearest = RigidMotion(box((4, 0.01)), (0, 0), turn_rate=np.pi / 2), {}
    for parts in (1, 8):

        def separations_at(x, parts=parts):
            return continuous(Sweep([Point(x)] * (parts + 1), 0.0), bar.sweep(-0.5, 0.5, parts), 0.1)

        nearest[parts] = np.linalg.norm(nearest_with_nlpsol(separations_at, [1.9, 0.01]))
    w = 2.01 * (np.pi / 2 / 8) ** 2 / 8
    assert 2.1 <= nearest[8] <= 2.1 + w < nearest[1] < 2.15


def test_the_bicycle_sweep_covers_an_overshoot_into_a_wall():
    """The robot goes 1 m out and comes back to where it began, so neither knot touches a wall 0.5 m ahead."""
    start, inputs = (0, 0, 0, 2, 0), (-2, 0)
    for parts in (1, 3, 4):
        sweep = bicycle_sweep(box((2, 1)), start, inputs, 2.0, 2.7, parts=parts)
        farthest = max(sweep.hull(part).support((1, 0)) + sweep.radii[part] for part in range(parts))
        assert 2.0 <= farthest < 2.02


def test_no_obstacles_add_nothing():
    assert nearest_with_opti(lambda x: [], [1.0, 2.0]) == pytest.approx([1, 2])
    assert nearest_with_nlpsol(lambda x: [], [1.0, 2.0]) == pytest.approx([1, 2])


def test_misuse_is_refused_with_its_cause():
    x, still = casadi.SX.sym("x", 2), Sweep([Ball(1)] * 3, 0.0)
    for attempt, cause in [
        (lambda: continuous(Ball(1), Ball(1)), "must be a Sweep"),
        (lambda: continuous(still, Sweep([Ball(1)] * 4, 0.0)), "parts"),
        (lambda: discrete(Ball(1), box((1, 1, 1))), "one dimension"),
        (lambda: discrete(Ball(1), Ball(1), np.nan), "finite"),
        (lambda: for_nlpsol(discrete(Point(x), Point(casadi.SX.sym("stray", 2))), x), "stray"),
        (lambda: for_nlpsol(discrete(Point(x), Ball(1)), x).initial([1, 2, 3]), "2 values"),
        (lambda: bicycle_sweep(Ball(1), [0] * 5, [0, 0], 1.0, 2.7, gear=0), "gear"),
    ]:
        with pytest.raises(ValueError, match=cause):
            attempt()


def test_the_library_loads_neither_ros_nor_the_compiler():
    code = (
        "import sys; from cca_planner.geometry import *; from cca_planner.optimization import *;"
        "import cca_planner.vehicle.sweep; print({'rclpy', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
