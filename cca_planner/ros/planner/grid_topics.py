"""Reads `map` and `costmap`, and their partial updates, on a thread of its own, since a large grid takes a while."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import deserialize_message

from cca_planner.base import limits
from cca_planner.geometry.transform import Transform
from cca_planner.perception.occupancy import OccupancyMap
from cca_planner.perception.perception import Perception
from cca_planner.perception.store import Key, Report
from cca_planner.ros.common.timebase import seconds
from cca_planner.ros.planner.frames import frame_name
from cca_planner.ros.planner.nav2.local_costmap import OccupiedCells, is_second_hand
from cca_planner.settings.node import NodeSettings

try:
    from map_msgs.msg import OccupancyGridUpdate
except ImportError:
    OccupancyGridUpdate = None

__all__ = ["GridTopics", "OccupancyGridUpdate"]

_HEADER_BYTES = 4096
_MOST_WAITING_BYTES = 256 * 2**20


class _Grid(NamedTuple):
    grid: OccupancyMap
    frame: str
    stamp: float
    received: float


class _GridMessage(NamedTuple):
    serialised: bytes
    received: float
    is_whole: bool


class GridTopics:
    """A whole grid supersedes all that waits. Results reach the store through `post`, on the store's thread."""

    def __init__(
        self, perception: Perception, settings: Callable[[], NodeSettings], post: Callable[[Callable[[], None]], None]
    ) -> None:
        self._perception, self._settings, self._post = perception, settings, post
        self._due: dict[str, list[_GridMessage]] = {}
        #: Each topic's grid as it now is, or why that is not known.
        self._grids: dict[str, _Grid | str] = {}
        self._is_known: dict[str, bool] = {}
        self._second_hand = OccupiedCells()
        self._work = threading.Condition()
        threading.Thread(target=self._convert_forever, name="grids", daemon=True).start()

    @property
    def unread(self) -> str | None:
        """A topic whose very first grid is still being converted."""
        return next((topic for topic, is_known in self._is_known.copy().items() if not is_known), None)

    def receive(self, topic: str, serialised: bytes, received: float) -> None:
        with self._work:
            self._is_known.setdefault(topic, False)
            self._due[topic] = [_GridMessage(serialised, received, True)]
            self._work.notify()

    def patch(self, topic: str, serialised: bytes, received: float) -> None:
        with self._work:
            due = self._due.setdefault(topic, [])
            due.append(_GridMessage(serialised, received, False))
            if sum(len(each.serialised) for each in due) > _MOST_WAITING_BYTES:
                # An empty message cannot be read, so the grid is refused until a whole one comes.
                due[:] = [_GridMessage(b"", received, True)]
            self._work.notify()

    def convert_again(self, topics: Iterable[str]) -> None:
        with self._work:
            for topic in topics:
                self._due.setdefault(topic, [])
            self._work.notify()

    def _convert_forever(self) -> None:
        while True:
            with self._work:
                self._work.wait_for(lambda: self._due)
                messages = self._due.pop(topic := next(iter(self._due)))
            try:
                outcome = self._convert(topic, messages)
            except Exception as error:  # whatever it was, the grid must not pass for free space
                outcome = self._grids[topic] = str(error) or repr(error)
            if outcome is not None:
                self._post(partial(self._deliver, topic, outcome))

    def _deliver(self, topic: str, outcome: Report | str) -> None:
        if isinstance(outcome, Report):
            self._perception.store.put(Key(topic), f"the {topic}", outcome)
        else:
            self._perception.store.refuse(Key(topic), f"the {topic}", outcome)
        self._is_known[topic] = True

    def _convert(self, topic: str, messages: list[_GridMessage]) -> Report | str | None:
        """None while there has been no whole grid."""
        for serialised, received, is_whole in messages:
            limits.check_count(len(serialised) - _HEADER_BYTES, limits.MOST_CELLS, "cells or more")
            if is_whole:
                message = deserialize_message(serialised, OccupancyGrid)
                header = message.header
                self._grids[topic] = _Grid(
                    _grid_of(message), frame_name(header.frame_id), seconds(header.stamp), received
                )
            elif isinstance(known := self._grids.get(topic), _Grid):
                self._grids[topic] = _patched(known, deserialize_message(serialised, OccupancyGridUpdate), received)
        if not isinstance(known := self._grids.get(topic), _Grid):
            return known
        settings = self._settings()
        reader = self._second_hand if topic == "costmap" and is_second_hand(settings) else self._perception.grids[topic]
        return reader.read(known.grid, settings, *known[1:])


def _cells_of(data: Any, rows: int, columns: int) -> Any:
    limits.check_count(rows * columns, limits.MOST_CELLS, "cells")
    if len(data) != rows * columns:
        raise ValueError(f"has {len(data):,} values for {columns} × {rows} cells")
    return np.frombuffer(data, dtype=np.int8).reshape(rows, columns)


def _grid_of(message: OccupancyGrid) -> OccupancyMap:
    cells = _cells_of(message.data, message.info.height, message.info.width)
    origin = Transform.of(message.info.origin.position, message.info.origin.orientation)
    if origin.handedness < 0.0:
        raise ValueError("its origin is upside down")
    return OccupancyMap(cells, message.info.resolution, origin.pose)


def _patched(known: _Grid, update: Any, received: float) -> _Grid:
    """With a map_msgs/OccupancyGridUpdate, unless that is from before the grid."""
    stamp, cells = seconds(update.header.stamp), known.grid.cells.copy()
    if 0.0 < stamp < known.stamp:
        return known
    window = cells[update.y : update.y + update.height, update.x : update.x + update.width]
    if min(update.x, update.y) < 0 or window.shape != (update.height, update.width):
        raise ValueError(
            f"an update of {update.width} × {update.height} cells at ({update.x}, {update.y}) lies outside it"
        )
    window[:] = _cells_of(update.data, update.height, update.width)
    return _Grid(replace(known.grid, cells=cells), known.frame, stamp, received)
