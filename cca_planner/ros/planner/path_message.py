"""Reads the poses of a nav_msgs/Path."""

from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import PoseStamped

from cca_planner.base import limits
from cca_planner.base.arrays import Floats
from cca_planner.ros.common.polygon_shapes import points_of


def guide_of(poses: Sequence[PoseStamped]) -> Floats:
    """Rows of x, y and heading, or of x and y if a pose has an all-zero quaternion. Or ValueError."""
    if not poses:
        raise ValueError("it has no poses")
    limits.check_count(len(poses), limits.MOST_PATH_POSES, "poses")
    points = points_of([each.pose.position for each in poses], limits.MOST_PATH_POSES)[:, :2]
    quaternions = np.array([(q.x, q.y, q.z, q.w) for q in (each.pose.orientation for each in poses)])
    if not np.isfinite(quaternions).all():
        raise ValueError("a quaternion is not finite")
    if not (sizes := np.abs(quaternions).max(axis=1)).all():
        return points
    x, y, z, w = quaternions.T / sizes
    return np.column_stack([points, np.arctan2(2.0 * (x * y + z * w), w * w + x * x - y * y - z * z)])
