"""The paper's optimal control problem, with discrete, continuous and refined collision avoidance."""

from dataclasses import dataclass

import casadi
import numpy as np

from cca_planner.base.arrays import Expression, Floats
from cca_planner.geometry.shapes import Polytope, Shape, box
from cca_planner.optimization.constraints import Separation, continuous, discrete
from cca_planner.optimization.front_ends import for_nlpsol
from cca_planner.vehicle.dynamics import rk4_step
from cca_planner.vehicle.model import SPEED, STEERING, YAW, X, Y
from cca_planner.vehicle.sweep import bicycle_sweep
from cca_planner.vehicle.trajectory import Trajectory

# The paper's.
BODY, WHEELBASE = box((5.0, 2.0)), 2.7
DURATION, INTERVALS = 10.0, 13
STEP = DURATION / INTERVALS
GOAL = (100.0, 25.0, 0.0)

# Ours: it gives no obstacles, no bounds, and no speed or steering at the start.
START = (0.0, 25.0, 0.0, 10.0, 0.0)
OBSTACLES = {
    "thin_wall": Polytope([(49.75, 0.0), (50.25, 0.0), (50.25, 40.0), (49.75, 40.0)]),
    "corner": Polytope([(40.0, 0.0), (60.0, 0.0), (60.0, 40.0), (40.0, 40.0)]),
}
MAX_SPEED, MAX_STEERING, MAX_ACCELERATION, MAX_STEERING_RATE = 15.0, 0.6, 4.0, 0.6
# How far the first guesses swerve: one drives straight through the obstacle, the other well clear around it.
_SWERVES = (0.0, 22.0)
# So that the solution agrees with the exact motion to a few micrometres.
_RUNGE_KUTTA_STEPS = 8

#: The parts that each method splits an interval into; 0 checks the knots only.
METHODS = {"discrete": 0, "continuous": 1, "refined": 8}

IPOPT_OPTIONS = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 300}}


class UnsolvedError(RuntimeError):
    """The solver found no solution from any first guess."""


class PaperTranscription:
    """The problem without its obstacle, by multiple shooting: minimise `cost` over `variables` with `defects` = 0."""

    def __init__(self, runge_kutta_steps: int = _RUNGE_KUTTA_STEPS) -> None:
        self.states, self.inputs = casadi.SX.sym("x", 5, INTERVALS + 1), casadi.SX.sym("u", 2, INTERVALS)
        self.variables = casadi.veccat(self.states, self.inputs)
        self.cost = casadi.sumsqr(self.inputs)
        state, inputs = casadi.SX.sym("state", 5), casadi.SX.sym("inputs", 2)
        step = casadi.Function("step", [state, inputs], [rk4_step(state, inputs, STEP / runge_kutta_steps, WHEELBASE)])
        ends = self.states[:, :-1]
        for _ in range(runge_kutta_steps):
            ends = step.map(INTERVALS)(ends, self.inputs)
        self.defects = casadi.vec(self.states[:, 1:] - ends)

        highest = np.tile([np.inf, np.inf, np.inf, MAX_SPEED, MAX_STEERING], (INTERVALS + 1, 1))
        lowest = -highest
        lowest[:, SPEED] = 0.0
        lowest[0], highest[0] = START, START
        lowest[-1, :SPEED], highest[-1, :SPEED] = GOAL, GOAL
        most_input = np.tile([MAX_ACCELERATION, MAX_STEERING_RATE], INTERVALS)
        self.lower, self.upper = np.append(lowest, -most_input), np.append(highest, most_input)

    def guess(self, swerve: float) -> Floats:
        """Values for `variables`: an arch of the height `swerve` from start to goal."""
        share, length = np.linspace(0.0, 1.0, INTERVALS + 1), GOAL[X] - START[X]
        slope = swerve * np.pi * np.sin(2 * np.pi * share) / length
        states = np.zeros((INTERVALS + 1, 5))
        states[:, X], states[:, Y] = START[X] + length * share, START[Y] + swerve * np.sin(np.pi * share) ** 2
        states[:, YAW], states[:, SPEED] = np.arctan(slope), np.hypot(1.0, slope) * length / DURATION
        states[:, STEERING] = START[STEERING]
        return np.append(states, np.zeros(self.inputs.numel()))

    def trajectory(self, values: Floats) -> Trajectory:
        """The exact motion that the inputs among `values` cause."""
        inputs = values[self.states.numel() : self.variables.numel()].reshape(INTERVALS, 2)
        return Trajectory.rolled_out(START, np.linspace(0.0, DURATION, INTERVALS + 1), inputs, WHEELBASE)


@dataclass(frozen=True, eq=False)
class Solution:
    trajectory: Trajectory
    cost: float
    variables: int
    constraints: int
    iterations: int


def solve(obstacle: Shape, parts: int) -> Solution:
    """The better of the local optima that two first guesses lead to, at clearance 0. See METHODS for `parts`."""
    problem = PaperTranscription()
    planes = for_nlpsol(_separations(problem.states, problem.inputs, obstacle, parts), problem.variables)
    nlp = {
        "x": casadi.vertcat(problem.variables, planes.variables),
        "f": problem.cost,
        "g": casadi.vertcat(problem.defects, planes.constraints),
    }
    solver = casadi.nlpsol("paper", "ipopt", nlp, IPOPT_OPTIONS)
    free, closed = np.full(planes.variables.numel(), np.inf), np.zeros(problem.defects.numel())
    solutions = []
    for guess in map(problem.guess, _SWERVES):
        result = solver(
            x0=np.append(guess, planes.initial(guess)),
            lbx=np.append(problem.lower, -free),
            ubx=np.append(problem.upper, free),
            lbg=np.append(closed, planes.lower),
            ubg=np.append(closed, planes.upper),
        )
        if solver.stats()["success"]:
            trajectory, iterations = problem.trajectory(result["x"].full().ravel()), solver.stats()["iter_count"]
            solutions.append(Solution(trajectory, float(result["f"]), nlp["x"].numel(), nlp["g"].numel(), iterations))
    if not solutions:
        raise UnsolvedError(f"IPOPT ended with {solver.stats()['return_status']}")
    return min(solutions, key=lambda solution: solution.cost)


def _separations(states: Expression, inputs: Expression, obstacle: Shape, parts: int) -> list[Separation]:
    separations = []
    for k in range(INTERVALS):
        end = states[:, k + 1]
        if parts:
            sweep = bicycle_sweep(BODY, states[:, k], inputs[:, k], STEP, WHEELBASE, parts=parts, gear=1, end=end)
            separations += continuous(sweep, obstacle)
        else:
            separations += discrete(BODY.placed(end[:YAW], end[YAW]), obstacle)
    return separations
