"""Runs a bag through perception and the stop check, and keeps the counts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.formats.input_file import ScenarioError
from cca_planner.perception.world import World
from cca_planner.replay.bag import Bag
from cca_planner.replay.drift import DriftTally
from cca_planner.replay.playback import Playback
from cca_planner.replay.stops import StopTally, StopVerdict
from cca_planner.replay.surprises import SurpriseTally
from cca_planner.replay.survey import Survey
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import Pose


class ReplayStep(NamedTuple):
    """What was known and decided in one control period, in the odometry's frame."""

    #: Seconds into the bag, and the time on the odometry's clock.
    elapsed: float
    now: float
    pose: Pose
    world: World
    verdict: StopVerdict
    #: For each sensor, the (n, 2) returns of its last reading, and those of them that were not thought possible.
    returns: list[Floats]
    surprises: list[Floats]


class Replay:
    """Covers `duration` seconds from `start` seconds into the bag, or as many as there are."""

    def __init__(self, bag: Bag, survey: Survey, settings: Settings, start: float, duration: float) -> None:
        if start >= bag.end - bag.start:
            raise ScenarioError(bag.path, "--start", f"is past the bag's end, at {bag.end - bag.start:.1f} s")
        self.bag, self.survey, self.settings = bag, survey, settings
        self.playback = Playback(bag, survey, settings, bag.start + start, min(bag.start + start + duration, bag.end))
        self.start, self.duration = start, self.playback.end - self.playback.start
        self.stops, self.surprises = StopTally(survey.way, settings), SurpriseTally(settings)
        self.drift = DriftTally(survey.way)

    def cycles(self) -> Iterator[ReplayStep]:
        """The counts are whole once this ends. Raises ScenarioError if perception could use no reading."""
        playback, perception, way = self.playback, self.playback.perception, self.survey.way
        stamps: dict[str, float] = {}
        returns: dict[str, Floats] = {}
        surprises: dict[str, Floats] = {}
        for recorded, now in playback.cycles():
            world, pose, times = perception.world, way.pose_at(now), []
            for frame, report in perception.scans.reports.items():
                if np.isfinite(report.stamp) and report.stamp != stamps.get(frame):
                    stamps[frame], returns[frame] = report.stamp, report.points
                    times.append(report.stamp + report.delay)
                    surprises[frame] = self.surprises.check(times[-1], report.points, pose)
            if times:
                self.surprises.remember(max(times), world)
                self.drift.note(max(times), perception.scans.correction)
            # Until its first reading is placed, the node would still be waiting to start.
            if stamps:
                elapsed = recorded - self.bag.start
                verdict = self.stops.judge(world, playback.problem(now), now, elapsed)
                yield ReplayStep(elapsed, now, pose, world, verdict, [*returns.values()], [*surprises.values()])
        if not stamps:
            refusals = [f"{name} {log.refusal}" for name, log in playback.logs.items() if log.refusal]
            cause = "; ".join(refusals) or perception.problem or "none was recorded while there was odometry"
            raise ScenarioError(self.bag.path, "", f"has no scans that can be used: {cause}")
