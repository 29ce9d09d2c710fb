"""Drives one scene with all the controllers at once, each in its own copy of it, so that all meet the same load."""

import math
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.judge.oracle import SPEED, STEERING, YAW_RATE, Array, T, Verdict, judge
from benchmarks.judge.scene_file import Document
from benchmarks.versus.contestants import Contestant, Nav2, Ours
from benchmarks.versus.nav2_settings import cell_size
from benchmarks.versus.scenes import global_path
from cca_planner.formats.scenario import Scenario, scenario_from
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.ros.common.process import make_executor

# Seconds. Odometry comes at each tick, and so drifts through the controllers' periods.
_TICK = 0.0202
_START_UP, _SETTLING, _LATEST, _JERK_STEP = 120.0, 1.0, 2.0, 0.1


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
        self.now, self.began = time.time(), math.inf
        for each in contestants:
            self._executor.add_node(each.node)

    def tick(self) -> None:
        self.now += _TICK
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
def started(scenario: Scenario, names: Sequence[str], path: Array) -> Iterator[_Race]:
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
    with started(scenario, names, global_path(scenario, cell_size(scenario.settings))) as race:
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
