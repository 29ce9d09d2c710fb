"""A goal whose sender waits to hear how it ends."""

from typing import NamedTuple

from cca_planner.control.pilot import Pilot
from cca_planner.ros.planner.goal_topics import GoalTopics

ARRIVED, CANCELLED = "ARRIVED", "CANCELLED"


class TaskResult(NamedTuple):
    #: ARRIVED, CANCELLED, or the name of an error code of nav2_msgs/FollowPath.
    code: str
    reason: str


class Task:
    """It stands for the goal that `goals` has just taken. Only `outcome` may be called from another thread."""

    def __init__(self, pilot: Pilot, goals: GoalTopics, now: float) -> None:
        self._pilot, self._goals, self._number = pilot, goals, goals.number
        self._got_on_at = now
        self.ending: TaskResult | None = None

    def watch(self, now: float, patience: float) -> None:
        """Notes an arrival, and gives up once the robot has not been driving for `patience` seconds."""
        if self.ending:
            return
        goals, status = self._goals, self._pilot.status
        if goals.number != self._number:
            self.ending = TaskResult("UNKNOWN", "another goal took its place" if goals.has_goal else "it was cancelled")
        elif goals.is_placed and status == "arrived":
            self.ending = TaskResult(ARRIVED, "")
        elif (goals.is_placed and status == "driving") or now < self._got_on_at:
            self._got_on_at = now
        elif now - self._got_on_at > patience:
            code = "FAILED_TO_MAKE_PROGRESS" if status == "blocked" else "NO_VALID_CONTROL"
            self.end("TF_ERROR" if goals.lacks_transform else code, self._pilot.reason)

    def end(self, code: str, reason: str) -> None:
        """Brakes and drops the goal, unless it has ended already."""
        if self.ending is None:
            if self._goals.number == self._number:
                self._goals.cancel()
            self.ending = TaskResult(code, reason)

    def outcome(self, is_commanding: bool) -> TaskResult | None:
        """The ending, once the robot no longer brakes for it."""
        return self.ending if self._goals.has_goal or not is_commanding else None
