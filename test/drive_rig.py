"""A Pilot with a drive that shares no code with it: a motor, a servo and a bicycle, stepped every 2 ms."""

import math
from collections import deque

import numpy as np
import shapely

from cca_planner import ObstacleField, Pilot
from cca_planner.formats.scenario import scenario_from
from driving_loop import scene

STEP = 0.002


class Drive:
    """The motor takes each command as a step, through its lag. It takes a Twist."""

    def __init__(self, vehicle, gain=1.0, lag=0.0, delay=0.0, dead_band=0.0, brakes=1.0, slope=0.0, centres=False):
        self.vehicle, self.gain, self.lag, self.delay, self.dead_band = vehicle, gain, lag, delay, dead_band
        self.brakes, self.slope, self.centres, self.held, self.steers = brakes, slope, centres, False, 1.0
        self.time = self.x = self.y = self.yaw = self.speed = self.steering = self._told = self._aim = 0.0
        self._queue = deque()

    @property
    def yaw_rate(self):
        return self.speed * math.tan(self.steering) / self.vehicle.wheelbase

    def send(self, command):
        self._queue.append((self.time + self.delay, command.speed, command.yaw_rate))

    def run(self, seconds):
        vehicle = self.vehicle
        for _ in range(round(seconds / STEP)):
            while self._queue and self._queue[0][0] <= self.time + 1e-9:
                _, self._told, turning = self._queue.popleft()
                kept = 0.0 if self.centres else self._aim
                self._aim = self.steers * math.atan(turning * vehicle.wheelbase / self._told) if self._told else kept
            target = 0.0 if self.held or abs(self._told) < self.dead_band else self.gain * self._told
            wanted, pull = (target - self.speed) / max(self.lag, STEP), -9.81 * self.slope * math.cos(self.yaw)
            most = self.brakes * vehicle.max_deceleration if wanted * self.speed < 0 else vehicle.max_acceleration
            self.speed += STEP * min(max(wanted, pull - most), pull + most)
            self.speed *= bool(target) or abs(self.speed) > 0.01
            turn = STEP * vehicle.max_steering_rate
            self.steering += min(max(self._aim - self.steering, -turn), turn)
            self.x, self.y = (
                self.x + STEP * self.speed * math.cos(self.yaw),
                self.y + STEP * self.speed * math.sin(self.yaw),
            )
            self.yaw, self.time = self.yaw + STEP * self.yaw_rate, self.time + STEP

    def outline(self):
        corners = complex(self.x, self.y) + np.exp(1j * self.yaw) * (np.array(self.vehicle.footprint) @ [1, 1j])
        return shapely.Polygon(np.column_stack([corners.real, corners.imag]))


class DriveRig:
    """Of a scenario's keys, whose obstacles are polygons. The robot starts at the origin."""

    def __init__(self, keys, **flaws):
        scenario = scenario_from(keys)
        self.car, self.pilot = Drive(scenario.settings.vehicle, **flaws), Pilot(scenario.settings)
        self.goal, self.ticks, self.commands, self.cycles, self.least = scenario.goal, 0, [], [], {}
        #: What odometry's speed and yaw rate are multiplied by, and the joints' angle as a function of the true one.
        self.twist_factor, self.joints, self.sends_odometry = 1.0, None, True
        self.pilot.set_goal(self.goal)
        self.see(*keys["obstacles"])

    @property
    def now(self):
        return 0.05 * self.ticks

    def see(self, *obstacles):
        self.shapes = {each.get("name", "box"): shapely.Polygon(each["polygon"]) for each in obstacles}
        self.pilot.set_obstacles(ObstacleField(scenario_from(scene(*obstacles)).obstacles))

    def tick(self):
        car, pilot = self.car, self.pilot
        if self.joints:
            pilot.observe_steering(self.now, self.joints(car.steering))
        if self.sends_odometry:
            twist = self.twist_factor * car.speed, self.twist_factor * car.yaw_rate
            pilot.observe(self.now, (car.x, car.y, car.yaw), *twist)
        self.cycles.append(pilot.plan(self.now))
        if command := pilot.command(self.now):
            self.commands.append(command)
            car.send(command)
        self.ticks += 1
        for seconds in (0.024, 0.026):
            car.run(seconds)
            for name, shape in self.shapes.items():
                self.least[name] = min(self.least.get(name, math.inf), car.outline().distance(shape))

    def run(self, seconds):
        for _ in range(round(20 * seconds)):
            self.tick()

    def until(self, condition, seconds=40):
        for _ in range(round(20 * seconds)):
            if condition():
                return
            self.tick()
        raise AssertionError(f"still {self.pilot.status} ({self.pilot.reason}) at {self.car.x}, {self.car.y}")

    def arrive(self, seconds=40):
        self.until(lambda: self.pilot.status == "arrived", seconds)
        assert abs(self.car.speed) < 0.011
        assert math.dist((self.car.x, self.car.y), self.goal[:2]) <= self.pilot.settings.goal_tolerance.position
