"""How often, and why, the stop check would have braked the recorded motion."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from cca_planner.perception.world import World
from cca_planner.replay.way import RecordedWay
from cca_planner.safety.guard import Situation, rule
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import SPEED
from cca_planner.vehicle.trajectory import Trajectory

# Braking that resumes within this many seconds is the same occasion.
_SAME_OCCASION = 0.5
_NUMBER = re.compile(r"(?<![\w.])\d[\d.,]*(?<![.,])")


class StopVerdict(NamedTuple):
    """Of one cycle. Without a stop, the robot stood or perception had a problem."""

    speed: float
    stop: Trajectory | None = None
    reason: str | None = None


@dataclass
class Occasion:
    """Times are seconds into the bag. The reason and the speed are those at its start."""

    start: float
    end: float
    reason: str
    speed: float


class StopTally:
    def __init__(self, way: RecordedWay, settings: Settings) -> None:
        self._way, self._settings = way, settings
        #: In how many cycles the robot moved, and in how many of those it would have been braked for each reason.
        self.moving = 0
        self.reasons: Counter[str] = Counter()
        self.occasions: list[Occasion] = []
        self.distance = self.top_speed = 0.0

    def judge(self, world: World, problem: str | None, now: float, elapsed: float) -> StopVerdict:
        """Counts one cycle, which is `elapsed` seconds into the bag."""
        settings, period = self._settings, 1.0 / self._settings.frequency
        plan = self._way.plan_from(time := now + settings.command_delay)
        speed, steering = plan.states[0, SPEED:].tolist()
        if not settings.vehicle.model.pace(speed, steering):
            return StopVerdict(0.0)
        self.moving += 1
        self.distance, self.top_speed = self.distance + period * abs(speed), max(self.top_speed, abs(speed))
        if problem:
            verdict = StopVerdict(speed, None, problem)
        else:
            ruling = rule(plan, Situation(settings, world, now, time), None)
            verdict = StopVerdict(speed, ruling.stop, ruling.limit)
        if verdict.reason:
            # Reasons that differ only in a track's number or an age are one reason.
            self.reasons[_NUMBER.sub("N", verdict.reason)] += 1
            if not self.occasions or elapsed - self.occasions[-1].end > _SAME_OCCASION:
                self.occasions.append(Occasion(elapsed, elapsed, verdict.reason, speed))
            self.occasions[-1].end = elapsed + period
        return verdict
