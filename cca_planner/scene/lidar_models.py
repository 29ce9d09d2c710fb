"""What a simulated lidar and its driver do, and presets for three that robots often carry."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class LidarModel:
    """The defaults are the ideal lidar's. Shares are from 0 to 1."""

    beams: int = 720
    field_of_view: float = math.tau
    #: Nothing farther returns.
    range: float = 30.0
    #: The standard deviation of a range is noise + relative_noise · range.
    noise: float = 0.0
    relative_noise: float = 0.0
    #: Scans in a second.
    rate: float = 10.0
    #: Whether the beams are fired one after another, as the head turns once for each scan.
    sweeps: bool = False
    #: Whether the head turns against the order of the array, which is always anticlockwise.
    clockwise: bool = False
    #: Seconds from the last beam until the driver has the scan.
    latency: float = 0.0
    #: The driver looks for a finished scan once in this many seconds; 0 if it waits for each.
    poll: float = 0.0
    #: "start" stamps the beam that was fired first, and "delivery" the time of publishing.
    stamp: str = "start"
    #: The standard deviation of a stamp's error.
    jitter: float = 0.0
    #: The share of returns from 2 m that are lost. It grows in proportion to the range.
    dropouts: float = 0.0
    #: The share of edges at which a beam reads a range between the near surface and the far one.
    mixed_pixels: float = 0.0
    #: The mean number of returns from empty air in a scan.
    false_returns: float = 0.0
    #: The share of sweeps that fail.
    failures: float = 0.0
    #: Whether a failed sweep is published with no returns, and not left out.
    publishes_failures: bool = False
    #: What is written for a beam without a return, whatever the cause.
    no_return: float = math.inf
    #: The limits that the message states. It states `range` if that is more than `range_max`.
    range_min: float = 0.0
    range_max: float = 0.0
    #: Ranges are whole multiples of this.
    resolution: float = 0.0
    #: The bearing of the array's middle.
    middle: float = 0.0
    #: The head measures this many times for each beam of the array, at bearings that differ from turn to turn, and
    #: the driver sorts the measurements into the array. With 0 it measures at the beams' own bearings.
    samples: float = 0.0
    #: How many beams of the array the driver fills with each such measurement.
    copies: int = 1
    #: The array is longer or shorter by up to this many beams from scan to scan.
    spare_beams: int = 0


#: docs/scenarios.md says where each figure comes from.
PRESETS = {
    "ideal": LidarModel(),
    # A UST-10LX under urg_node, which passes on the device's code for no echo as if it were millimetres.
    "hokuyo": LidarModel(
        beams=1081,
        field_of_view=1.5 * math.pi,
        range=10.0,
        noise=0.004,
        relative_noise=0.001,
        rate=40.0,
        sweeps=True,
        latency=0.005,
        jitter=0.001,
        dropouts=0.02,
        mixed_pixels=0.08,
        false_returns=0.04,
        failures=0.002,
        no_return=65.533,
        range_min=0.02,
        range_max=30.0,
        resolution=0.001,
    ),
    # An A2 under sllidar_ros2, with its default of angle_compensate.
    "rplidar": LidarModel(
        beams=1080,
        range=12.0,
        noise=0.004,
        relative_noise=0.004,
        sweeps=True,
        clockwise=True,
        latency=0.01,
        jitter=0.002,
        dropouts=0.05,
        mixed_pixels=0.08,
        false_returns=0.2,
        failures=0.002,
        publishes_failures=True,
        range_min=0.05,
        resolution=0.00025,
        samples=800 / 1080,
        copies=3,
    ),
    # Under ldlidar_stl_ros2. The head is not locked to the driver's loop, so a scan's age creeps and then jumps.
    "ld19": LidarModel(
        beams=450,
        range=12.0,
        noise=0.008,
        relative_noise=0.001,
        rate=9.95,
        sweeps=True,
        clockwise=True,
        latency=0.005,
        poll=0.1,
        stamp="delivery",
        jitter=0.001,
        dropouts=0.03,
        mixed_pixels=0.08,
        false_returns=0.2,
        failures=0.002,
        no_return=math.nan,
        range_min=0.02,
        range_max=25.0,
        resolution=0.001,
        middle=math.pi,
        samples=1.0,
        spare_beams=3,
    ),
}
