"""When the machine itself stood still, as a virtual one does while its host runs others: a sleeper on each core."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

_NAP, _STALL = 0.005, 0.02


class Stalls:
    """Use it in a `with`. Afterwards `spans` holds when each stall began and ended, as times of day."""

    def __init__(self) -> None:
        self.spans: list[tuple[float, float]] = []
        #: The share of all processor time in which the host did not run a core that had work.
        self.stolen = 0.0
        self._times = psutil.cpu_times()
        self._sleepers = [
            subprocess.Popen([sys.executable, __file__, str(core)], stdout=subprocess.PIPE, text=True)
            for core in os.sched_getaffinity(0)
        ]

    def __enter__(self) -> "Stalls":
        return self

    def __exit__(self, *_: object) -> None:
        after = psutil.cpu_times()
        self.stolen = (after.steal - self._times.steal) / (sum(after) - sum(self._times))
        for sleeper in self._sleepers:
            sleeper.terminate()
            times = list(map(float, sleeper.communicate()[0].split()))
            self.spans += zip(times[::2], times[1::2], strict=True)

    def longest(self, since: float = 0.0, until: float = float("inf")) -> float:
        """The most that one stall took of that time."""
        return max([0.0, *(min(ended, until) - max(began, since) for began, ended in self.spans)])


@contextmanager
def busy_processes(count: int) -> Iterator[None]:
    """Each spins for as long as the block lasts, and this process."""
    spin = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: sum(range(100_000))"
    spinners = [subprocess.Popen([sys.executable, "-c", spin]) for _ in range(count)]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def _sleep_on(core: int) -> None:
    os.sched_setaffinity(0, {core})
    parent = os.getppid()
    while os.getppid() == parent:
        due = time.time() + _NAP
        time.sleep(_NAP)
        if (woken := time.time()) > due + _STALL:
            print(due, woken, flush=True)


if __name__ == "__main__":
    _sleep_on(int(sys.argv[1]))
