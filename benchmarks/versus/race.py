"""Drives one scene with all the controllers at once, each in its own copy of it, so that all meet the same load."""

import math
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.oracle import SPEED, STEERING, YAW_RATE, Array, T, Verdict, judge
from benchmarks.random_scenes import CARS
from benchmarks.scene_file import Document
from benchmarks.versus.contestants import Contestant, Nav2, Ours
from benchmarks.versus.nav2_settings import cell_size
from benchmarks.versus.scenes import global_path
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.ros.common.process import make_executor
from cca_planner.simulation.files.scenario import Scenario, scenario_from
from cca_planner.simulation.reports.outputs import trajectory_rows
from cca_planner.simulation.true_world import TrueWorld

# Seconds. Odometry comes at each tick and a scan at every fifth, so that both drift through the controllers' periods.
_TICK, _TICKS_PER_SCAN = 0.0202, 5
_START_UP, _SETTLING, _LATEST, _JERK_STEP = 120.0, 1.0, 2.0, 0.1
# Scans for which a sudden box stays; and the loss of speed, in m/s, that counts as an answer.
_SHOWN, _ANSWER = 4, 0.05


class Result(NamedTuple):
    verdict: Verdict
    #: Of the processor, per period; in megabytes; and root mean squares in m/s³.
    milliseconds: float
    memory: float
    jerk_along: float
    jerk_across: float


class _Race:
    def __init__(self, contestants: Sequence[Contestant]) -> None:
        self.running, self._executor = list(contestants), make_executor()
        self.now, self.began, self.ticks = time.time(), math.inf, 0
        for each in contestants:
            self._executor.add_node(each.node)

    def tick(self) -> None:
        self.now, self.ticks = self.now + _TICK, self.ticks + 1
        for each in self.running:
            each.due = self.now
        while (left := self.now - time.time()) > 0.0:
            self._executor.spin_once(timeout_sec=left)
        self._executor.spin_once(timeout_sec=0.0)
        for each in self.running:
            if each.process.poll() is not None:
                raise RuntimeError(f"{each.name} ended:\n{each.output}")
            each.car.advance_to(self.now)
            each.sensors.publish(self.now, max(self.now - self.began, 0.0), each.car)

    def start(self, path: Array) -> None:
        deadline = self.now + _START_UP
        while waiting := [each for each in self.running if not each.is_ready() or time.time() - self.now > 0.2]:
            if time.time() > deadline:
                raise RuntimeError(f"{waiting[0].name} did not start:\n{waiting[0].output}")
            self.tick()
        for _ in range(round(_SETTLING / _TICK)):
            self.tick()
        self.began = self.now
        for each in self.running:
            each.place_car(self.now)
            each.follow(path)

    def close(self) -> None:
        self._executor.shutdown()


@contextmanager
def _started(scenario: Scenario, names: Sequence[str], path: Array) -> Iterator[_Race]:
    steps = np.diff(path[:, 0] + 1j * path[:, 1]) * np.exp(-1j * path[:-1, 2])
    reverses = bool((steps.real < -1e-6).any())
    with ExitStack() as stack:
        folder, contestants = Path(stack.enter_context(tempfile.TemporaryDirectory())), []
        for name in names:
            contestants.append(Ours(scenario, folder) if name == "ours" else Nav2(name, scenario, folder, reverses))
            stack.callback(contestants[-1].node.destroy_node)
            stack.callback(contestants[-1].close)
        race = _Race(contestants)
        stack.callback(race.close)
        race.start(path)
        yield race


def drive_scene(scene: Document, names: Sequence[str]) -> dict[str, Result]:
    scenario, ended = scenario_from(scene), {}
    with _started(scenario, names, global_path(scenario, cell_size(scenario.settings))) as race:
        busy = {each: each.processor_seconds for each in race.running}
        memory = dict.fromkeys(race.running, 0.0)
        while race.running:
            race.tick()
            if time.time() - race.now > _LATEST:
                raise RuntimeError("the simulation fell behind the clock: is something else running?")
            elapsed = race.now - race.began
            ending = [c for c in race.running if (c.is_done() and c.car.stands) or elapsed > scenario.time_limit]
            if ending and not ended:
                # Read for all at once, since they share libraries.
                memory = {each: each.megabytes for each in race.running}
            for each in ending:
                cycles = elapsed * scenario.settings.frequency
                ended[each] = 1e3 * (each.processor_seconds - busy[each]) / cycles, memory[each]
                race.running.remove(each)
                each.stop()
    results = {}
    for each, costs in ended.items():
        rows = trajectory_rows(each.car.vehicle, each.car.trajectory())
        rows[:, T] -= rows[0, T]
        verdict = judge(scene, rows)
        results[each.name] = Result(verdict, *costs, *_jerks(rows, verdict.duration, each.car.vehicle.wheelbase))
    return results


def _jerks(rows: Array, duration: float, wheelbase: float) -> tuple[float, float]:
    times = np.arange(0.0, duration + 3.0 * _JERK_STEP, _JERK_STEP)
    turning = rows[:, YAW_RATE] if rows.shape[1] > YAW_RATE else rows[:, SPEED] * np.tan(rows[:, STEERING]) / wheelbase
    speeds, rates = (np.interp(times, rows[:, T], column) for column in (rows[:, SPEED], turning))
    along, across = np.diff(speeds, 2) / _JERK_STEP**2, np.diff(speeds * rates) / _JERK_STEP
    return float(np.sqrt(np.mean(along**2))), float(np.sqrt(np.mean(across**2)))


def reaction_times(names: Sequence[str], trials: int) -> dict[str, list[float]]:
    """From the first scan of a box that appears just beyond the braking distance, to a command that is slower.

    It is infinite where none came before the box was taken away again.
    """
    length = 12.0 * trials + 20.0
    scenario = scenario_from(CARS[1] | {"start": [0, 0, 0], "goal": [length, 0, 0], "lidar": {"beams": 720}})
    vehicle, along = scenario.settings.vehicle, np.arange(0.0, length, 0.1)
    times: dict[str, list[float]] = {name: [] for name in names}
    with _started(scenario, names, np.column_stack([along, 0.0 * along, 0.0 * along])) as race:
        shown: dict[Contestant, tuple[float, float]] = {}
        calm = dict.fromkeys(race.running, race.now)
        while min(map(len, times.values())) < trials and race.now - race.began < 10.0 * trials + 20.0:
            for each in race.running if race.ticks % _TICKS_PER_SCAN == 0 else ():
                state = each.car.state
                if each in shown and race.now - shown[each][0] > _SHOWN * _TICKS_PER_SCAN * _TICK:
                    since, speed = shown.pop(each)
                    answers = (came for came, told in each.commands if came > since and told < speed - _ANSWER)
                    times[each.name].append(next(answers, math.inf) - since)
                    each.sensors.world, calm[each] = TrueWorld(()), race.now
                elif each not in shown and race.now - calm[each] > 1.5 and state.speed > 0.9 * vehicle.max_speed:
                    gap = vehicle.reach + state.speed * (0.4 + 0.5 * state.speed / vehicle.max_deceleration)
                    box = Obstacle(
                        "box", (Piece(gap * np.array([[1, -0.4], [1.2, -0.4], [1.2, 0.4], [1, 0.4]]) + state[:2]),)
                    )
                    each.sensors.world = TrueWorld([box])
                    shown[each], each.commands = (race.now + _TICK, each.commands[-1][1]), each.commands[-1:]
            race.tick()
    return times
