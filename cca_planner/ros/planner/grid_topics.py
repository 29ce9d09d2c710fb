"""Turns `map` and `costmap` into obstacles on a thread of its own, since a large grid takes a while."""

import threading
from collections.abc import Callable
from functools import partial

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import deserialize_message

from cca_planner.base import limits
from cca_planner.perception.occupancy import GridReader, OccupancyMap
from cca_planner.perception.store import Key, ObstacleStore, Report
from cca_planner.ros.common.timebase import seconds
from cca_planner.ros.common.transform import Transform
from cca_planner.ros.planner.frames import frame_name
from cca_planner.settings.node import NodeSettings

_HEADER_BYTES = 4096


class GridTopics:
    """Only each topic's latest grid is converted. Results reach the store through `post`, on the store's thread."""

    def __init__(
        self, store: ObstacleStore, settings: Callable[[], NodeSettings], post: Callable[[Callable[[], None]], None]
    ) -> None:
        self._store, self._settings, self._post = store, settings, post
        self._latest: dict[str, tuple[bytes, float]] = {}
        self._readers = {topic: GridReader(topic) for topic in ("map", "costmap")}
        self._due: dict[str, None] = {}
        self._known: set[str] = set()
        self._work = threading.Condition()
        threading.Thread(target=self._convert_forever, name="grids", daemon=True).start()

    @property
    def unread(self) -> str | None:
        """A topic whose very first grid is still being converted."""
        return next((topic for topic in list(self._latest) if topic not in self._known), None)

    def receive(self, topic: str, serialised: bytes, received: float) -> None:
        with self._work:
            self._latest[topic], self._due[topic] = (serialised, received), None
            self._work.notify()

    def convert_again(self) -> None:
        for topic, (serialised, received) in list(self._latest.items()):
            self.receive(topic, serialised, received)

    def _convert_forever(self) -> None:
        while True:
            with self._work:
                self._work.wait_for(lambda: self._due)
                topic = next(iter(self._due))
                del self._due[topic]
                serialised, received = self._latest[topic]
            try:
                outcome: Report | str = self._convert(topic, serialised, received)
            except Exception as error:  # whatever it was, the grid must not pass for free space
                outcome = str(error) or repr(error)
            self._post(partial(self._deliver, topic, outcome))

    def _deliver(self, topic: str, outcome: Report | str) -> None:
        if isinstance(outcome, Report):
            self._store.put(Key(topic), f"the {topic}", outcome)
        else:
            self._store.refuse(Key(topic), f"the {topic}", outcome)
        self._known.add(topic)

    def _convert(self, topic: str, serialised: bytes, received: float) -> Report:
        limits.check_count(len(serialised) - _HEADER_BYTES, limits.MOST_CELLS, "cells or more")
        message = deserialize_message(serialised, OccupancyGrid)
        frame, stamp = frame_name(message.header.frame_id), seconds(message.header.stamp)
        return self._readers[topic].report(grid_of(message), self._settings().grids, frame, stamp, received)


def grid_of(message: OccupancyGrid) -> OccupancyMap:
    rows, columns = message.info.height, message.info.width
    limits.check_count(rows * columns, limits.MOST_CELLS, "cells")
    if len(message.data) != rows * columns:
        raise ValueError(f"has {len(message.data):,} values for {columns} × {rows} cells")
    origin = Transform.of(message.info.origin.position, message.info.origin.orientation)
    if origin.handedness < 0.0:
        raise ValueError("its origin is upside down")
    cells = np.frombuffer(message.data, dtype=np.int8).reshape(rows, columns)
    return OccupancyMap(cells, message.info.resolution, origin.pose)
