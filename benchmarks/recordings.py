"""Replays real lidar recordings through perception, and counts phantoms and what `World.may_be_occupied` misses."""

import argparse
import math
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.harness.markdown import table
from cca_planner.base.loading import COMMANDING, load_kernels
from cca_planner.cli.scenario_command import add_set_argument
from cca_planner.formats.scenario import scenario_from
from cca_planner.formats.settings_file import read_assignments
from cca_planner.geometry.transform import Transform
from cca_planner.perception.beams import Cloud, Scan
from cca_planner.perception.perception import Perception

ROBOT = {"drive": "differential", "footprint": [], "footprint_radius": 0.2, "max_speed": 1.5, "max_deceleration": 2.0}
AHEAD = (0.3, 0.6)  # s
# A phantom is this near (m) and this fast (m/s), and this far (m) from everyone.
_NEAR, _FAST, _NO_ONE = 4.0, 0.3, 1.0
# Metres from a label within which a return is that person's.
_PERSON = 0.45


@dataclass
class Tally:
    scans: int = 0
    phantoms: list[float] = field(default_factory=list)
    blocked: list[float] = field(default_factory=list)
    #: For each time ahead: people's returns, and those outside the set.
    returns: np.ndarray = field(default_factory=lambda: np.zeros((len(AHEAD), 2)))
    tracks: set[str] = field(default_factory=set)
    seconds: list[float] = field(default_factory=list)


def readings(data: dict) -> Iterator[tuple[float, Scan | Cloud]]:
    for row, stamp in enumerate(data["stamp"].tolist()):
        if "ranges" not in data:
            yield stamp, Cloud(data[f"points_{row}"], data.get(f"times_{row}"))
            continue
        ranges = data["ranges"][row].astype(float)
        # As a laser filter would: the robots of the recordings are larger than ours.
        ranges[data.get("own_beams", slice(0))] = math.nan
        keys = "angle_min", "angle_increment", "range_min", "range_max", "time_increment"
        yield stamp, Scan(ranges, *(float(data[key]) for key in keys))


def replay(data: dict, overrides: Sequence[str] = (), watch=None) -> Tally:
    """The robot is a disc around the lidar, with the lidar's poses for odometry."""
    vehicle = ROBOT | ({"footprint_radius": 2.8, "max_speed": 8.0} if data.get("height", 0.0) > 1.5 else {})
    settings = scenario_from({"vehicle": vehicle, "goal": [0, 0, 0]}, "", read_assignments(overrides)).settings
    perception, tally, past = Perception(settings), Tally(), deque()
    perception.frames.mounts["lidar"] = Transform(translation=np.array([0.0, 0.0, float(data.get("height", 0.0))]))
    stamps, poses, people = data["stamp"], data["pose"], data.get("model_people", np.empty((0, 4)))
    for (stamp, reading), pose in zip(readings(data), poses, strict=True):
        perception.frames.note_odometry("odom", "base", stamp, tuple(pose.tolist()))
        began = process_time()
        perception.scans.add("lidar", stamp, reading, stamp)
        if perception.refresh(stamp):
            tally.seconds.append(process_time() - began)
        world, here = perception.world, people[np.abs(people[:, 0] - stamp) < 1e-3]
        movers = [each for each in world.obstacles if math.hypot(*each.velocity) > _FAST]
        tally.scans, tally.tracks = tally.scans + 1, tally.tracks | {each.name.partition(",")[0] for each in movers}
        lately = people[np.abs(people[:, 0] - stamp) < 1.0, 2:]
        if any(_is_phantom(each.at(stamp), pose, lately) for each in movers):
            tally.phantoms.append(stamp)
        way = [[np.interp(stamp + ahead, stamps, poses[:, axis]) for axis in (0, 1)] for ahead in AHEAD]
        if any(world.may_be_occupied([place], stamp + ahead)[0] for place, ahead in zip(way, AHEAD, strict=True)):
            tally.blocked.append(stamp)
        if len(people):
            past.append((stamp, world, set(here[:, 1].tolist())))
            _count_people(tally, past, _returns(reading, pose), here)
        if watch:
            watch(stamp, perception, tally)
    return tally


def _is_phantom(mover, pose, people) -> bool:
    corners = np.concatenate([piece.vertices for piece in mover.pieces])
    is_near = np.hypot(*(corners - pose[:2]).T).min() < _NEAR
    return is_near and not (np.linalg.norm(corners[:, None] - people, axis=2) < _NO_ONE).any()


def _returns(scan: Scan, pose):
    angles = pose[2] + scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    valid = (scan.ranges >= scan.range_min) & (scan.ranges < scan.range_max)
    return pose[:2] + scan.ranges[valid, None] * np.column_stack([np.cos(angles), np.sin(angles)])[valid]


def _count_people(tally: Tally, past: deque, returns, people) -> None:
    """Of those who were in view at the earlier time too."""
    now = past[-1][0]
    while now - past[0][0] > 1.0:
        past.popleft()
    for row, ahead in enumerate(AHEAD):
        then, world, in_view = min(past, key=lambda each: abs(now - ahead - each[0]))
        places = people[np.isin(people[:, 1], list(in_view)), 2:]
        theirs = returns[(np.linalg.norm(returns[:, None] - places, axis=2) < _PERSON).any(axis=1)]
        if abs(now - ahead - then) < 0.1:
            tally.returns[row] += len(theirs), np.count_nonzero(~world.may_be_occupied(theirs, now))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.recordings", description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE.npz", help="docs/benchmarks.md has the keys")
    add_set_argument(parser)
    options, rows = parser.parse_args(arguments), []
    load_kernels(COMMANDING)
    for path in options.files:
        tally = replay(dict(np.load(path)), options.set)
        outside = [f"{missed / count:.2%}" if count else "" for count, missed in tally.returns]
        shares = f"{len(tally.phantoms) / tally.scans:.1%}", f"{1 - len(tally.blocked) / tally.scans:.1%}"
        rows.append(
            [path.stem, tally.scans, len(tally.tracks), *shares, *outside, f"{1e3 * np.mean(tally.seconds):.1f}"]
        )
    headings = ["Recording", "Scans", "Tracks", "Scans with an unlabelled mover", "Own way free"]
    print(table([*headings, *(f"People outside after {ahead} s" for ahead in AHEAD), "CPU (ms)"], rows))
    return 0


if __name__ == "__main__":
    sys.exit(main())
