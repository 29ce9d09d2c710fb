"""What is wrong with what was heard, and what to change."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.perception.outlines import within
from cca_planner.settings.node import NodeSettings

_SLOWEST_SCAN = 4.0  # Hz
# More returns than this share, this near the body, are the robot's own.
_OWN_SHARE, _BESIDE = 0.01, 0.05


@dataclass
class Stream:
    """One topic."""

    name: str
    #: Of its publishers.
    types: set[str] = field(default_factory=set)
    #: When each message came, by the wall clock; and by how much its stamp was behind the clock that the planner uses.
    arrivals: list[float] = field(default_factory=list)
    ages: list[float] = field(default_factory=list)

    @property
    def rate(self) -> float:
        return (len(self.arrivals) - 1) / max(self.arrivals[-1] - self.arrivals[0], 1e-9) if self.arrivals else 0.0


@dataclass
class Heard:
    odometry: Stream
    scan: Stream
    #: The planner's; None if it does not answer.
    settings: NodeSettings | None
    follows_clock: bool
    has_clock: bool
    #: The topic that the robot should obey, its type, and the types of its subscribers.
    commands: tuple[str, str, set[str]]
    #: The last scan's returns in the base frame, (n, 2); or why they cannot be placed.
    returns: Floats | str = ""
    #: From the planner's diagnostics.
    warnings: list[str] = field(default_factory=list)


def problems(heard: Heard) -> Iterator[str]:
    settings = heard.settings or NodeSettings()
    if heard.settings is None:
        yield "The node cca_planner does not answer. Start it, in this namespace and ROS_DOMAIN_ID."
    elif heard.follows_clock != heard.has_clock:
        wanted = str(heard.has_clock).lower()
        yield f"/clock is {'published' if heard.has_clock else 'silent'}, so the planner needs use_sim_time: {wanted}."
    yield from _of_stream(heard.odometry, "nav_msgs/msg/Odometry", 2.0 / settings.odom_timeout, settings.odom_timeout)
    if heard.scan.types or settings.required.scan:
        yield from _of_stream(heard.scan, "sensor_msgs/msg/LaserScan", _SLOWEST_SCAN, settings.inputs.timeout)
    if heard.settings is not None:
        yield from _of_scan(heard, settings)
        yield from _of_commands(*heard.commands)
    yield from (f"The planner says: {warning}" for warning in heard.warnings)


def _of_stream(stream: Stream, kind: str, slowest: float, oldest: float) -> Iterator[str]:
    if not stream.types:
        yield f"Nothing publishes {stream.name}. Remap it to your topic of the type {kind}."
    elif kind not in stream.types:
        yield f"{stream.name} is {' and '.join(sorted(stream.types))}, but has to be {kind}."
    elif not stream.arrivals:
        yield f"{stream.name} has a publisher, but is silent. Some drives send nothing until they are commanded."
    else:
        if stream.rate < slowest:
            yield f"{stream.name} comes at {stream.rate:.1f} Hz. Publish it at {slowest:g} Hz or more."
        if abs(age := float(np.median(stream.ages))) > oldest:
            side = "behind" if age > 0.0 else "ahead of"
            yield f"The stamps on {stream.name} are {abs(age):.3g} s {side} the clock. Check use_sim_time, and NTP."


def _of_scan(heard: Heard, settings: NodeSettings) -> Iterator[str]:
    name, vehicle = heard.scan.name, settings.vehicle
    if heard.scan.arrivals and not settings.required.scan:
        yield f"The robot would drive on if {name} fell silent. Set required.scan, to 0.5 for example."
    if isinstance(heard.returns, str):
        yield from filter(None, [heard.returns])
        return
    on, near = (
        within(vehicle.parts_at((0.0, 0.0, 0.0)), vehicle.footprint_radius + more, heard.returns)
        for more in (0.0, settings.clearance + _BESIDE)
    )
    if np.count_nonzero(near & ~on) > _OWN_SHARE * len(near):
        x, y = np.median(heard.returns[near & ~on], axis=0)
        yield (
            f"{np.count_nonzero(near & ~on)} returns of {name} lie just off the footprint, near ({x:.2f}, {y:.2f}). "
            "If that is the robot itself, widen vehicle.footprint, or correct the scanner's transform."
        )
    if np.count_nonzero(on) > 0.5 * len(on):
        yield f"Most returns of {name} lie within the footprint, and are ignored. Is vehicle.footprint too large?"


def _of_commands(topic: str, kind: str, listeners: set[str]) -> Iterator[str]:
    if topic and not listeners:
        yield f"Nothing listens to {topic}. Remap it to what your base takes, or change car_obeys."
    elif topic and kind not in listeners:
        yield f"The planner sends {kind} on {topic}, but the base takes {min(listeners)}. See enable_stamped_cmd_vel."
