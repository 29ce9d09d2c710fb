"""The real node for an hour of goals, people, lidar and injected faults: `python -m benchmarks.soak`.

Exits with 0 if it never crashed, drove into nothing, left no gap in commands over 100 ms, and its memory stayed flat.
"""

import argparse
import array
import math
import os
import re
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable

import numpy as np
import shapely
from nav_msgs.msg import OccupancyGrid, Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from benchmarks.harness.node_probe import ODOMETRY_PERIOD, Probe
from benchmarks.stalls import Stalls, busy_processes
from cca_planner.base.arrays import Floats
from cca_planner.formats.occupancy_map import OccupancyMap
from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import Obstacle, Piece, rotation
from cca_planner.planning.precompile import precompile
from cca_planner.ros.common.subscriptions import LATCHED
from cca_planner.ros.common.timebase import stamp_of
from cca_planner.ros.simulator.scene_feed import grid_message
from cca_planner.scene.lidar import Lidar
from cca_planner.settings.planner import Settings
from cca_planner.settings.safety import SafetySettings
from cca_planner.vehicle.model import State, Vehicle

_BODY = np.array([[1.3, 0.4], [-0.3, 0.4], [-0.3, -0.4], [1.3, -0.4]])
_WALKING = 1.2  # m/s
_SETTINGS = Settings(
    clearance=0.2,
    vehicle=Vehicle(1.0, _BODY.tolist(), max_speed=3.0, max_reverse_speed=1.0, max_steering_rate=1.5),
    safety=SafetySettings(hidden_speed=_WALKING),
)
_SQUARE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
_YARD, _BOXES, _WALKERS, _BURST = 20.0, 25, 4, range(10_000, 10_500)
_BETWEEN_FAULTS, _FAULT_LASTS, _GOAL_PATIENCE = 8.0, 1.0, 60.0
_LONGEST_GAP, _FLAT = 0.1, 1.05


class Yard:
    """A fenced square with boxes that come and go, and walkers who cross it without looking.

    The lidar shows them all. Every other walker is known from it alone.
    """

    def __init__(self, probe: Probe, random: np.random.Generator) -> None:
        self._probe, self._random = probe, random
        self._maps = probe.node.create_publisher(OccupancyGrid, "map", LATCHED)
        self._scans = probe.node.create_publisher(LaserScan, "scan", 5)
        self._boxes: dict[int, Floats] = {}
        self._walkers: dict[int, tuple[float, Floats, Floats]] = {}
        self._next_walker, self.goal = 100, (0.0, 0.0, 0.0)
        for number in range(_BOXES):
            self.move_box(number)
        self.send_map()

    def move_box(self, number: int) -> None:
        """Beyond the car's braking distance, and off its goal."""
        center = self._place(lambda at: min(math.dist(at, self._probe.car.pose[:2]) - 3, math.dist(at, self.goal[:2])))
        self._boxes[number] = (_SQUARE * self._random.uniform(0.5, 2.0, 2)) @ rotation(
            self._random.uniform(0, 3)
        ) + center
        self._probe.send_polygon(number, self._boxes[number])
        self._shapes = shapely.polygons(list(self._boxes.values()))

    def new_goal(self) -> None:
        x, y = self._place(lambda at: float(shapely.distance(self._shapes, shapely.Point(at)).min()) + 1.5)
        self.goal = (x, y, self._random.uniform(-math.pi, math.pi))
        self._probe.send_goal(self.goal)

    def send_map(self) -> None:
        """The fence, and specks outside it that differ each time."""
        cells = np.where(self._random.random((500, 500)) < 0.01, 100, 0).astype(np.int8)
        cells[48:-48, 48:-48] = 100
        cells[50:-50, 50:-50] = 0
        self._maps.publish(grid_message(OccupancyMap(cells, 0.1, (-25.0, -25.0, 0.0))))

    def sense(self, now: float) -> None:
        stamp = self._probe.odometry_times[-1]
        for number, center in self._walker_places(now).items():
            gone = np.abs(center).max() > 1.5 * _YARD
            if number % 2:
                self._probe.send_polygon(number, np.empty((0, 2)) if gone else 0.5 * _SQUARE + center)
            if gone:
                del self._walkers[number]
        if len(self._walkers) < _WALKERS:
            self._add_walker(now)
        outlines = [*self._boxes.values(), *(0.5 * _SQUARE + center for center in self._walker_places(stamp).values())]
        field = ObstacleField([Obstacle("all", tuple(map(Piece, outlines)))])
        header = Header(stamp=stamp_of(stamp), frame_id="base_link")
        scan = Lidar(360, range_max=10.0).scan(field, 0.0, self._probe.reported_pose)
        ranges = array.array("f", scan.ranges.astype(np.float32).tobytes())
        self._scans.publish(
            LaserScan(
                header=header,
                angle_min=scan.angle_min,
                angle_increment=scan.angle_increment,
                range_max=10.0,
                ranges=ranges,
            )
        )

    def distances(self, now: float) -> tuple[float, float]:
        """From the body to what stands, and to the walkers; by Shapely."""
        x, y, yaw = self._probe.car.pose
        corners = _BODY @ rotation(yaw).T + (x, y)
        body = shapely.Polygon(corners)
        walkers = [shapely.Polygon(0.5 * _SQUARE + center) for center in self._walker_places(now).values()]
        standing = min(shapely.distance(self._shapes, body).min(), _YARD - np.abs(corners).max())
        return float(standing), min((body.distance(walker) for walker in walkers), default=math.inf)

    def _add_walker(self, now: float) -> None:
        """Unless the course that is drawn leads through a box."""
        turn = rotation(self._random.uniform(0, math.tau))
        start, pace = turn @ (-1.4 * _YARD, self._random.uniform(-8, 8)), turn @ (_WALKING, 0)
        course = shapely.LineString([start, start + 3.0 * _YARD * pace / _WALKING])
        if shapely.distance(self._shapes, course).min() > 0.4:
            self._next_walker += 1
            self._walkers[self._next_walker] = now, start, pace

    def _walker_places(self, now: float) -> dict[int, Floats]:
        return {key: start + (now - since) * pace for key, (since, start, pace) in self._walkers.items()}

    def _place(self, room: Callable[[Floats], float]) -> Floats:
        while room(place := self._random.uniform(3.5 - _YARD, _YARD - 3.5, 2)) < 4.0:
            pass
        return place


class Faults:
    """`start` injects one at random; `end` undoes those that last."""

    def __init__(self, probe: Probe, yard: Yard, random: np.random.Generator) -> None:
        self._probe, self._random = probe, random
        self._parameters = probe.node.create_client(SetParameters, "cca_planner/set_parameters")
        self._cancel = probe.node.create_client(Trigger, "cca_planner/cancel")
        self._polygons: list[int] = []
        self._odometry, self._reading = "", Odometry()
        self.latest = "none"
        self.history: list[tuple[float, str]] = [(0.0, self.latest)]
        self.counts: Counter[str] = Counter()
        self._kinds: dict[str, Callable[[], object]] = {
            "silent odometry": lambda: self._spoil("silent"),
            "NaN odometry": lambda: self._spoil("nan"),
            "frozen odometry": lambda: self._spoil("frozen"),
            "odometry jump": lambda: self._spoil("jump"),
            "NaN polygon": lambda: self._send(9000, _SQUARE * math.nan),
            "unknown frame": lambda: self._send(9001, _SQUARE, "nowhere"),
            "burst of 500": lambda: [self._send(n, 0.1 * _SQUARE + (40 + n % 25, n // 25 % 20)) for n in _BURST],
            "NaN goal": lambda: probe.send_goal((math.nan, 0.0, 0.0)),
            "cancel and new goal": lambda: self._cancel.call_async(Trigger.Request()),
            "new top speed": lambda: self._set("vehicle.max_speed", float(random.uniform(2.0, 3.0))),
            "bad parameter": lambda: self._set("clearance", -1.0),
            "new map": yard.send_map,
            "frozen planner": lambda: probe.processes[1].send_signal(signal.SIGSTOP),
            "killed planner": lambda: probe.processes[1].send_signal(signal.SIGKILL),
        }

    def start(self) -> None:
        self.latest = str(self._random.choice(list(self._kinds)))
        self.counts[self.latest] += 1
        self.history.append((time.time(), self.latest))
        self._kinds[self.latest]()

    def end(self) -> None:
        self._odometry = ""
        while self._polygons:
            self._probe.send_polygon(self._polygons.pop(), np.empty((0, 2)))

    def edit(self, message: Odometry) -> Odometry | None:
        if self._odometry == "frozen":
            message.pose, message.twist = self._reading.pose, self._reading.twist
        self._reading = message
        if self._odometry == "jump":
            message.pose.pose.position.x += 3.0
            self._odometry = ""
        elif self._odometry == "nan":
            message.pose.pose.position.y = math.nan
        return None if self._odometry == "silent" else message

    def _spoil(self, how: str) -> None:
        self._odometry = how

    def _send(self, number: int, points: Floats, frame: str = "odom") -> None:
        self._polygons.append(number)
        self._probe.send_polygon(number, points, frame)

    def _set(self, name: str, value: float) -> None:
        self._parameters.call_async(SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()]))


class Tally:
    def __init__(self) -> None:
        self.goals: Counter[str] = Counter()
        self.statuses: Counter[str] = Counter()
        self.blockages: Counter[str] = Counter()
        self.least, self.contacts, self.struck_at_rest = math.inf, 0, 0
        self.memory: list[float] = []
        self.loads: list[float] = []
        self._touching = False

    def measure(self, probe: Probe, standing: float, walking: float, fault: str) -> None:
        speed = probe.car.state.speed
        self.statuses[probe.figures["status"]] += 1
        if probe.figures["status"] == "blocked":
            self.blockages[re.sub(r" \d+", "", probe.figures["reason"])] += 1
        self.least, touching = min(self.least, standing), min(standing, walking) <= 0.0
        if touching and not self._touching:
            self.struck_at_rest += standing > 0.0 and speed == 0.0
            self.contacts += standing <= 0.0 or speed != 0.0
            gap = np.diff([came for _, came, _ in probe.commands[-60:]] + [time.time()]).max(initial=0.0)
            print(
                f"Touched {'what stands' if standing <= 0.0 else 'a walker'} at {speed:.2f} m/s; last fault: {fault}; "
                f"longest gap in the last 60 commands: {1e3 * gap:.0f} ms; the node said: {probe.figures['reason']}",
                flush=True,
            )
        self._touching = touching


def soak(probe: Probe, minutes: float, seed: int) -> tuple[Tally, Faults]:
    random, tally = np.random.default_rng(seed), Tally()
    probe.await_compiled()
    yard = Yard(probe, random)
    faults, began = Faults(probe, yard, random), time.time()
    goal_since, fault_since, sensed, moved = -math.inf, began, began, began
    while (now := time.time()) < began + 60.0 * minutes:
        probe.tick(faults.edit)
        tally.measure(probe, *yard.distances(time.time()), faults.latest)
        status, waited = probe.figures["status"], now - goal_since
        if (status in ("arrived", "idle") and waited > 1.5) or waited > _GOAL_PATIENCE:
            tally.goals[{"arrived": "reached", "idle": "cancelled"}.get(status, "given up")] += goal_since > 0.0
            goal_since = now
            yard.new_goal()
        if now - sensed > 0.1:
            sensed = now
            yard.sense(time.time())
        if now - moved > 5.0:
            moved = now
            yard.move_box(int(random.integers(_BOXES)))
            tally.memory.append(probe.megabytes)
            tally.loads.append(os.getloadavg()[0])
        if now - fault_since > _BETWEEN_FAULTS:
            fault_since = now
            faults.start()
        elif now - fault_since > _FAULT_LASTS:
            faults.end()
    return tally, faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--busy", type=int, default=0, metavar="N", help="run N busy processes beside it")
    options = parser.parse_args()
    precompile()
    with Probe(_SETTINGS, State(0.0, 0.0, 0.0)) as probe, Stalls() as stalls, busy_processes(options.busy):
        tally, faults = soak(probe, options.minutes, options.seed)
    stamped, _, speeds = np.array(probe.commands).T
    # At rest without a goal the node falls silent, after ten stops.
    silenced = np.convolve(speeds == 0.0, np.ones(10))[: len(speeds) - 1] == 10
    gaps = np.diff(stamped)[~silenced]
    for since, gap in zip(stamped[:-1][~silenced][gaps > _LONGEST_GAP], gaps[gaps > _LONGEST_GAP], strict=True):
        stalled = stalls.longest(since, since + gap)
        began, fault = max(entry for entry in faults.history if entry[0] < since + gap)
        print(
            f"A gap of {1e3 * gap:.0f} ms, {since - began:.1f} s after '{fault}'; a core stalled {1e3 * stalled:.0f} ms"
        )
    memory = [max(part) for part in np.array_split(tally.memory, 6)]
    clean = probe.process.returncode == 0 and "Traceback" not in probe.output
    rows = {
        "Load": f"mean {np.mean(tally.loads):.1f}, most {max(tally.loads):.1f}, on {os.cpu_count()} cores",
        "Goals": ", ".join(f"{count} {how}" for how, count in tally.goals.items()),
        "Status": ", ".join(f"{n / tally.statuses.total():.0%} {name}" for name, n in tally.statuses.most_common()),
        "Blocked": "; ".join(f"{n * ODOMETRY_PERIOD:.1f} s: {why}" for why, n in tally.blockages.most_common())
        or "never",
        "Faults": ", ".join(f"{count} × {kind}" for kind, count in sorted(faults.counts.items())),
        "Ended cleanly": "yes" if clean else f"no:\n{probe.output[-3000:]}",
        "Contacts": f"{tally.contacts}; a walker ran into the standing car {tally.struck_at_rest} times",
        "Least distance to what stands": f"{tally.least:.3f} m, at a clearance of {_SETTINGS.clearance:g} m",
        "Gaps in commands": f"{(gaps > _LONGEST_GAP).sum()} of {len(gaps)} over 100 ms; most {1e3 * gaps.max():.0f} ms",
        "Stalls of the machine": f"{len(stalls.spans)} over 20 ms; most {1e3 * stalls.longest():.0f} ms",
        "Processor time taken by its host": f"{stalls.stolen:.1%}",
        "Most memory in each sixth": ", ".join(f"{each:.0f}" for each in memory) + " MB",
    }
    print("| Measure | Result |\n| --- | --- |", *(f"| {name} | {value} |" for name, value in rows.items()), sep="\n")
    return int(not (clean and not tally.contacts and gaps.max() <= _LONGEST_GAP and memory[-1] <= _FLAT * memory[1]))


if __name__ == "__main__":
    sys.exit(main())
