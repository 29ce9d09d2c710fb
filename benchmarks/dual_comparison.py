"""Compares the paper's discrete constraints with the dual ones: size, iterations, time and success.

Each scene is the paper's problem with three random obstacles. Every formulation gets the same scenes, the same first
guess, the best planes or multipliers for that guess, the same scaling of its rows and the same IPOPT. The dual is also
run unscaled, as published. Time is the process's CPU time in the solver.
"""

import argparse
import itertools
import math
import time
from typing import NamedTuple

import casadi
import numpy as np
import shapely

from benchmarks.peers.dual import ConicSet, dual_constraint, dual_initial
from cca_planner.base.arrays import Floats
from cca_planner.geometry.obstacle import rotation
from cca_planner.geometry.shapes import Ellipsoid, Polytope
from cca_planner.optimization.constraints import discrete, row_scale
from cca_planner.optimization.front_ends import for_nlpsol
from cca_planner.paper.problem import BODY, INTERVALS, IPOPT_OPTIONS, PaperTranscription
from cca_planner.vehicle.model import YAW

CLEARANCE = 0.1
OBSTACLE_COUNT = 3
ELLIPSES = 0  # in place of a number of vertices
SIDES = (4, 8, 16, 32, 64, ELLIPSES)
FORMULATIONS = ("support", "support, relaxed", "dual", "dual, relaxed", "dual, unscaled")
GUESSES = {"through the obstacles": 0.0, "around them": 22.0}


class Oval(NamedTuple):
    """center + axes·(unit disc). A polygon has its vertices on it."""

    center: Floats
    axes: Floats

    def outline(self, sides: int) -> Floats:
        angles = (np.arange(sides) + 0.5) * 2 * math.pi / sides
        return self.center + np.column_stack([np.cos(angles), np.sin(angles)]) @ self.axes.T

    def conic(self, sides: int) -> ConicSet:
        if sides == ELLIPSES:
            return ConicSet.of_ellipse(self.center, self.axes @ self.axes.T)
        return ConicSet.of_polygon(self.outline(sides))


_OVAL_BODY = Oval(np.zeros(2), np.diag([2.5, 1.0]))


class Outcome(NamedTuple):
    solved: bool
    iterations: int
    seconds: float
    cost: float


def random_scene(random: np.random.Generator) -> list[Oval]:
    return [
        Oval(random.uniform((x - 4, 21), (x + 4, 29)), rotation(random.uniform(0, math.pi)) * random.uniform(3, 8, 2))
        for x in np.linspace(30, 70, OBSTACLE_COUNT)
    ]


class Contender:
    """One formulation for one kind of obstacle, built once with the obstacles as parameters."""

    def __init__(self, formulation: str, sides: int) -> None:
        self._problem, self._sides, self._is_dual = PaperTranscription(1), sides, formulation.startswith("dual")
        self._body = ConicSet.of_polygon(BODY.vertices) if sides else _OVAL_BODY.conic(ELLIPSES)
        # Per obstacle, three columns hold rows of A and b; two hold its vertices or its matrix, about its centre.
        data = [casadi.SX.sym("obstacle", sides or 2 + self._is_dual, 2 + self._is_dual) for _ in range(OBSTACLE_COUNT)]
        poses = [(self._problem.states[:YAW, k], self._problem.states[YAW, k]) for k in range(1, INTERVALS + 1)]
        centers = casadi.SX.sym("center", 2, OBSTACLE_COUNT)
        relaxed, parameters = formulation.endswith("relaxed"), casadi.veccat(centers, *data)
        if self._is_dual:
            blocks = []
            for (position, yaw), (index, rows) in itertools.product(poses, enumerate(data)):
                other = ConicSet(rows[:, :2], rows[:, 2], sides == ELLIPSES)
                scale = 1.0 if formulation.endswith("unscaled") else row_scale(position - centers[:, index])
                blocks.append(
                    dual_constraint(self._body, position, yaw, other, CLEARANCE, relaxed=relaxed, scale=scale)
                )
            self._floor = np.concatenate([block.lower_variables for block in blocks])
        else:
            shapes = [
                (Polytope(rows) if sides else Ellipsoid(rows)).translated(centers[:, index])
                for index, rows in enumerate(data)
            ]
            separations = [
                discrete(self._body.shape.placed(*pose), other, CLEARANCE, relaxed=relaxed)[0]
                for pose, other in itertools.product(poses, shapes)
            ]
            self._planes = for_nlpsol(separations, self._problem.variables, parameters)
            blocks, self._floor = [self._planes], np.full(self._planes.variables.numel(), -np.inf)
        closed = np.zeros(self._problem.defects.numel())
        self._lower = np.concatenate([closed, *(block.lower for block in blocks)])
        self._upper = np.concatenate([closed, *(block.upper for block in blocks)])
        nlp = {
            "x": casadi.vertcat(self._problem.variables, *(block.variables for block in blocks)),
            "g": casadi.vertcat(self._problem.defects, *(block.constraints for block in blocks)),
            "f": self._problem.cost,
            "p": parameters,
        }
        self._solver = casadi.nlpsol("contender", "ipopt", nlp, IPOPT_OPTIONS)
        #: Added for one obstacle at one instant. Constraints include the multipliers' bounds, as the paper counts.
        self.variables = len(self._floor) // (INTERVALS * OBSTACLE_COUNT)
        added = len(self._lower) - len(closed) + int(np.isfinite(self._floor).sum())
        self.constraints = added // (INTERVALS * OBSTACLE_COUNT)

    def solve(self, scene: list[Oval], swerve: float) -> Outcome:
        guess, centers = self._problem.guess(swerve), np.ravel([oval.center for oval in scene])
        if self._is_dual:
            sets = [oval.conic(self._sides) for oval in scene]
            parameters = casadi.veccat(centers, *(np.column_stack([other.matrix, other.offsets]) for other in sets))
            poses = self._knots(guess)
            start = [dual_initial(self._body, pose[:YAW], pose[YAW], other) for pose in poses for other in sets]
        else:
            parameters = casadi.veccat(centers, *map(self._data, scene))
            start = [self._planes.initial(guess, parameters)]
        began = time.process_time()
        result = self._solver(
            x0=np.concatenate([guess, *start]),
            p=parameters,
            lbx=np.append(self._problem.lower, self._floor),
            ubx=np.append(self._problem.upper, np.full(len(self._floor), np.inf)),
            lbg=self._lower,
            ubg=self._upper,
        )
        seconds, stats = time.process_time() - began, self._solver.stats()
        solved = stats["success"] and self._least_distance(result["x"].full().ravel(), scene) >= CLEARANCE - 1e-4
        return Outcome(bool(solved), stats["iter_count"], seconds, float(result["f"]))

    def _data(self, oval: Oval) -> Floats:
        return oval.outline(self._sides) - oval.center if self._sides else oval.axes @ oval.axes.T

    def _knots(self, values: Floats) -> Floats:
        return values[: self._problem.states.numel()].reshape(INTERVALS + 1, -1)[1:]

    def _least_distance(self, values: Floats, scene: list[Oval]) -> float:
        """By Shapely, so that no formulation judges itself."""
        body = BODY.vertices if self._sides else _OVAL_BODY.outline(720)
        placed = [body @ rotation(knot[YAW]).T + knot[:YAW] for knot in self._knots(values)]
        obstacles = shapely.polygons([oval.outline(self._sides or 720) for oval in scene])
        return float(shapely.distance(shapely.convex_hull(shapely.multipoints(placed))[:, None], obstacles).min())


def compare(sides: int, scenes: list[list[Oval]]) -> list[str]:
    """Rows of the table. Scenes go round all formulations in turn, so that a change of load touches each alike."""
    contenders = [Contender(formulation, sides) for formulation in FORMULATIONS]
    cells = [[f"{contender.variables} / {contender.constraints}"] for contender in contenders]
    for swerve in GUESSES.values():
        outcomes = np.array([[contender.solve(scene, swerve) for contender in contenders] for scene in scenes])
        solved, iterations, seconds, costs = outcomes.T
        best = np.where(solved, costs, np.inf).min(axis=0)
        for index, row in enumerate(cells):
            as_good = np.sum((solved[index] > 0) & (costs[index] <= 1.01 * best + 1e-9))
            row.append(f"{solved[index].sum():.0f} ({as_good})")
            row.extend([f"{np.median(iterations[index]):.0f}", f"{1e3 * np.median(seconds[index]):.0f}"])
    name = f"{sides} vertices" if sides else "ellipses"
    return [
        f"| {' | '.join([name, formulation, *row])} |" for formulation, row in zip(FORMULATIONS, cells, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--sides", type=int, nargs="+", choices=SIDES, default=SIDES, help="0 stands for ellipses")
    arguments = parser.parse_args()
    if arguments.scenes < 1 or arguments.seed < 0:
        parser.error("--scenes must be at least 1, and --seed at least 0")
    random = np.random.default_rng(arguments.seed)
    scenes = [random_scene(random) for _ in range(arguments.scenes)]
    print(f"{len(scenes)} scenes. First guess: {', then '.join(GUESSES)}. Iterations and CPU time are medians.")
    print("In brackets: how many were solved to within 1% of the least cost that any formulation found.\n")
    print("| Obstacle | Formulation | Variables / constraints |" + " Solved | Iterations | ms |" * len(GUESSES))
    print("| --- " * (3 + 3 * len(GUESSES)) + "|")
    for sides in arguments.sides:
        print("\n".join(compare(sides, scenes)), flush=True)


if __name__ == "__main__":
    main()
