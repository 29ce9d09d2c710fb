"""Drives simulated robots by a script or by the Pilot, and writes what a recorder would have kept."""

import math

import numpy as np

from cca_planner import Pilot, Vehicle
from cca_planner.calibration.bag import ACKERMANN, ODOMETRY, message_types
from cca_planner.control.response import Command
from cca_planner.simulation.car import Imperfections, SimulatedCar
from drive_rig import Drive

TWIST, STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
PERIOD, EPOCH = 0.05, 1_700_000_000


def seeded_car(seed, noise=0.0, angles=False):
    """A vehicle, its flaws, and the settings that describe it."""
    draw = np.random.default_rng(seed).uniform
    limits = {
        "max_acceleration": draw(1.0, 2.0),
        "max_deceleration": draw(1.5, 2.5),
        "max_steering_angle": draw(0.35, 0.55),
        "max_steering_rate": draw(0.8, 1.6),
    }
    vehicle = Vehicle(wheelbase=draw(0.3, 1.2), max_speed=3.0, steers_at_rest=angles, **limits)
    flaws = Imperfections(
        delay=draw(0.08, 0.3),
        steering_lag=draw(0.08, 0.25),
        speed_lag=draw(0.1, 0.5),
        speed_gain=draw(0.8, 1.2),
        dead_band=draw(0.1, 0.25),
        centres=bool(seed % 2),
        noise=noise,
        seed=seed,
    )
    truth = {f"vehicle.{name}": value for name, value in limits.items()}
    truth |= {f"tracking.{name}": getattr(flaws, name) for name in ("steering_lag", "speed_lag", "speed_gain")}
    truth |= {"command_delay": flaws.delay, "vehicle.min_speed": flaws.dead_band}
    return vehicle, flaws, truth | ({} if angles else {"tracking.wheels_centre": flaws.centres})


def script():
    """Speed and steering angle for each period, as docs/calibrate.md asks for them."""
    steps = [(0.0, 0.0, 1.0), *((speed, 0.0, 0.25) for speed in np.arange(0.01, 0.32, 0.01))]
    steps += [(speed, 0.0, 2.0) for speed in (0.8, 1.2, 0.8, 0.0, 2.0, 0.0, 2.0, 0.0, -1.0, 0.0)]
    steps += [(1.2, angle, 1.25) for angle in (0.0, 0.1, -0.1, 0.15, 0.0, -0.15, 0.1, 0.0)]
    steps += [(1.2, angle, 2.0) for angle in (0.8, -0.8, 0.8, -0.8)]
    steps += [(speed, 0.3, 2.0) for speed in (1.5, 0.0, 1.5, 0.0, 1.5, 0.0)]
    return [(speed, angle) for speed, angle, seconds in steps for _ in range(round(seconds / PERIOD))]


def teleoperate(vehicle, flaws, orders=None):
    """Rows of commands and of odometry, which comes twice as often. An order of None sends nothing."""
    car, commands, odometry = SimulatedCar(vehicle, (0, 0, 0), PERIOD, flaws), [], []
    for tick, order in enumerate(orders or script()):
        if order:
            speed, angle = order
            turn = angle if vehicle.steers_at_rest else speed * math.tan(angle) / vehicle.wheelbase
            (car.command if vehicle.steers_at_rest else car.command_twist)(speed, turn)
            commands.append((car.time, speed, turn))
        for share in (0.5, 1.0):
            car.advance_to((tick + share) * PERIOD)
            odometry.append(_row(car.odometry()))
    return np.array(commands), np.array(odometry)


def teleoperate_other(vehicle, **flaws):
    """The same with the robot of drive_rig.py."""
    car, commands, odometry = Drive(vehicle, **flaws), [], []
    for speed, angle in script():
        commands.append((car.time, speed, speed * math.tan(angle) / vehicle.wheelbase))
        car.send(Command(speed, angle, yaw_rate=commands[-1][2]))
        for seconds in (0.024, 0.026):
            car.run(seconds)
            odometry.append((car.time, car.x, car.y, car.yaw, car.speed, car.yaw_rate))
    return np.array(commands), np.array(odometry)


def pilot_drives(settings, flaws, goals, seconds):
    """The same under a Pilot that is not told the flaws, with `seconds` for each goal."""
    car, pilot, commands, odometry = SimulatedCar(settings.vehicle, (0, 0, 0), PERIOD, flaws), Pilot(settings), [], []
    for goal in goals:
        pilot.set_goal(goal)
        for _ in range(round(seconds / PERIOD)):
            pilot.observe(*(seen := car.odometry()))
            odometry.append(_row(seen))
            pilot.plan(car.time)
            if command := pilot.command(car.time):
                car.obey(command)
                commands.append((car.time, command.speed, command.yaw_rate))
            car.advance_to(len(odometry) * PERIOD)
    return np.array(commands), np.array(odometry)


def _row(odometry):
    return odometry.stamp, *odometry.pose, odometry.speed, odometry.yaw_rate


def csv_text(commands, odometry):
    rows = [",".join(map(repr, row)) + ",,,,," for row in commands.round(5).tolist()]
    rows += [f"{row[0]},,," + ",".join(map(repr, row[1:])) for row in odometry.round(5).tolist()]
    return "\n".join(["t,command_speed,command_yaw_rate,x,y,yaw,speed,yaw_rate", *rows]) + "\n"


def write_bag(path, topics, storage="MCAP", arrival=lambda time: EPOCH + time + 0.001):
    """`topics` maps each name to its type and rows. `arrival` is the recorder's clock at a row's time."""
    from rosbags.rosbag2 import StoragePlugin, Writer

    types = message_types()
    with Writer(path, version=8, storage_plugin=StoragePlugin[storage]) as writer:
        messages = []
        for topic, (kind, rows) in topics.items():
            connection = writer.add_connection(topic, kind, typestore=types)
            messages += [(row[0], connection, _message(types.types, kind, *row)) for row in rows.tolist()]
        for time, connection, message in sorted(messages, key=lambda each: each[0]):
            writer.write(connection, round(1e9 * arrival(time)), types.serialize_cdr(message, connection.msgtype))
    return path


def _message(types, kind, time, *values):
    def geometry(name, *fields):
        return types[f"geometry_msgs/msg/{name}"](*fields)

    stamp = types["builtin_interfaces/msg/Time"](*divmod(EPOCH * 10**9 + round(1e9 * time), 10**9))
    header = types["std_msgs/msg/Header"](stamp, "odom")
    speed, turn = values[-2:]
    twist = geometry("Twist", geometry("Vector3", speed, 0.0, 0.0), geometry("Vector3", 0.0, 0.0, turn))
    if kind == ACKERMANN:
        return types[kind](header, types["ackermann_msgs/msg/AckermannDrive"](turn, 0.0, speed, 0.0, 0.0))
    if kind == ODOMETRY:
        x, y, yaw = values[:3]
        turned = geometry("Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        pose = geometry("PoseWithCovariance", geometry("Pose", geometry("Point", x, y, 0.0), turned), np.zeros(36))
        return types[kind](header, "base_link", pose, geometry("TwistWithCovariance", twist, np.zeros(36)))
    return twist if kind == TWIST else types[kind](header, twist)
