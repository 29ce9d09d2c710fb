"""The service `~/snapshot`, which writes what the node knows as a scenario that `cca-planner drive` replays."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

from rclpy.node import Node
from std_srvs.srv import Trigger

from cca_planner.formats.input_file import printable
from cca_planner.formats.snapshot import snapshot_lines
from cca_planner.ros.planner.display import View

# Seconds: between two that are written unasked, and for which odometry may wait behind a call.
_PERIOD, _LONGEST_WAIT = 60.0, 0.1


class SnapshotService:
    def __init__(self, node: Node, view: Callable[[], View], speed: Callable[[], float]) -> None:
        self._logger, self._view, self._speed = node.get_logger(), view, speed
        self._status, self._unasked_at = "", -math.inf
        node.create_service(Trigger, "~/snapshot", self._serve)

    def note(self, view: View) -> None:
        is_new, self._status = view.status != self._status, view.status
        is_due = is_new and view.status == "blocked" and time.monotonic() - self._unasked_at > _PERIOD
        if is_due and view.settings.snapshots.when_blocked:
            self._unasked_at = time.monotonic()
            self._take(view)

    def _serve(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = self._take(self._view())
        return response

    def _take(self, view: View) -> tuple[bool, str]:
        """Whether it is being written, and its path or else why not."""
        if view.car is None:
            return False, "there is no odometry yet"
        folder = Path(view.settings.snapshots.folder).expanduser()
        path = folder / f"snapshot_{datetime.now():%Y%m%d_%H%M%S_%f}.yaml"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            path.with_suffix(".part").touch()
        except OSError as error:
            self._logger.warning(problem := f"cannot write into snapshots.folder, {folder}: {error.strerror}")
            return False, problem
        moment = view.field, view.now, view.car, self._speed(), view.goal or view.car, view.guide
        lines, title = snapshot_lines(view.settings.for_planner(), *moment), printable(f"{view.status}: {view.reason}")
        writer = threading.Thread(target=self._write, args=(path, title, lines), name="snapshot", daemon=True)
        writer.start()
        writer.join(_LONGEST_WAIT)
        return True, str(path)

    def _write(self, path: Path, title: str, lines: Iterator[str]) -> None:
        try:
            path.with_suffix(".part").write_text("".join([f"# {title}\n", *lines]), encoding="utf-8")
            path.with_suffix(".part").replace(path)
            self._logger.info(f"wrote {path}")
        except OSError as error:
            self._logger.warning(f"could not write {path}: {error.strerror}")
