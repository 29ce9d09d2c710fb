"""The node's clock in seconds, real or simulated: its jumps, and loops that keep its pace."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from builtin_interfaces.msg import Time
from rclpy.clock import Clock, JumpThreshold
from rclpy.duration import Duration

_LONGEST_WAIT = 0.1


def seconds(stamp: Time) -> float:
    return stamp.sec + 1e-9 * stamp.nanosec


def stamp_of(time: float) -> Time:
    whole = math.floor(time)
    return Time(sec=whole, nanosec=min(round((time - whole) * 1e9), 999_999_999))


class Timebase:
    """Any thread may use it. `on_jump(now)` has returned before anyone is told a time earlier than the last."""

    def __init__(self, clock: Clock, on_jump: Callable[[float], None]) -> None:
        self._clock, self._on_jump = clock, on_jump
        self._changed = threading.Condition()
        self._latest = -math.inf
        tick = JumpThreshold(min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1))
        self._watch = clock.create_jump_callback(tick, post_callback=self._wake)

    def now(self) -> float:
        with self._changed:
            now = self._clock.now().nanoseconds * 1e-9
            jumped, self._latest = now < self._latest, now
            if jumped:
                self._on_jump(now)
            return now

    @contextmanager
    def held(self) -> Iterator[float]:
        """The time, with no jump until the block ends."""
        with self._changed:
            yield self.now()

    def ticks(self, period: Callable[[], float], stopping: threading.Event) -> Iterator[float]:
        """Yields the time once in each period, on a grid that loops share. Missed ticks are not made up for."""
        served = None
        while not stopping.is_set():
            with self._changed:
                now, length = self.now(), period()
                # The slack lets a simulated clock that lands on the grid count as having reached it.
                tick = math.floor(now / length + 1e-4)
                if tick == served:
                    self._changed.wait(min((tick + 1) * length - now, _LONGEST_WAIT))
                    continue
            served = tick
            yield now

    def _wake(self, _: object) -> None:
        with self._changed:
            self._changed.notify_all()
