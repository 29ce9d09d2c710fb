"""The times that the Pilot was last given, and from them how long plans take to reach the commands."""

import math
from collections import deque

#: A plan is late once this many cycles have passed beyond its usual time.
LATE_CYCLES = 2.5
_LONGEST = 3.0


class Latency:
    def __init__(self) -> None:
        #: The time of the latest call, and of the latest command that was sent.
        self.now = self.commanded = -math.inf
        self._recent = deque([0.0] * 5, maxlen=5)
        self._planned_at = -math.inf
        self._is_unused = False

    @property
    def usual(self) -> float:
        """From the start of a cycle to the first command that uses its plan. One slow solve does not move it."""
        return min(max(sorted(self._recent)[-2], 0.0), _LONGEST)

    def note_plan(self, began: float) -> None:
        self._planned_at, self._is_unused = began, True

    def note_command(self, now: float) -> None:
        self.now = now
        if self._is_unused:
            self._is_unused = False
            self.note_solve(now - self._planned_at)

    def note_solve(self, duration: float) -> None:
        self._recent.append(duration)

    def is_late(self, period: float) -> bool:
        """Whether the next plan should be there by now."""
        return self.now - self._planned_at > 2.0 * self.usual + LATE_CYCLES * period
