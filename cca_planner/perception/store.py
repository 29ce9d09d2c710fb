"""The obstacles that messages have reported, each under a key, kept in step with the planning frame.

What cannot be used (refused, or without a transform) is kept as a problem under its key, and goes the way that the
obstacle would have gone: replaced, removed or expired. The robot stands while there is one.
"""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cca_planner.base import limits
from cca_planner.geometry.obstacle import MOVING, UNCHARTED, Obstacle, Piece
from cca_planner.geometry.transform import IDENTITY, Transform
from cca_planner.perception.beams import Cells
from cca_planner.perception.frames import Frames, NoTransformError
from cca_planner.perception.motion_estimate import MotionEstimator
from cca_planner.settings.planner import Settings

_MOST_WAITING = 50
# Seconds of silence after which something that only might have moved is taken to stand.
_DOUBT_OF_STANDING = 0.6
# These have limits of their own.
_GRIDS = ("map", "costmap")


class Key(NamedTuple):
    topic: str
    identity: Hashable = None


@dataclass(frozen=True)
class Report:
    """What one message says about one key."""

    frame: str
    #: The message's stamp, for its transform; 0 for the latest.
    stamp: float
    #: When it came; infinite for a motion that is known to hold for ever.
    received: float
    #: The obstacles, given where the message's frame lies. May raise ValueError.
    build: Callable[[Transform], tuple[Obstacle, ...]]
    #: Whether it is one body whose velocity is to be estimated.
    tracked: bool = False
    #: A costmap's, in its frame.
    cells: Cells | None = None

    @classmethod
    def of(cls, frame: str, stamp: float, received: float, found: tuple[Obstacle, ...]) -> "Report":
        """Of obstacles that are given in the frame."""
        return cls(frame, stamp, received, lambda place: found if place is IDENTITY else tuple(map(place.carry, found)))


@dataclass
class _Entry:
    name: str
    #: A frame that is fixed to the world, and the obstacles in it.
    frame: str = ""
    obstacles: tuple[Obstacle, ...] = ()
    placed: tuple[Obstacle, ...] | None = None
    vertices: int = 0
    waiting: deque[Report] = field(default_factory=lambda: deque(maxlen=_MOST_WAITING))
    waiting_since: float = 0.0


class ObstacleStore:
    """For one thread."""

    def __init__(self, frames: Frames, settings: Callable[[], Settings], warn: Callable[[str, str], None]) -> None:
        self._frames, self._settings, self._warn = frames, settings, warn
        self._entries: dict[Key, _Entry] = {}
        self._waiting: set[Key] = set()
        self._expiry: dict[Key, float] = {}
        self._current_until: dict[Key, float] = {}
        self._refusals: dict[Key, str] = {}
        self._unplaced: dict[Hashable, str] = {}
        self._anchors: dict[str, Transform] = {}
        self._motion = MotionEstimator(settings().sensing.jitter)
        self._count = self._vertices = 0
        self._changed = False
        #: The reports on the costmap, with its cells in the planning frame, for the store's owner to take.
        self.costmaps: list[Report] = []

    @property
    def problem(self) -> str | None:
        """Why the field is not all that was reported, if it is not."""
        count = len(self._refusals) + len(self._unplaced)
        first = next(iter(self._refusals.values()), None) or next(iter(self._unplaced.values()), None)
        return f"{first} (and {count - 1} more)" if count > 1 else first

    def __contains__(self, key: Key) -> bool:
        return key in self._entries

    def obstacles(self) -> Iterator[tuple[Key, Obstacle]]:
        """In the planning frame."""
        return ((key, each) for key, entry in self._entries.items() for each in self._placed(entry))

    @property
    def topics(self) -> set[str]:
        return {key.topic for key in self._entries}

    def keys(self, topic: str) -> list[Key]:
        return [key for key in self._entries if key.topic == topic]

    def put(self, key: Key, name: str, report: Report, expires: float = math.inf) -> None:
        if entry := self._entry(key, name, expires):
            if not entry.waiting:
                entry.waiting_since = report.received
            entry.waiting.append(report)
            self._waiting.add(key)

    def refuse(self, key: Key, name: str, reason: str, expires: float = math.inf) -> None:
        if entry := self._entry(key, name, expires):
            entry.waiting.clear()
            self._refuse(key, reason)

    def remove(self, key: Key) -> None:
        if key in self._entries:
            self._hold(key, "", ())
            del self._entries[key]
            for index in (self._expiry, self._refusals, self._unplaced):
                index.pop(key, None)
            self._waiting.discard(key)
            self._motion.forget(key)

    def clear(self, topic: str | None = None) -> None:
        for key in list(self._entries) if topic is None else self.keys(topic):
            self.remove(key)

    def restart(self, now: float) -> None:
        """For when the clock has gone back: everything stands where it was last seen, until it is reported again."""
        for key, entry in self._entries.items():
            self._motion.forget(key)
            self._hold(key, entry.frame, _certain(each.halted() for each in entry.obstacles))
            entry.waiting_since = now
        self._expiry = dict.fromkeys(self._expiry, now + self._settings().inputs.motion_timeout)

    def refresh(self, now: float) -> bool:
        """Brings `obstacles` and `problem` up to date. True if the obstacles have changed."""
        for key in [key for key, time in self._expiry.items() if time <= now]:
            self.remove(key)
        if self._frames.planning is None:
            return False
        for key in list(self._waiting):
            self._admit(key, now)
        for key in [key for key, time in self._current_until.items() if time < now]:
            self._hold(key, self._entries[key].frame, _after_silence(self._entries[key].obstacles))
        self._follow_anchors()
        changed, self._changed = self._changed, False
        return changed

    def _entry(self, key: Key, name: str, expires: float) -> _Entry | None:
        if key not in self._entries:
            # Past the limit a refusal is kept for each key, so that removing it helps; but not without end.
            if len(self._entries) >= 2 * limits.MOST_OBSTACLES:
                flood = Key(key.topic, "flood")
                self._entries.setdefault(flood, _Entry(f"obstacles on {key.topic}"))
                self._refuse(flood, "far too many; they count as unknown until ~/clear_obstacles is called")
                return None
            self._entries[key] = _Entry(name)
        if expires < math.inf:
            self._expiry[key] = expires
        else:
            self._expiry.pop(key, None)
        return self._entries[key]

    def _refuse(self, key: Key, reason: str) -> None:
        self._refusals[key] = f"refused {self._entries[key].name}: {reason}"
        self._warn(key.topic, self._refusals[key])

    def _admit(self, key: Key, now: float) -> None:
        """Takes in the newest of the key's reports that has a transform."""
        entry = self._entries[key]
        error = None
        for index in reversed(range(len(entry.waiting))):
            report = entry.waiting[index]
            try:
                self._take(key, report)
            except NoTransformError as missing:
                error = error or missing
                if missing.late:
                    continue
                break
            except ValueError as refusal:
                self._refuse(key, str(refusal))
            for _ in range(index + 1):
                entry.waiting.popleft()
            entry.waiting_since = entry.waiting[0].received if entry.waiting else now
            break
        if error and (not error.late or now - entry.waiting_since > self._settings().inputs.timeout):
            self._unplaced[key] = f"{entry.name}: {error}"
        else:
            self._unplaced.pop(key, None)
        if not entry.waiting:
            self._waiting.discard(key)

    def _take(self, key: Key, report: Report) -> None:
        entry, frames = self._entries[key], self._frames
        # What is given in the world's frames moves with them. What a sensor saw stays where it was seen.
        anchored = frames.is_anchored(report.frame)
        frame = (report.frame if anchored else "") or frames.planning or ""
        obstacles = report.build(IDENTITY if anchored else frames.lookup(report.frame, report.stamp))
        if key.topic == "costmap":
            cells, place = report.cells, frames.lookup(report.frame, 0.0 if anchored else report.stamp)
            self.costmaps.append(replace(report, cells=cells and cells._replace(origin=place @ cells.origin)))
        count, vertices = len(obstacles) - len(entry.obstacles), _vertex_count(key, obstacles) - entry.vertices
        if self._count + count > limits.MOST_OBSTACLES or self._vertices + vertices > limits.MOST_VERTICES:
            raise ValueError(f"the limit is {limits.MOST_OBSTACLES:,} obstacles with {limits.MOST_VERTICES:,} vertices")
        if frame != entry.frame:
            self._motion.forget(key)
        settings = self._settings()
        if report.tracked and settings.inputs.estimate_motion:
            obstacles = tuple(self._motion.update(key, each, each.stamp) for each in obstacles if each.pieces)
            assumed = (
                settings.safety.mover_acceleration,
                settings.safety.wall_length * (settings.safety.may_move == "anything"),
            )
            obstacles = tuple(replace(each, doubt=self._motion.doubt(key, each, *assumed)) for each in obstacles)
        self._refusals.pop(key, None)
        if frame != entry.frame or not _alike(obstacles, entry.obstacles):
            self._hold(key, frame, obstacles)
        if any(each.moves or (each.doubt and each.doubt.kind == MOVING) for each in obstacles):
            self._current_until[key] = report.received + settings.inputs.motion_timeout
        elif any(map(_is_threat, obstacles)):
            self._current_until[key] = report.received + min(settings.inputs.motion_timeout, _DOUBT_OF_STANDING)

    def _hold(self, key: Key, frame: str, obstacles: tuple[Obstacle, ...]) -> None:
        entry = self._entries[key]
        vertices = _vertex_count(key, obstacles)
        self._count += len(obstacles) - len(entry.obstacles)
        self._vertices += vertices - entry.vertices
        self._changed |= bool(obstacles or entry.obstacles)
        entry.frame, entry.obstacles, entry.placed, entry.vertices = frame, obstacles, None, vertices
        self._current_until.pop(key, None)
        if frame:
            self._anchors.setdefault(frame, IDENTITY)

    def _follow_anchors(self) -> None:
        settings = self._settings()
        for frame, used in list(self._anchors.items()):
            try:
                latest = self._frames.lookup(frame)
            except NoTransformError as error:
                self._unplaced.pop(frame, None)
                if any(entry.frame == frame for entry in self._entries.values()):
                    self._unplaced[frame] = f"obstacles: {error}"
                continue
            self._unplaced.pop(frame, None)
            near_car = self._frames.car or (0.0, 0.0, 0.0)
            if latest is not used and latest.shift_from(used, near_car, settings.vehicle.length) > settings.margin:
                self._anchors[frame] = latest
                for entry in self._entries.values():
                    if entry.frame == frame:
                        entry.placed, self._changed = None, True

    def _placed(self, entry: _Entry) -> tuple[Obstacle, ...]:
        if entry.placed is None:
            transform = self._anchors.get(entry.frame, IDENTITY)
            entry.placed = entry.obstacles if transform is IDENTITY else tuple(map(transform.carry, entry.obstacles))
        return entry.placed


def _vertex_count(key: Key, obstacles: tuple[Obstacle, ...]) -> int:
    if key.topic in _GRIDS:
        return 0
    return sum(len(piece.vertices) for obstacle in obstacles for piece in obstacle.pieces)


def _is_threat(obstacle: Obstacle) -> bool:
    return obstacle.doubt is not None and obstacle.doubt.kind != UNCHARTED


def _certain(obstacles: Iterable[Obstacle]) -> tuple[Obstacle, ...]:
    """Without the doubts that grow with time."""
    return tuple(replace(each, doubt=None) if _is_threat(each) else each for each in obstacles)


def _after_silence(obstacles: tuple[Obstacle, ...]) -> tuple[Obstacle, ...]:
    """What moved counts twice: going on as predicted, and standing where it was last seen."""
    return _certain((*obstacles, *(each.halted() for each in obstacles if each.moves)))


def _alike(these: tuple[Obstacle, ...], those: tuple[Obstacle, ...]) -> bool:
    """Whether both are the same standing shapes, so that the planner need not hear of it."""
    return len(these) == len(those) and all(
        not (this.moves or that.moves)
        and this.doubt == that.doubt
        and len(this.pieces) == len(that.pieces)
        and (this is that or all(map(_same_piece, this.pieces, that.pieces)))
        for this, that in zip(these, those, strict=True)
    )


def _same_piece(this: Piece, that: Piece) -> bool:
    return this is that or (
        this.radius == that.radius
        and np.array_equal(this.vertices, that.vertices)
        and np.array_equal(this.ellipse, that.ellipse)  # type: ignore[arg-type]
    )
