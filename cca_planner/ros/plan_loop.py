"""The thread that plans after each command, and its replacement when a solve never returns."""

import contextlib
import os
import threading
import time
from collections.abc import Callable

from cca_planner.planning.cycle import Cycle
from cca_planner.planning.pilot import Pilot
from cca_planner.ros.reporter import CycleTimes

Loop = Callable[[threading.Event], None]

_LONGEST_WAIT = 0.1
# By the wall clock. No plan that took this long would still fit the car.
_HUNG = 10.0
_MOST_HUNG_THREADS = 3


class PlanLoop:
    """`spawn(name, loop)` runs a loop in a new thread, and gives that thread."""

    def __init__(self, pilot: Pilot, now: Callable[[], float], spawn: Callable[[str, Loop], threading.Thread]) -> None:
        self._pilot, self._now, self._spawn = pilot, now, spawn
        self.times = CycleTimes()
        #: The latest cycle, or None while there is no plan to show.
        self.cycle: Cycle | None = None
        #: Set after each cycle.
        self.planned = threading.Event()
        self._ticks, self._ticked = 0, threading.Event()
        self._threads: list[threading.Thread] = []
        self._generation = 0
        self._busy_since: float | None = None

    def start(self) -> None:
        self._generation, self._busy_since = self._generation + 1, None
        self._threads.append(self._spawn("plan", self._run))

    def tick(self) -> None:
        """Starts a cycle, which has a whole period until the next command uses it."""
        self._ticks += 1
        self._ticked.set()

    def replace_if_hung(self) -> bool:
        """A solver cannot be interrupted, so its thread is left behind, and a new one takes over with a new Planner."""
        since = self._busy_since
        is_hung = since is not None and time.monotonic() - since > _HUNG
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        is_hopeless = is_hung and len(self._threads) > _MOST_HUNG_THREADS
        self._pilot.set_fault("solver", "the solver keeps hanging; restart the node" if is_hopeless else None)
        if not is_hung or is_hopeless or not self._threads:
            return False
        self._generation += 1
        _demote(self._threads[-1])
        self._pilot.abandon_solve()
        self.start()
        return True

    def _run(self, stopping: threading.Event) -> None:
        generation = self._generation
        while not stopping.is_set() and generation == self._generation:
            if not self._ticked.wait(_LONGEST_WAIT):
                continue
            self._ticked.clear()
            tick, began = self._ticks, time.monotonic()
            self._busy_since = began
            cycle = self._pilot.plan(self._now())
            if generation != self._generation:
                return
            self._busy_since = None
            if cycle.status in ("driving", "blocked"):
                self.times.add(time.monotonic() - began, self._ticks - tick)
            self.cycle = None if cycle.status in ("idle", "arrived") and not len(cycle.plan.inputs) else cycle
            self.planned.set()


def _demote(thread: threading.Thread) -> None:
    """A hung solver spins, and is to have only the processor time that nobody wants. Linux gives threads priorities."""
    if thread.native_id is not None:
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, thread.native_id, 19)
