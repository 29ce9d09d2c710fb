"""The optimal control problem as tables of numbers, refilled for each solve around symbols that are built once."""

import functools

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.optimization import layout as at
from cca_planner.optimization.layout import StageShape
from cca_planner.optimization.native import NativeBlock
from cca_planner.optimization.solver import NlpSolver
from cca_planner.optimization.stage import FittedRadius, stage_function, terminal_function
from cca_planner.optimization.transcription import Block
from cca_planner.vehicle.model import SPEED, STEERING, Vehicle

# Lengths are scaled so that every robot is this long, and one set of weights serves them all.
_SCALED_LENGTH = 5.0
# The swept radius is smoothed over this share of the largest curvature.
_SMOOTHING = 0.02


def facing_corners(vehicle: Vehicle) -> int:
    """The `corners` of a stage that serves this robot."""
    return 2 if vehicle.parts.shape[1] <= 4 else 3


@functools.lru_cache(maxsize=16)
def _blocks(shape: StageShape, fitted_radius: FittedRadius | None) -> tuple[Block, Block]:
    return Block.differentiated(stage_function(shape, fitted_radius)), Block.differentiated(terminal_function(shape))


@functools.lru_cache(maxsize=16)
def native_stage(shape: StageShape, fitted_radius: FittedRadius | None) -> NativeBlock:
    return NativeBlock(_blocks(shape, fitted_radius)[0])


class Problem:
    """`variables`, `lower`, `upper` and `parameters` have a row per knot, laid out as in `layout`.

    Of the last row only the state and its aim count. The robot's limits are filled in; the caller sets the gears, the
    start, the durations, the aims and weights, the planes and a first guess, and `solve` overwrites that guess.
    `native` is "wait" to compile the stage first, "background" to use it once it is compiled, or "off".
    """

    def __init__(
        self,
        vehicle: Vehicle,
        shape: StageShape,
        intervals: int,
        *,
        solver: str = "fatrop",
        native: str = "wait",
        fitted_radius: FittedRadius | None = None,
    ) -> None:
        self.vehicle, self.shape, self.intervals = vehicle, shape, intervals
        self.unit = vehicle.length / _SCALED_LENGTH
        self._solver_name, self._wait = solver, native == "wait"
        self._stage, self._terminal = _blocks(shape, fitted_radius)
        self._native = None if native == "off" else native_stage(shape, fitted_radius)
        self._solvers: dict[tuple[bool, int, float], NlpSolver] = {}

        self.variables: Floats = np.zeros((intervals + 1, shape.variables))
        self.lower: Floats = np.full_like(self.variables, -np.inf)
        self.upper: Floats = np.full_like(self.variables, np.inf)
        for column, limit in ((STEERING, vehicle.model.lock), (at.STEERING_RATE, vehicle.model.rate)):
            self.lower[:, column], self.upper[:, column] = -limit, limit
        self.lower[:, at.SLACK] = 0.0

        self.parameters: Floats = np.zeros((intervals + 1, shape.parameters))
        self.parameters[:, at.WHEELBASE], self.parameters[:, at.REACH] = vehicle.model.lever, vehicle.reach
        self.parameters[:, at.UNIT] = self.unit
        self.set_smoothing(1.0)
        self.parameters[:, at.STEERING_PER_METRE] = vehicle.model.rate / vehicle.creep_speed
        self.parameters[:, at.LATERAL_LIMIT] = vehicle.max_lateral_acceleration

        self._row_lower = np.zeros((intervals, self._stage.jacobian_pattern.size1()))
        self._row_upper = np.full_like(self._row_lower, np.inf)
        self._row_upper[:, : at.STATES] = 0.0
        if vehicle.model.steers_at_rest:
            self._row_lower[:, at.STATES : at.STATES + at.CREEP_ROWS] = -np.inf

    def set_smoothing(self, share: float) -> None:
        """Scales how much the swept radius is smoothed: less makes it tighter, and the NLP harder."""
        self.parameters[:, at.SMOOTHING] = share * _SMOOTHING * self.vehicle.max_curvature

    def set_gears(self, gears: Floats) -> None:
        """Fixes each interval's gear (±1), with rest at every change of gear and at the end."""
        vehicle, forward = self.vehicle, gears > 0
        self.parameters[:-1, at.GEAR] = gears
        self.lower[:-1, SPEED] = np.where(forward, 0.0, -vehicle.max_reverse_speed)
        self.upper[:-1, SPEED] = np.where(forward, vehicle.max_speed, 0.0)
        self.lower[:-1, at.ACCELERATION] = -np.where(forward, vehicle.max_deceleration, vehicle.max_acceleration)
        self.upper[:-1, at.ACCELERATION] = np.where(forward, vehicle.max_acceleration, vehicle.max_deceleration)
        rests = np.flatnonzero(np.diff(gears, append=0.0)) + 1
        self.lower[rests, SPEED] = self.upper[rests, SPEED] = 0.0
        self.upper[-1, STEERING] = vehicle.model.wheel_angle(vehicle.model.lock)
        self.lower[-1, STEERING] = -self.upper[-1, STEERING]

    def set_start(self, state: Floats) -> None:
        self.variables[0, : at.STATES] = self.lower[0, : at.STATES] = self.upper[0, : at.STATES] = state

    def solve(self, *, warm: bool, iterations: int, tolerance: float) -> tuple[bool, int]:
        """Whether it converged, and in how many iterations. Raises RuntimeError if the solver fails outright."""
        # Fatrop's line search does not return from a NaN.
        if not (np.isfinite(self.variables).all() and np.isfinite(self.parameters).all()):
            raise RuntimeError("the problem holds a value that is not finite")
        solver = self.solver(warm=warm, iterations=iterations, tolerance=tolerance)
        size = self.intervals * self.shape.variables + at.STATES
        guess = self.variables.reshape(-1)[:size]
        solution = solver.solve(
            x0=guess,
            p=self.parameters.reshape(-1),
            lbx=self.lower.reshape(-1)[:size],
            ubx=self.upper.reshape(-1)[:size],
            lbg=self._row_lower.reshape(-1),
            ubg=self._row_upper.reshape(-1),
        )
        if not np.isfinite(solution).all():
            raise RuntimeError("the solver returned a value that is not finite")
        guess[:] = solution
        return solver.outcome()

    def solver(self, *, warm: bool, iterations: int, tolerance: float) -> NlpSolver:
        """The solver for these options, built on first use and again when the compiled stage arrives."""
        if self._native is not None and (compiled := self._native.block(wait=self._wait)) is not None:
            self._stage, self._native, self._solvers = compiled, None, {}
        key = warm, iterations, tolerance
        if key not in self._solvers:
            self._solvers[key] = NlpSolver(
                self._stage,
                self._terminal,
                self.intervals,
                self._solver_name,
                warm=warm,
                iterations=iterations,
                tolerance=tolerance,
            )
        return self._solvers[key]
