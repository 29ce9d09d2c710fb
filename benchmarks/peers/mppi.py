"""A sampling planner, PyPI's pytorch-mppi, with the same car. It needs the `mppi` extra.

Like Nav2's MPPI controller, it samples 1,000 rollouts and looks its outline up in a grid of distances.
"""

import math
from time import perf_counter
from typing import Any

import numpy as np
import shapely
import torch
from pytorch_mppi import MPPI
from scipy import ndimage

from cca_planner.base.arrays import Floats
from cca_planner.formats.scenario import Scenario
from cca_planner.vehicle.model import SPEED, YAW, State, X, Y

_SAMPLES, _TEMPERATURE = 1000, 0.2
_AIM_WEIGHTS = (1.0, 1.0, 4.0, 0.3)  # x, y, yaw, speed
_TOO_NEAR_WEIGHT = 300.0
_CELLS_PER_WIDTH = 20


class MppiPeer:
    intervals, period = 60, 0.1

    def __init__(self, scenario: Scenario) -> None:
        torch.set_num_threads(1)
        torch.manual_seed(0)
        self._car = car = scenario.settings.vehicle
        self._cell = car.width / _CELLS_PER_WIDTH
        self._keep = scenario.settings.clearance + self._cell
        outline = shapely.Polygon(car.body).segmentize(0.7 * car.width)
        self._outline = torch.tensor(shapely.get_coordinates(outline)[:-1], dtype=torch.float32)
        self._corner, self._distances = _distance_grid(scenario, self._cell)
        self._aims = torch.zeros(self.intervals, len(_AIM_WEIGHTS))
        most = torch.tensor([car.max_acceleration, car.max_steering_rate])
        self._controller = MPPI(
            self._dynamics,
            lambda state, _: torch.zeros(len(state)),
            nx=5,
            noise_sigma=torch.diag((most * torch.tensor([0.3, 0.2])) ** 2),
            num_samples=_SAMPLES,
            horizon=self.intervals,
            terminal_state_cost=self._cost,
            lambda_=_TEMPERATURE,
            u_min=torch.tensor([-car.max_deceleration, -car.max_steering_rate]),
            u_max=most,
            U_init=torch.zeros(self.intervals, 2),
        )

    def inputs(self, state: State, aims: Floats) -> tuple[float, float, float]:
        self._aims = torch.tensor(aims, dtype=torch.float32)
        began = perf_counter()
        with torch.inference_mode():
            acceleration, rate = self._controller.command(torch.tensor(state, dtype=torch.float32)).tolist()
        return acceleration, rate, perf_counter() - began

    def _dynamics(self, states: Any, inputs: Any) -> Any:
        """The bicycle, by the midpoint rule."""
        car, (x, y, yaw, speed, steering) = self._car, states.unbind(-1)
        next_speed = (speed + self.period * inputs[:, 0]).clamp(0.0, car.max_speed)
        next_steering = (steering + self.period * inputs[:, 1]).clamp(-car.max_steering_angle, car.max_steering_angle)
        distance = 0.5 * self.period * (speed + next_speed)
        turn = distance * torch.tan(0.5 * (steering + next_steering)) / car.wheelbase
        middle = yaw + 0.5 * turn
        moved = x + distance * middle.cos(), y + distance * middle.sin(), yaw + turn, next_speed, next_steering
        return torch.stack(moved, dim=-1)

    def _cost(self, states: Any, _inputs: Any) -> Any:
        """Of whole rollouts at once, which is quicker than step by step."""
        costs = (states[..., : SPEED + 1] - self._aims) ** 2 @ torch.tensor(_AIM_WEIGHTS)
        cos, sin, (ahead, left) = states[..., YAW, None].cos(), states[..., YAW, None].sin(), self._outline.T
        points = states[..., X, None] + cos * ahead - sin * left, states[..., Y, None] + sin * ahead + cos * left
        columns, rows = (
            ((values - start) / self._cell).long().clamp(0, size - 1)
            for values, start, size in zip(points, self._corner, self._distances.shape, strict=True)
        )
        nearest = self._distances.take(columns * self._distances.shape[1] + rows).amin(dim=-1)
        return self.period * (costs + _TOO_NEAR_WEIGHT * (self._keep - nearest).clamp(min=0.0)).sum(dim=-1)


def _distance_grid(scenario: Scenario, cell: float) -> tuple[list[float], Any]:
    """The grid's lowest corner, and the signed distance to the obstacles by column and row."""
    pieces = [piece for obstacle in scenario.obstacles for piece in obstacle.pieces]
    region = shapely.union_all([shapely.Polygon(piece.outline()) for piece in pieces])
    low, high = np.reshape(region.bounds, (2, 2)) + scenario.settings.vehicle.length * np.array([[-1], [1]])
    xs, ys = (
        start + cell * (np.arange(math.ceil((end - start) / cell)) + 0.5) for start, end in zip(low, high, strict=True)
    )
    inside = shapely.contains_xy(region, xs[:, None], ys[None, :])
    distances = cell * (ndimage.distance_transform_edt(~inside) - ndimage.distance_transform_edt(inside))
    return low.tolist(), torch.tensor(distances, dtype=torch.float32)
