"""The frames that tf2 knows, where it is installed."""

import yaml
from rclpy.node import Node
from rclpy.time import Time

from cca_planner.geometry.transform import Transform
from cca_planner.perception.frames import Frames, NoTransformError

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


def frame_name(frame_id: str) -> str:
    return frame_id.lstrip("/")


class TfFrames(Frames):
    def __init__(self, node: Node) -> None:
        super().__init__()
        self._anchored: dict[tuple[str, str], bool] = {}
        self._buffer = tf2_ros and tf2_ros.Buffer()
        self._listener = tf2_ros and tf2_ros.TransformListener(self._buffer, node)

    def forget(self) -> None:
        """Static transforms stay."""
        super().forget()
        if self._buffer:
            self._buffer.clear()

    def is_anchored(self, frame: str) -> bool:
        """These are the planning frame, the frames above it in the tree, and those fixed to one of them."""
        planning = self.planning
        if self.is_planning(frame):
            return True
        if planning is None or frame == self.base or not self._connected(planning, frame):
            return False
        if (planning, frame) not in self._anchored:
            self._anchored[planning, frame] = any(self._is_fixed(above, frame) for above in self._lineage(planning))
        return self._anchored[planning, frame]

    def _elsewhere(self, frame: str, stamp: float, missing: str) -> Transform:
        if self.planning and self._connected(self.planning, frame):
            return self._from_tf(self.planning, frame, stamp, missing)
        # Many robots publish their sensors' mounts, and their own pose only as odometry.
        if self._connected(self.base, frame):
            return self.base_at(stamp) @ self._from_tf(self.base, frame, stamp, missing)
        raise NoTransformError(missing if self._buffer else f"{missing} (tf2_ros is not installed)")

    def _lineage(self, frame: str) -> list[str]:
        try:
            tree = yaml.load(self._buffer.all_frames_as_yaml(), yaml.BaseLoader) or {}
        except yaml.YAMLError:
            tree = {}
        lineage = [frame]
        while lineage[-1] in tree and tree[lineage[-1]]["parent"] not in lineage:
            lineage.append(tree[lineage[-1]]["parent"])
        return lineage

    def _is_fixed(self, target: str, frame: str) -> bool:
        try:
            stamp = self._buffer.lookup_transform_core(target, frame, Time()).header.stamp
        except tf2_ros.TransformException:
            return False
        # tf2 gives a chain of static transforms no time.
        return frame == target or stamp.sec == stamp.nanosec == 0

    def _connected(self, target: str, frame: str) -> bool:
        return bool(self._buffer and target and self._buffer.can_transform_core(target, frame, Time())[0])

    def _from_tf(self, target: str, frame: str, stamp: float, missing: str) -> Transform:
        try:
            found = self._buffer.lookup_transform_core(target, frame, Time(nanoseconds=round(stamp * 1e9))).transform
            return Transform.of(found.translation, found.rotation)
        except (tf2_ros.TransformException, ValueError) as error:
            raise NoTransformError(f"{missing} at the message's time: {error}", late=True) from None
