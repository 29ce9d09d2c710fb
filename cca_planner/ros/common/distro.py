"""What ROS 2 Humble lacks, or keeps elsewhere."""

from typing import Any

import geometry_msgs.msg

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:
    from rclpy.qos_event import SubscriptionEventCallbacks

#: None on Humble.
PolygonInstanceStamped: Any = getattr(geometry_msgs.msg, "PolygonInstanceStamped", None)

__all__ = ["PolygonInstanceStamped", "SubscriptionEventCallbacks"]
