"""The time from the first scan of a box that appears just beyond the braking distance, to a command that is slower."""

import math
from collections.abc import Sequence

import numpy as np
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from benchmarks.judge.oracle import Array
from benchmarks.scenes.witnessed import CARS
from benchmarks.versus.contestants import Contestant
from benchmarks.versus.race import started
from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.ros.common.timebase import seconds
from cca_planner.scene.true_world import TrueWorld

# Seconds: for which a box stays, from one to the next at least, and that a trial may take on average.
_SHOWN, _CALM, _ALLOWED = 0.5, 1.0, 3.5
# The loss of speed, in m/s, that counts as an answer; and the share of the top speed from which a box is shown.
_ANSWER, _CRUISING = 0.05, 0.8
# In distances from the car to the box.
_BOX = np.array([[1.0, -0.4], [1.2, -0.4], [1.2, 0.4], [1.0, 0.4]])


class _Trials:
    def __init__(self, contestant: Contestant, path: Array) -> None:
        self._contestant, self._path = contestant, path
        #: Infinite where no answer came before the box was taken away again.
        self.times: list[float] = []
        self._changed, self._is_shown, self._speed = -math.inf, False, 0.0
        self._scans: list[float] = []
        contestant.node.create_subscription(LaserScan, "scan", self._on_scan, qos_profile_sensor_data)

    def advance(self, now: float) -> None:
        """To be called between two ticks."""
        contestant, since = self._contestant, now - self._changed
        state, vehicle = contestant.car.state, contestant.car.vehicle
        if self._is_shown and since > _SHOWN:
            first = next(stamp for stamp in self._scans if stamp > self._changed + 1e-3)
            answers = (came for came, told in contestant.commands if came > first and told < self._speed - _ANSWER)
            self.times.append(next(answers, math.inf) - first)
            contestant.sensors.world, self._changed, self._is_shown = TrueWorld(()), now, False
        elif not self._is_shown and since > _CALM and state.speed > _CRUISING * vehicle.max_speed:
            gap = vehicle.reach + state.speed * (0.4 + 0.5 * state.speed / vehicle.max_deceleration)
            contestant.sensors.world = TrueWorld([Obstacle("box", (Piece(gap * _BOX + state[:2]),))])
            self._changed, self._is_shown, self._speed = now, True, contestant.commands[-1][1]
            self._scans, contestant.commands = [], contestant.commands[-1:]
        elif not self._is_shown and since > _CALM and contestant.is_done():
            # Nav2's server gives up, and its behaviour tree would send the path again.
            contestant.follow(self._path[self._path[:, 0] >= state.x])
            self._changed = now

    def _on_scan(self, message: LaserScan) -> None:
        self._scans.append(seconds(message.header.stamp))


def reaction_times(names: Sequence[str], count: int) -> dict[str, list[float]]:
    """For each controller, as many of `count` trials as it gets up to speed for in time."""
    length = _ALLOWED * count * CARS[1]["vehicle"]["max_speed"] + 30.0
    scenario = scenario_from(CARS[1] | {"start": [0, 0, 0], "goal": [length, 0, 0], "lidar": {"beams": 720}})
    along = np.arange(0.0, length, 0.1)
    path = np.column_stack([along, 0.0 * along, 0.0 * along])
    with started(scenario, names, path) as race:
        trials = {each.name: _Trials(each, path) for each in race.running}
        while race.now - race.began < _ALLOWED * count + 5.0 and any(len(t.times) < count for t in trials.values()):
            for each in trials.values():
                each.advance(race.now)
            race.tick()
    return {name: each.times[:count] for name, each in trials.items()}
