"""The published formulations as receding-horizon planners: every obstacle at every interval, solved by IPOPT.

Each problem is built once, on expanded symbols, and starts from its last solution shifted by one interval.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import casadi
import numpy as np

from benchmarks.peers.dual import ConicSet, dual_constraint, dual_initial
from cca_planner.base.arrays import Expression, Floats
from cca_planner.formats.scenario import Scenario
from cca_planner.geometry.shapes import Polytope
from cca_planner.optimization.constraints import continuous
from cca_planner.optimization.front_ends import for_nlpsol
from cca_planner.vehicle.dynamics import rk4_step
from cca_planner.vehicle.model import ACCELERATION, SPEED, STEERING_RATE, YAW, State
from cca_planner.vehicle.sweep import bicycle_sweep
from cca_planner.vehicle.trajectory import advance

INTERVALS, PERIOD = 20, 0.3
_INPUTS, _STATES, _AIMS = 2, 5, 4
_AIM_WEIGHTS = (1.0, 1.0, 4.0, 0.3)  # x, y, yaw, speed

#: All that IPOPT offers for a warm start, and our own default tolerance.
TUNED = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-4,
    "warm_start_bound_push": 1e-4,
    "warm_start_slack_bound_push": 1e-4,
    "warm_start_mult_bound_push": 1e-6,
    "tol": 1e-3,
}


@dataclass(frozen=True)
class Avoidance:
    """One interval's collision constraints: lower ≤ rows ≤ upper, on extra variables that are ≥ `least`."""

    variables: Expression
    least: Floats
    rows: Expression
    lower: Floats
    upper: Floats
    #: The variables' best values, given the interval's first state, inputs and last state.
    initial: Callable[[Floats, Floats, Floats], Floats]


Formulation = Callable[[Scenario, Expression, Expression, Expression], Avoidance]


def theorem_3(scenario: Scenario, begin: Expression, inputs: Expression, end: Expression) -> Avoidance:
    vehicle = scenario.settings.vehicle
    sweep = bicycle_sweep(Polytope(vehicle.body), begin, inputs, PERIOD, vehicle.wheelbase, gear=1, end=end)
    planes = [
        plane
        for vertices in _polygons(scenario)
        for plane in continuous(sweep, Polytope(vertices), scenario.settings.clearance)
    ]
    block = for_nlpsol(planes, casadi.vertcat(begin, inputs, end))
    least = np.full(block.variables.numel(), -math.inf)
    return Avoidance(
        block.variables, least, block.constraints, block.lower, block.upper, lambda *z: block.initial(np.concatenate(z))
    )


def dual(scenario: Scenario, _begin: Expression, _inputs: Expression, end: Expression) -> Avoidance:
    """At the knots only: this formulation says nothing of the time between them."""
    body = ConicSet.of_polygon(scenario.settings.vehicle.body)
    obstacles = [ConicSet.of_polygon(vertices) for vertices in _polygons(scenario)]
    blocks = [dual_constraint(body, end[:YAW], end[YAW], other, scenario.settings.clearance) for other in obstacles]
    return Avoidance(
        casadi.vertcat(*(block.variables for block in blocks)),
        np.concatenate([block.lower_variables for block in blocks]),
        casadi.vertcat(*(block.constraints for block in blocks)),
        np.concatenate([block.lower for block in blocks]),
        np.concatenate([block.upper for block in blocks]),
        lambda *z: np.concatenate([dual_initial(body, z[-1][:YAW], z[-1][YAW], other) for other in obstacles]),
    )


class NlpPeer:
    """A row of its tables is one interval: the inputs, the state at its end, and the formulation's variables."""

    intervals, period = INTERVALS, PERIOD

    def __init__(self, scenario: Scenario, formulation: Formulation, ipopt: dict[str, Any] | None = None) -> None:
        car = scenario.settings.vehicle
        begin, inputs, end, aim = (casadi.SX.sym("z", size) for size in (_STATES, _INPUTS, _STATES, _AIMS))
        self._avoidance = avoid = formulation(scenario, begin, inputs, end)
        variables = casadi.vertcat(inputs, end, avoid.variables)
        cost = casadi.dot(casadi.DM(_AIM_WEIGHTS), (end[: SPEED + 1] - aim) ** 2)
        cost += 0.05 * inputs[ACCELERATION] ** 2 + (inputs[STEERING_RATE] / car.max_steering_rate) ** 2
        rows = casadi.vertcat(end - rk4_step(begin, inputs, PERIOD, car.wheelbase), avoid.rows)
        stage = casadi.Function("stage", [begin, variables, aim], [cost, rows])

        table, aims = casadi.SX.sym("x", variables.numel(), INTERVALS), casadi.SX.sym("aims", _AIMS, INTERVALS)
        begins = casadi.horzcat(begin, table[_INPUTS : _INPUTS + _STATES, :-1])
        costs, all_rows = stage.map(INTERVALS)(begins, table, aims)
        problem = {
            "x": casadi.vec(table),
            "p": casadi.vertcat(begin, casadi.vec(aims)),
            "f": casadi.sum2(costs),
            "g": casadi.vec(all_rows),
        }
        options = {"print_level": 0, "sb": "yes", "max_iter": 300} | (ipopt or {})
        self._solver = casadi.nlpsol("peer", "ipopt", problem, {"print_time": False, "ipopt": options})

        free, rate, lock = [math.inf] * 3, car.max_steering_rate, car.max_steering_angle
        bounds = {
            "lbx": [-car.max_deceleration, -rate, *np.negative(free), 0.0, -lock, *avoid.least],
            "ubx": [car.max_acceleration, rate, *free, car.max_speed, lock, *[math.inf] * len(avoid.least)],
            "lbg": [*[0.0] * _STATES, *avoid.lower],
            "ubg": [*[0.0] * _STATES, *avoid.upper],
        }
        self._bounds = {name: casadi.DM(np.tile(values, INTERVALS)) for name, values in bounds.items()}
        self._wheelbase = car.wheelbase
        self._guess: dict[str, Floats] = {}
        self.iterations: list[int] = []

    def inputs(self, state: State, aims: Floats) -> tuple[float, float, float]:
        if not self._guess:
            states = np.vstack([state, np.column_stack([aims, np.zeros(INTERVALS)])])
            self._guess["x0"] = np.array([self._row(states[k], states[k + 1]) for k in range(INTERVALS)])
        arguments = {name: casadi.DM(table.ravel()) for name, table in self._guess.items()} | self._bounds
        arguments["p"] = casadi.DM(np.concatenate([state, aims.ravel()]))
        began = perf_counter()
        solution = self._solver(**arguments)
        seconds = perf_counter() - began
        self.iterations.append(self._solver.stats()["iter_count"])

        tables = {f"{name}0": solution[name].full().reshape(INTERVALS, -1) for name in ("x", "lam_x", "lam_g")}
        self._guess = {name: np.vstack([table[1:], table[-1]]) for name, table in tables.items()}
        last = tables["x0"][-1, _INPUTS : _INPUTS + _STATES]
        self._guess["x0"][-1] = self._row(last, np.array(advance(last, 0.0, 0.0, PERIOD, self._wheelbase)))
        return float(tables["x0"][0, ACCELERATION]), float(tables["x0"][0, STEERING_RATE]), seconds

    def _row(self, begin: Floats, end: Floats) -> Floats:
        inputs = (end - begin)[SPEED:] / PERIOD
        return np.concatenate([inputs, end, self._avoidance.initial(begin, inputs, end)])


def _polygons(scenario: Scenario) -> list[Floats]:
    pieces = [piece for obstacle in scenario.obstacles for piece in obstacle.pieces]
    if any(len(piece.vertices) < 3 or piece.radius for piece in pieces) or scenario.settings.vehicle.footprint_radius:
        raise ValueError("the peers need a scenario whose car and obstacles are plain polygons")
    return [piece.vertices for piece in pieces]
