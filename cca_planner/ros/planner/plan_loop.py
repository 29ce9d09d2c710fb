"""After each command: waits for the inputs that have come, asks for a plan, and waits for that."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from cca_planner.base.child import ChildError, ChildLostError
from cca_planner.control.pilot import Pilot
from cca_planner.control.planner_process import PlannerProcess
from cca_planner.planning.cycle import Cycle
from cca_planner.ros.planner.inputs import InputTopics
from cca_planner.ros.planner.reporter import CycleTimes

_LONGEST_WAIT = 0.1
# The share of a period for which a cycle waits for inputs that are still being read.
_INPUTS_SHARE = 0.3


class Planned(NamedTuple):
    time: float
    #: None while there is no plan to show.
    cycle: Cycle | None


class PlanLoop:
    def __init__(self, pilot: Pilot, planner: PlannerProcess, inputs: InputTopics, now: Callable[[], float]) -> None:
        self._pilot, self._planner, self._inputs, self._now = pilot, planner, inputs, now
        self.times = CycleTimes()
        self.latest = Planned(0.0, None)
        #: Set after each cycle.
        self.planned = threading.Event()
        self._ticks, self._ticked = 0, threading.Event()

    def tick(self) -> None:
        """Starts a cycle, which has a whole period until the next command uses it."""
        self._ticks += 1
        self._ticked.set()

    def run(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            # Also while the clock stands. If it fails, so will the cycle, which reports it.
            with suppress(ChildError, ChildLostError):
                self._planner.get_ready(self._pilot.planner_settings)
            if self._ticked.wait(_LONGEST_WAIT):
                self._ticked.clear()
                self._cycle()

    def _cycle(self) -> None:
        tick, began, woken = self._ticks, time.monotonic(), self._now()
        self._inputs.catch_up(lambda: abs(self._now() - woken) > _INPUTS_SHARE / self._pilot.settings.frequency)
        now = self._now()
        cycle = self._pilot.plan(now)
        if cycle.status in ("driving", "blocked"):
            self.times.add(time.monotonic() - began, self._ticks - tick)
        self.latest = Planned(
            now, None if cycle.status in ("idle", "arrived") and not len(cycle.plan.inputs) else cycle
        )
        self.planned.set()
