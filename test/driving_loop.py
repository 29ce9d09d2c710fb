"""The field cases' robot, and a closed loop that a test can change as it runs."""

from cca_planner.control.pilot import Pilot
from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.field import ObstacleField
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.simulation.car import SimulatedCar

ROBOT = {
    "wheelbase": 1,
    "footprint": [[1.3, 0.4], [-0.3, 0.4], [-0.3, -0.4], [1.3, -0.4]],
    "max_speed": 2,
    "max_reverse_speed": 1,
    "max_acceleration": 1.5,
    "max_deceleration": 2,
    "max_steering_rate": 1.5,
}


def scene(*obstacles, **keys):
    return {"vehicle": ROBOT, "goal": [10, 0, 0], "time_limit": 40, "obstacles": list(obstacles)} | keys


def box(left, right, bottom, top, **keys):
    return {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]} | keys


class Loop:
    """A Pilot and a robot, for drives in which something changes on the way."""

    def __init__(self, keys):
        scenario = scenario_from(keys)
        self.vehicle, self.period = scenario.settings.vehicle, 1 / scenario.settings.frequency
        self.car = SimulatedCar(self.vehicle, scenario.start_state, self.period, record=True)
        self.pilot, self.ticks = Pilot(scenario.settings), 0
        self.pilot.set_goal(scenario.goal, scenario.path)
        self.see(*keys["obstacles"])

    def see(self, *obstacles):
        self.pilot.set_obstacles(ObstacleField(scenario_from(scene(*obstacles)).obstacles))

    def step(self, reported_yaw=None, blind=False):
        now = self.ticks * self.period
        self.ticks += 1
        self.car.advance_to(now)
        odometry = self.car.odometry()
        if reported_yaw:
            odometry = odometry._replace(pose=(*odometry.pose[:2], reported_yaw(odometry.pose[2])))
        if not blind:
            self.pilot.observe(*odometry)
        cycle = self.pilot.plan(now)
        if command := self.pilot.command(now):
            self.car.obey(command)
        return cycle

    def until(self, status, step=None, seconds=40):
        """Runs until the robot stands with that status."""
        for _ in range(round(seconds / self.period)):
            cycle = (step or self.step)()
            if cycle.status == status and self.car.state.speed == 0:
                return cycle
        raise AssertionError(f"not {status} after {seconds} s, but {cycle.status}: {cycle.reason}")

    @property
    def rows(self):
        return trajectory_rows(self.vehicle, self.car.trajectory())

    def close(self):
        self.pilot.close()
