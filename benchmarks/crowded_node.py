"""The real node with a 1,080-beam lidar at 40 Hz among 30 people, and what ten times the points or people cost."""

import argparse
import array
import math
import sys
import time

import numpy as np
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from benchmarks.harness.markdown import table
from benchmarks.harness.node_probe import Probe
from cca_planner import Obstacle, ObstacleField, Piece, Pilot, Settings, State, Vehicle
from cca_planner.perception.perception import Perception
from cca_planner.planning.precompile import precompile
from cca_planner.ros.common.timebase import stamp_of
from cca_planner.scene.lidar import Lidar
from cca_planner.simulation.car import SimulatedCar

_BODY = ((1.3, 0.4), (-0.3, 0.4), (-0.3, -0.4), (1.3, -0.4))
_SETTINGS = Settings(vehicle=Vehicle(1.0, _BODY, max_speed=2.0, max_deceleration=2.0, max_steering_rate=1.5))
_HALF_HALL, _TRIP = 12.0, 8.0


def hall(people: int) -> ObstacleField:
    """Walls, and people who walk in circles of 2 to 5 m."""
    random, corners = np.random.default_rng(0), _HALF_HALL * np.array([[1.0, 1.0], [-1, 1], [-1, -1], [1, -1]])
    obstacles = [Obstacle("walls", tuple(Piece(corners[[side - 1, side]]) for side in range(4)))]
    while len(obstacles) <= people:
        place, course, speed = random.uniform(-9, 9, 2), random.uniform(0, math.tau), random.uniform(0.5, 1.5)
        turn = random.choice([-1, 1]) * speed / random.uniform(2, 5)
        if math.hypot(*place) > 3.0:
            velocity = speed * math.cos(course), speed * math.sin(course)
            obstacles.append(Obstacle("person", (Piece.circle(place, 0.25),), velocity, turn))
    return ObstacleField(obstacles)


def real_node(seconds: float) -> list[list[object]]:
    truth, lidar, random = hall(30), Lidar(1080, noise=0.01), np.random.default_rng(0)
    with Probe(_SETTINGS, State(0.0, 0.0, 0.0)) as probe:
        scans = probe.node.create_publisher(LaserScan, "scan", 5)
        probe.await_compiled()
        began, busy, due, sent, goals, threats = time.time(), probe.processor_seconds, 0.0, 0, [-math.inf], []
        while (now := time.time() - began) < seconds:
            probe.tick()
            if now >= due:
                due, sent = due + 0.025, sent + 1
                scan = lidar.scan(truth, probe.odometry_times[-1] - began, probe.reported_pose, random)
                header = Header(stamp=stamp_of(probe.odometry_times[-1]), frame_id="base_link")
                ranges = array.array("f", scan.ranges.astype(np.float32).tobytes())
                shape = {"angle_min": scan.angle_min, "angle_increment": scan.angle_increment, "range_max": 30.0}
                scans.publish(LaserScan(header=header, ranges=ranges, **shape))
                threats.append(int(probe.figures["threats"]))
            if probe.figures["status"] in ("idle", "arrived") and now - goals[-1] > 1.5:
                goals.append(now)
                probe.send_goal((_TRIP * (-1) ** len(goals), 0.0, math.pi * (len(goals) % 2)))
        busy, figures, memory = probe.processor_seconds - busy, probe.figures, probe.megabytes
    stamps, _, speeds = np.array(probe.commands).T
    gaps = np.diff(stamps)[np.convolve(speeds == 0.0, np.ones(10))[: len(speeds) - 1] < 10]
    cycles, late = int(figures["cycles"]), int(figures["late_cycles"])
    return [
        ["Scans a second; things that move or might, median", f"{sent / seconds:.0f}; {np.median(threats):.0f}"],
        ["Cycles done before the next command", f"{cycles - late} of {cycles}"],
        [
            "Gap between commands, 99th percentile and most",
            f"{1e3 * np.percentile(gaps, 99):.0f}, {1e3 * gaps.max():.0f} ms",
        ],
        ["Processor, both processes", f"{busy / seconds:.0%} of a core"],
        ["Memory, both processes (PSS)", f"{memory:.0f} MB"],
    ]


def cost(beams: int, people: int) -> tuple[float, float]:
    """The mean processor time of a scan, and of a plan with its command, over 8 s of driving."""
    truth, lidar, random = hall(people), Lidar(beams, noise=0.01), np.random.default_rng(0)
    car, perception, pilot = (
        SimulatedCar(_SETTINGS.vehicle, State(0.0, 0.0, 0.0)),
        Perception(_SETTINGS),
        Pilot(_SETTINGS),
    )
    pilot.set_goal((_TRIP, 0.0, 0.0))
    spent = np.zeros(2)
    for now in (0.05 * np.arange(1, 161)).tolist():
        car.advance_to(now)
        pilot.observe(*car.odometry())
        perception.frames.note_odometry("odom", "base_link", now, car.pose)
        perception.scans.add("base_link", now, lidar.scan(truth, now, car.pose, random), now)
        began = time.process_time()
        perception.refresh(now)
        pilot.set_obstacles(perception.world)
        sensed = time.process_time()
        pilot.plan(now)
        command = pilot.command(now)
        spent += sensed - began, time.process_time() - sensed
        if command:
            car.obey(command)
    return spent[0] / 160, spent[1] / 160


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0)
    options = parser.parse_args()
    precompile()
    print(table(["Measure", "Result"], real_node(options.seconds)), end="\n\n")
    costs = {case: cost(*case) for case in ((1080, 30), (10800, 30), (1080, 300))}
    rows = [
        [
            f"{beams:,}",
            people,
            *(f"{1e3 * each:.1f} ms ({each / first:.1f}×)" for each, first in zip(times, costs[1080, 30], strict=True)),
        ]
        for (beams, people), times in costs.items()
    ]
    print(table(["Beams", "People", "A scan", "A plan and its command"], rows))
    return 0


if __name__ == "__main__":
    sys.exit(main())
