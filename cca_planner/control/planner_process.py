"""A host whose Planner lives in another process, so that it can be killed and replaced whatever it does."""

import gc
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cca_planner.base import compiled
from cca_planner.base.child import Child, ChildLostError
from cca_planner.base.loading import PLANNING, import_lean_numba, load_kernels
from cca_planner.control.host import LocalHost, Request
from cca_planner.planning.cycle import Cycle
from cca_planner.settings.planner import Settings

# Seconds for a cycle that has to import, build or interpret first.
_SLOW_START = 60.0
_MOST_DOUBLINGS = 4


class _Link:
    """One end of a stream of rows. A value that is the same object as in the row before crosses as `...`."""

    def __init__(self) -> None:
        self._last: dict[int, Any] = {}

    def pack(self, *row: Any) -> tuple[Any, ...]:
        before, self._last = self._last, dict(enumerate(row))
        return tuple(... if before.get(place, ...) is value else value for place, value in enumerate(row))

    def unpack(self, *row: Any) -> tuple[Any, ...]:
        self._last |= {place: value for place, value in enumerate(row) if value is not ...}
        return tuple(self._last[place] for place in range(len(row)))


class PlannerProcess:
    """A process that dies, or takes more than `patience` seconds over a cycle, is replaced, and that cycle raises.

    The patience doubles with each loss in a row, so that a slow computer still gets its plans. Close it after use.
    """

    def __init__(self, patience: float, background: bool = False, first: Child | None = None) -> None:
        """`first` is a process to use until it is lost."""
        self._patience, self._background = patience, background
        #: How many processes have been lost since the last plan.
        self.losses = 0
        self._is_closed = False
        self._start(first or Child())

    def _start(self, child: Child) -> None:
        self._child, self._asking, self._hearing = child, _Link(), _Link()
        #: The settings for which it has a Planner that runs at full speed, if any.
        self.ready_for: Settings | None = None

    def get_ready(self, settings: Settings) -> None:
        """Waits until the process has a Planner for these settings, as `answer` would. For the same thread."""
        if settings != self.ready_for:
            self.ready_for = None
            if self._call(_prepare, settings, self._background):
                self.ready_for = settings

    def answer(self, settings: Settings, request: Request | None) -> Cycle | None:
        self.get_ready(settings)
        cycle, route = self._call(_answer, *self._asking.pack(*request or ()))
        if cycle is None:
            return None
        self.losses = 0
        return replace(cycle, route=self._hearing.unpack(route)[0])

    def prepare(self, settings: Settings) -> None:
        """New settings travel with the next request."""

    def abandon(self, settings: Settings) -> "PlannerProcess":
        self._child.kill()
        return self

    def close(self) -> None:
        self._is_closed = True
        self._child.close()

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        patience = self._patience * 2 ** min(self.losses, _MOST_DOUBLINGS)
        try:
            return self._child.call(patience if self.ready_for else max(patience, _SLOW_START), function, *arguments)
        except ChildLostError:
            self.losses += 1
            if not self._is_closed:
                self._start(Child())
            raise


class _Served:
    """What the child keeps from call to call."""

    host: LocalHost | None = None
    settings: Settings
    hearing, answering = _Link(), _Link()


def _prepare(settings: Settings, background: bool) -> bool:
    """Whether all kernels are loaded."""
    if _Served.host is None:
        import_lean_numba()
        if not background:
            load_kernels(PLANNING)
        _Served.host = LocalHost(settings, background)
        # A full collection would spend its time on the libraries that were just imported.
        gc.freeze()
    _Served.host.prepare(settings)
    _Served.settings = settings
    return not compiled.is_interpreted()


def _answer(*row: Any) -> tuple[Cycle | None, Any]:
    assert _Served.host is not None
    cycle = _Served.host.answer(_Served.settings, Request(*_Served.hearing.unpack(*row)) if row else None)
    return (None, None) if cycle is None else (replace(cycle, route=None), _Served.answering.pack(cycle.route)[0])
