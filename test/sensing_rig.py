"""Drives by sensors for tests, judged by the oracle; and a Perception that a test feeds by hand."""

import math

import numpy as np
import shapely

from benchmarks.judge.oracle import judge
from cca_planner import DriveOptions, Settings, drive
from cca_planner.base.declaration import updated
from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import MOVING
from cca_planner.perception.perception import Perception
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.scene.lidar import Lidar
from cca_planner.simulation.car import Imperfections
from driving_loop import ROBOT, Loop, scene

LIDAR = Lidar(range_max=20.0)


def person(x, y, **keys):
    return {"circle": {"center": [x, y], "radius": 0.25}} | keys


def sensed(keys, sense="lidar", model=None, **flaws):
    """The run, its rows and the oracle's verdict."""
    scenario = scenario_from(keys)
    run = drive(scenario, DriveOptions(Imperfections(**flaws), sense=sense, lidar_model=model))
    rows = trajectory_rows(scenario.settings.vehicle, run.trajectory)
    return run, rows, judge(keys, rows)


def arrives_untouched(keys, sense="lidar", **flaws):
    run, rows, verdict = sensed(keys, sense, **flaws)
    assert (run.status, verdict.arrived, verdict.contact) == ("arrived", True, False), run.reason
    return run, rows, verdict


def field_of(*obstacles):
    return ObstacleField(scenario_from(scene(*obstacles)).obstacles)


class Eyes:
    """A Perception for the field cases' robot, whose base frame is a sensor's too."""

    def __init__(self, **settings):
        values = {f"vehicle.{name}": value for name, value in ROBOT.items()}
        values |= {name.replace("__", "."): value for name, value in settings.items()}
        self.perception = Perception(updated(Settings(), values))
        self.time = 0.0

    def at(self, pose=(0, 0, 0), twist=None, step=0.1):
        self.time = round(self.time + step, 6)
        self.perception.frames.note_odometry("odom", "base_link", self.time, pose, twist)
        return self

    def take(self, reading, frame="base_link"):
        self.perception.scans.add(frame, self.time, reading, self.time)
        return self.world

    def watch(self, reading, seconds, frame="base_link"):
        """Takes the same reading at 10 Hz."""
        return [self.at().take(reading, frame) for _ in range(round(10 * seconds))][-1]

    @property
    def world(self):
        self.perception.refresh(self.time)
        assert self.perception.problem is None
        return self.perception.world

    @property
    def movers(self):
        return [each for each in self.world.obstacles if each.doubt and each.doubt.kind == MOVING]

    def distance_to(self, x, y):
        """From a place to the nearest vertex or edge of what is known."""
        pieces = [piece for obstacle in self.world.obstacles for piece in obstacle.pieces]
        gaps = [shapely.MultiPoint(p.vertices).convex_hull.distance(shapely.Point(x, y)) - p.radius for p in pieces]
        return min(gaps, default=math.inf)

    def may_be_occupied(self, x, y, ahead=0.0):
        return bool(self.world.may_be_occupied(np.array([[x, y]], dtype=float), self.time + ahead)[0])

    def has_seen(self, x, y):
        return bool(self.world.seen.has(np.array([[x, y]], dtype=float))[0])


class SensingLoop(Loop):
    """A closed loop in which `feed(loop, now)` gives `loop.perception` all that the planner learns."""

    def __init__(self, keys, feed):
        super().__init__(keys | {"obstacles": []})
        self.perception, self.feed = Perception(self.pilot.settings), feed

    def step(self):
        now = self.ticks * self.period
        self.car.advance_to(now)
        self.perception.frames.note_odometry("odom", "base_link", now, self.car.pose)
        if self.ticks % 2 == 0:
            self.feed(self, now)
        if self.perception.refresh(now):
            self.pilot.set_obstacles(self.perception.world)
        self.pilot.set_fault("obstacles", self.perception.problem)
        return super().step()
