"""The thread that reads goals and obstacles, so that neither odometry nor a planning cycle waits for them."""

import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PolygonStamped, PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan, PointCloud2
from visualization_msgs.msg import MarkerArray

from cca_planner.control.pilot import Pilot
from cca_planner.perception.beams import Cloud, Scan
from cca_planner.perception.frames import Frames
from cca_planner.perception.messages import cloud_of, scan_of
from cca_planner.perception.perception import Perception
from cca_planner.perception.store import Key
from cca_planner.ros.common.distro import PolygonInstanceStamped
from cca_planner.ros.common.subscriptions import Subscriptions
from cca_planner.ros.common.timebase import Timebase, seconds
from cca_planner.ros.planner.frames import frame_name
from cca_planner.ros.planner.goal_topics import GoalTopics
from cca_planner.ros.planner.grid_topics import GridTopics, OccupancyGridUpdate
from cca_planner.ros.planner.input_log import InputLog
from cca_planner.ros.planner.obstacle_topics import ObstacleTopics
from cca_planner.settings.node import NodeSettings

try:
    from costmap_converter_msgs.msg import ObstacleArrayMsg
except ImportError:
    ObstacleArrayMsg = None

_BURST = 5000
_MOST_QUEUED_BYTES = 256 * 2**20
_OVERHEAD_BYTES = 512
_POLL, _CATCH_UP_POLL = 0.02, 0.005
_MATCH_PERIOD = 0.25
# A fast scanner's scans are skipped so that reading takes this share of a core, but never those of one at 10 Hz.
_READING_SHARE, _LONGEST_PAUSE = 0.15, 0.085


class InputTopics:
    """Subscribes to everything but the robot's own topics, and hands the pilot its goal, its obstacles and faults."""

    def __init__(
        self,
        node: Node,
        pilot: Pilot,
        frames: Frames,
        timebase: Timebase,
        log: InputLog,
        settings: Callable[[], NodeSettings],
        on_new_world: Callable[[], None],
    ) -> None:
        self._on_new_world = on_new_world
        self._pilot, self._timebase, self._log, self._settings = pilot, timebase, log, settings
        self._queue: deque[Callable[[], None]] = deque()
        self._hurry = threading.Event()
        self._waiting: list[threading.Event] = []
        self._bytes_in = self._bytes_out = 0
        self._busy_since: float | None = None
        self._lost: str | None = None
        self._fault: str | None = None
        self.perception = Perception(settings(), frames, log.warn)
        self.goals = GoalTopics(pilot, frames, settings)
        self.obstacles = ObstacleTopics(self.perception.store, settings, log.warn)
        self._grids = GridTopics(self.perception, settings, self.post)
        self._subscriptions = Subscriptions(node)
        #: Each is called with the time, on this thread, whenever the pilot is up to date.
        self.watchers: list[Callable[[float], None]] = []

        if settings().nav2.role != "controller":
            # A latched goal from before the node started must not set the robot off.
            self.subscribe(PoseStamped, "goal_pose", self.goals.goal_pose, 10, wants_history=False)
            self.subscribe(Path, "plan", self.goals.plan, 1, wants_history=False)
        if PolygonInstanceStamped is not None:
            self.subscribe(PolygonInstanceStamped, "obstacle_polygons", self.obstacles.polygon_with_id, _BURST)
        self.subscribe(PolygonStamped, "obstacle_polygon", self.obstacles.polygon, _BURST)
        self.subscribe(MarkerArray, "obstacle_markers", self.obstacles.markers, _BURST)
        self.subscribe(LaserScan, "scan", partial(self._on_reading, scan_of), 10, wants_history=False)
        self.subscribe(PointCloud2, "points", partial(self._on_reading, cloud_of), 5, wants_history=False)
        if ObstacleArrayMsg is not None:
            self.subscribe(ObstacleArrayMsg, "obstacles", self.obstacles.obstacle_array, 10)
        for topic in ("map", "costmap"):
            name = log.topic_of(topic)
            self._subscriptions.add(OccupancyGrid, name, partial(self._on_grid, topic), 1, wants_history=True)
            if OccupancyGridUpdate is not None:
                self._subscriptions.add(
                    OccupancyGridUpdate, f"{name}_updates", partial(self._on_patch, topic), 100, wants_history=True
                )

    def subscribe(
        self, kind: type, topic: str, read: Callable[[Any, float], None], depth: int, wants_history: bool = True
    ) -> None:
        """Has `read` take each message on this thread, with the time when it came."""

        def receive(serialised: bytes) -> None:
            now, size = self._timebase.now(), len(serialised) + _OVERHEAD_BYTES
            self._log.heard(topic, now)
            if self._bytes_in - self._bytes_out + size > _MOST_QUEUED_BYTES:
                self._lost = f"more came on {topic} than can be read; call ~/clear_obstacles and send it again"
                return
            self._bytes_in += size
            self.post(partial(self._read, kind, topic, read, serialised, now))
            if kind in (LaserScan, PointCloud2):
                self._hurry.set()

        self._subscriptions.add(kind, self._log.topic_of(topic), receive, depth, wants_history)

    def post(self, task: Callable[[], None]) -> None:
        """Has `task` run on this thread, after the messages that came before it."""
        self._queue.append(task)

    def lag(self, now: float) -> str | None:
        """Why the robot may not drive, if messages have waited too long to be read."""
        since, timeout = self._busy_since, self._settings().inputs.timeout
        if since is not None and now - since > timeout:
            return f"still reading obstacles that came over {timeout:g} s ago"
        return None

    def catch_up(self, deadline: Callable[[], bool]) -> None:
        """For another thread: waits until the pilot has all that has come so far, or until `deadline()` is true."""
        done = threading.Event()
        self.post(partial(self._waiting.append, done))
        self._hurry.set()
        while not done.wait(_CATCH_UP_POLL) and not deadline():
            pass

    def cancel(self) -> None:
        self._pilot.cancel()
        # A goal that was sent earlier may still be in the queue.
        self.post(self.goals.cancel)

    def clear_obstacles(self) -> None:
        self.post(self._clear)

    def restart(self, now: float) -> None:
        """For when the clock has gone back."""
        for part in (self.perception, self.obstacles):
            self.post(partial(part.restart, now))

    def reconfigure(self, before: NodeSettings, after: NodeSettings) -> None:
        if before.grids != after.grids:
            self._grids.convert_again(["map", "costmap"])
        self.post(partial(self.perception.reconfigure, after))

    def run(self, stopping: threading.Event) -> None:
        matched = 0.0
        while not stopping.is_set():
            for _ in range(len(self._queue)):
                self._queue.popleft()()
            self._hand_over(self._timebase.now())
            self._busy_since = None
            while self._waiting:
                self._waiting.pop().set()
            if time.monotonic() - matched > _MATCH_PERIOD:
                matched = time.monotonic()
                self._subscriptions.match_publishers()
                self._warn_of_unread_patches()
            # A stream is gathered into batches, unless a plan is waiting for it. The next command may answer a scan.
            self._hurry.wait(_POLL)
            self._hurry.clear()

    def _hand_over(self, now: float) -> None:
        self.obstacles.expire_polygons()
        self.obstacles.follow_frames(self.perception.frames, now)
        scans = self.perception.scans
        began, looks = time.thread_time(), scans.looks
        if self.perception.refresh(now):
            self._pilot.set_obstacles(self.perception.world)
            if scans.looks != looks:
                scans.pause = min((time.thread_time() - began) / _READING_SHARE, _LONGEST_PAUSE)
            self._on_new_world()
        unread = self._grids.unread
        fault = self._lost or self.perception.problem or (unread and f"reading the first {unread}")
        if fault != self._fault:
            self._fault = fault
            self._pilot.set_fault("obstacles", fault)
        # Last, so that the robot never sets off without the obstacles that came before its goal.
        self.goals.refresh(now)
        for watch in self.watchers:
            watch(now)

    def _read(self, kind: type, topic: str, read: Callable[[Any, float], None], serialised: bytes, came: float) -> None:
        if self._busy_since is None:
            self._busy_since = came
        self._bytes_out += len(serialised) + _OVERHEAD_BYTES
        try:
            read(deserialize_message(serialised, kind), came)
        except (ValueError, RuntimeError) as error:
            if topic in ("goal_pose", "plan"):
                self._log.warn(topic, f"refused a message on {self._log.full_name(topic)}: {error}")
            else:
                self.perception.store.refuse(Key(topic), f"a message on {topic}", str(error))

    def _on_reading(self, read: Callable[[Any], Scan | Cloud], message: Any, received: float) -> None:
        self.perception.scans.add(
            frame_name(message.header.frame_id), seconds(message.header.stamp), read(message), received
        )

    def _on_grid(self, topic: str, serialised: bytes) -> None:
        now = self._timebase.now()
        self._grids.receive(topic, serialised, now)
        # By way of the queue, so that the robot already stands for an unread grid when it counts as heard.
        self.post(partial(self._note_grid, topic, now))

    def _on_patch(self, topic: str, serialised: bytes) -> None:
        now = self._timebase.now()
        self._grids.patch(topic, serialised, now)
        self._log.heard(topic, now)

    def _warn_of_unread_patches(self) -> None:
        for grid in ("map", "costmap") if OccupancyGridUpdate is None else ():
            if self._subscriptions.has_publisher(topic := f"{self._log.topic_of(grid)}_updates"):
                name = self._log.full_name(topic)
                self._log.warn(
                    topic, f"{name} cannot be read without map_msgs: install it, or set always_send_full_costmap"
                )

    def _note_grid(self, topic: str, now: float) -> None:
        if self._grids.unread:
            self._hand_over(now)
        self._log.heard(topic, now)

    def _clear(self) -> None:
        self.perception.clear()
        self._grids.convert_again(["costmap"])
        self._lost, self.obstacles.padding = None, 0.0
