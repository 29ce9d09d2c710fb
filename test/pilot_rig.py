"""A Pilot and a simulated robot, stepped tick by tick so that a test can interfere."""

import numpy as np
import shapely

from cca_planner.base.declaration import updated
from cca_planner.control.host import build_planner
from cca_planner.control.pilot import Pilot
from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.planning.cycle import Cycle
from cca_planner.safety.stopping import remainder
from cca_planner.settings.planner import Settings
from cca_planner.simulation.car import SimulatedCar
from cca_planner.vehicle.trajectory import Trajectory

PERIOD = 0.05
FOOTPRINT = [[1.3, 0.4], [-0.3, 0.4], [-0.3, -0.4], [1.3, -0.4]]
VEHICLE = {"wheelbase": 1.0, "footprint": FOOTPRINT, "max_speed": 3.0, "max_steering_rate": 1.5}
#: Rows of duration, acceleration and steering rate: an S-bend, a stop, and a bend in reverse.
S_BEND = [(1, 2, 0), (1, 0, 0.3), (2, 0, -0.3), (1, 0, 0.3), (1, -2, 0), (1, -1, 0.3), (1, 0, 0), (0.5, 2, 0)]


def small_car(**changes):
    values = {f"vehicle.{name}": value for name, value in VEHICLE.items()}
    return updated(Settings(), values | {name.replace("__", "."): value for name, value in changes.items()})


def box(x_min, x_max, y_min, y_max, name="box"):
    corners = np.array([[x_min, y_min], [x_max, y_min], [x_max, y_max], [x_min, y_max]], dtype=float)
    return Obstacle(name, (Piece(corners),))


def outline(state):
    x, y, yaw = state[:3]
    corners = complex(x, y) + np.exp(1j * yaw) * (np.array(FOOTPRINT) @ [1, 1j])
    return shapely.Polygon(np.column_stack([corners.real, corners.imag]))


def scripted_motion(start=(0, 0, 0, 0, 0), time=0.0, script=S_BEND):
    rows = np.array(script, dtype=float)
    return Trajectory.rolled_out(start, time + np.concatenate([[0], np.cumsum(rows[:, 0])]), rows[:, 1:], 1.0)


class ScriptedPlanner:
    """Always plans the rest of one motion, wherever the robot is said to be, and notes what it was told."""

    def __init__(self, settings=None, background=False):
        self.motion, self.told = None, []

    def step(self, time, state, field):
        self.told.append((time, state))
        self.motion = self.motion or scripted_motion(state, time)
        rest = remainder(self.motion, time)
        plan = Trajectory.rolled_out(state, rest.times, rest.inputs, 1.0)
        plan.states[-1, 3] = 0.0
        return Cycle("driving" if len(rest.inputs) else "arrived", "scripted", plan)

    def set_goal(self, *arguments):
        pass

    move_goal = cancel = reset = close = set_goal


class MeddledPlanner:
    """The real Planner, except that `meddle`, while it is set, gets each result and returns another."""

    def __init__(self, settings, background):
        self.real, self.meddle = build_planner(settings, background), None

    def step(self, time, state, field):
        cycle = self.real.step(time, state, field)
        return self.meddle(cycle) if self.meddle else cycle

    def __getattr__(self, name):
        return getattr(self.real, name)


class Rig:
    def __init__(
        self, settings=None, planner=MeddledPlanner, flaws=None, start=(0, 0, 0, 0, 0), goal=(10, 0, 0), time=0.0
    ):
        self.settings, self.planners = settings or small_car(), []

        def build(*arguments):
            self.planners.append(planner(*arguments))
            return self.planners[-1]

        self.pilot = Pilot(self.settings, planner_factory=build)
        self.car = SimulatedCar(self.settings.vehicle, start, PERIOD, flaws, time=time, record=True)
        self.commands, self.statuses, self.began, self.ticks = [], [], time, 0
        #: Changes what odometry says, or returns None to lose it.
        self.sensor = lambda odometry: odometry
        if goal is not None:
            self.pilot.set_goal(goal)

    @property
    def planner(self):
        return self.planners[-1]

    @property
    def now(self):
        return self.began + self.ticks * PERIOD

    def show(self, *obstacles):
        self.pilot.set_obstacles(ObstacleField(obstacles))

    def tick(self, plan=True):
        if odometry := self.sensor(self.car.odometry()):
            self.pilot.observe(*odometry)
        if plan:
            self.pilot.plan(self.now)
        self.commands.append(self.pilot.command(self.now))
        self.statuses.append(self.pilot.status)
        if self.commands[-1]:
            self.car.obey(self.commands[-1])
        self.ticks += 1
        self.car.advance_to(self.now)

    def run(self, seconds, plan=True):
        for _ in range(round(seconds / PERIOD)):
            self.tick(plan)

    def run_until(self, condition, seconds=30.0):
        for _ in range(round(seconds / PERIOD)):
            if condition():
                return
            self.tick()
        raise AssertionError(f"still {self.pilot.status} ({self.pilot.reason}) at {self.car.state}")

    def arrive(self):
        self.run_until(lambda: self.pilot.status == "arrived")

    def reach_speed(self, speed=2.5):
        self.run_until(lambda: self.car.state.speed >= speed)

    def least_distance(self, obstacle):
        shape = shapely.Polygon(obstacle.pieces[0].vertices)
        return min(outline(state).distance(shape) for state in self.car.trajectory().states)
