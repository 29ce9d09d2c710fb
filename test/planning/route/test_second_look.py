"""A goal that the lidar once saw taken: the robot goes to look, and arrives or says that it is blocked."""

import math
from contextlib import closing

import pytest

from benchmarks.judge.oracle import judge
from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.field import ObstacleField
from cca_planner.perception.scan_obstacles import ScanObstacles
from cca_planner.scene.lidar import Lidar
from driving_loop import Loop, box, scene

VISITOR = box(13.5, 14.5, -0.5, 0.5)
SCREEN = box(4, 4.2, -2, 2)


class LidarLoop(Loop):
    """The lidar sees the visitor at the goal, and then the scene's own obstacles take its place."""

    def __init__(self, keys):
        super().__init__(keys)
        scenario = scenario_from(keys)
        self.memory, self.world = ScanObstacles(scenario.settings), ObstacleField(scenario.solids)
        self.scan(ObstacleField(scenario_from(scene(VISITOR)).solids))

    def scan(self, world):
        pose = self.car.pose
        seen = self.memory.update(Lidar(range_max=30.0).scan(world, 0.0, pose), pose, pose)
        self.pilot.set_obstacles(ObstacleField([seen]))

    def step(self):
        self.scan(self.world)
        return super().step()


@pytest.mark.parametrize("yaw", [0.0, math.pi / 2, math.pi])
def test_what_left_the_goal_unseen_does_not_block_it(yaw):
    keys = scene(SCREEN, goal=[13.5, 0, yaw])
    with closing(LidarLoop(keys)) as loop:
        assert "goes to look" in loop.step().reason
        loop.until("arrived")
        verdict = judge(keys, loop.rows)
    assert (verdict.arrived, verdict.faults) == (True, ())


def test_what_is_still_at_the_goal_blocks_it_after_one_look():
    keys = scene(SCREEN, VISITOR, goal=[13.5, 0, 0])
    with closing(LidarLoop(keys)) as loop:
        assert loop.until("blocked").reason.endswith("the goal is inside scan")
        place = loop.car.pose
        assert {loop.step().status for _ in range(100)} == {"blocked"}
        assert loop.car.pose == place
        assert math.dist(place[:2], (13.5, 0)) < 4.0
        assert judge(keys, loop.rows).faults == ()


def test_an_obstacle_that_is_not_a_memory_is_not_looked_at():
    with closing(Loop(scene(SCREEN, VISITOR, goal=[13.5, 0, 0]))) as loop:
        loop.until("blocked")
        assert loop.car.pose == (0, 0, 0)
