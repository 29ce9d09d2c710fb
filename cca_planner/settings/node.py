"""The planner node's parameters: the planner's settings, and those that only make sense with topics."""

from dataclasses import dataclass, field, fields, replace

from cca_planner.base.declaration import Declared, setting
from cca_planner.settings.planner import Settings


def _silence(topic: str) -> float:
    description = f"Stop the robot when `{topic}` has been silent this long; 0 if it is not required."
    seconds: float = setting(0.0, "s", description, low=0.0, high=3600.0)
    return seconds


@dataclass(frozen=True)
class Required(Declared):
    map: bool = setting(False, "", "Stand until a map has come.")
    costmap: float = _silence("costmap")
    scan: float = _silence("scan")
    points: float = _silence("points")
    obstacle_polygons: float = _silence("obstacle_polygons")
    obstacle_polygon: float = _silence("obstacle_polygon")
    obstacle_markers: float = _silence("obstacle_markers")
    obstacles: float = _silence("obstacles")
    joint_states: float = _silence("joint_states")


@dataclass(frozen=True)
class Nav2(Declared):
    role: str = setting(
        "none",
        "",
        "`controller` drives for Nav2's controller server, through the cca_nav2 plugin. `server` serves Nav2's actions "
        "without Nav2.",
        choices=("none", "controller", "server"),
    )
    patience: float = setting(
        5.0, "s", "A goal of Nav2 or of an action fails after this long `blocked` or in `fault`.", low=0.1, high=86400.0
    )
    timeout: float = setting(
        0.25, "s", "Once Nav2 has taken no command for this long, the robot is no longer ours.", low=0.01, high=10.0
    )


@dataclass(frozen=True)
class Snapshots(Declared):
    folder: str = setting("~/.ros/cca_planner", "", "Where `~/snapshot` writes its scenarios.")
    when_blocked: bool = setting(False, "", "Write one on becoming `blocked` too, at most once a minute.")


@dataclass(frozen=True)
class NodeSettings(Settings):
    car_obeys: str = setting(
        "cmd_vel",
        "",
        "The command that the robot listens to. With `ackermann_cmd` plans may steer at rest.",
        choices=("cmd_vel", "ackermann_cmd"),
    )
    ackermann_topic: str = setting(
        "ackermann_cmd", "", "Where AckermannDriveStamped goes. On an F1TENTH robot, `drive` passes the deadman switch."
    )
    enable_stamped_cmd_vel: bool = setting(False, "", "Publish `cmd_vel` as TwistStamped, and not as Twist.")
    marker_frequency: float = setting(10.0, "Hz", "The most pictures per second for RViz.", low=0.1, high=100.0)
    realtime_priority: int = setting(
        1, "", "The node's real-time priority, where the system allows one; 0 does not ask.", low=0, high=99
    )
    required: Required = field(default_factory=Required)
    nav2: Nav2 = field(default_factory=Nav2)
    snapshots: Snapshots = field(default_factory=Snapshots)

    def for_planner(self) -> Settings:
        settings = Settings(**{each.name: getattr(self, each.name) for each in fields(Settings)})
        if self.car_obeys == "ackermann_cmd":
            return replace(settings, vehicle=replace(settings.vehicle, steers_at_rest=True))
        return settings


#: These are used once, at the start.
READ_ONLY = ("ackermann_topic", "enable_stamped_cmd_vel", "realtime_priority", "nav2.role")
