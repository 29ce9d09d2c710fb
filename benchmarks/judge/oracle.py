"""Judges a trajectory against a scene by a dense replay. It shares no code with the planner.

Points of the plane are complex numbers, taken from the scene's start so that far-off scenes lose no precision.
"""

import itertools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from benchmarks.judge.movers import Array, Mover, movers_of
from benchmarks.judge.scene_file import Document, occupied_cells, read_scene, with_defaults
from benchmarks.judge.spans import SPAN, first_touch, overlaps, refined, travel

T, X, Y, YAW, SPEED, STEERING, ACCELERATION, STEERING_RATE = range(8)
YAW_RATE, YAW_ACCELERATION = 8, 9  # of a differential drive only
ROUNDING = 1e-6  # forgiven in every comparison
_ELLIPSE_SIDES = 720
_FIXED = -1  # the part of a scene that is all its fixed obstacles; the others are its movers


@dataclass(frozen=True)
class Contact:
    """The first instant of an overlap at which the car moves."""

    time: float
    speed: float
    obstacle: str


@dataclass(frozen=True)
class Verdict:
    #: The least distance to any obstacle, and when. It is 0 or less at a contact.
    clearance: float
    clearance_time: float
    #: At rest within the goal's tolerance, inside the time limit.
    arrived: bool
    #: When the car last moved, counted from the first row.
    duration: float
    #: Changes of gear.
    reversals: int
    #: The distance that the rear axle covered, in either gear.
    length: float
    #: In words, each rule that was broken: contact, clearance, limits, dynamics, start.
    faults: tuple[str, ...]
    #: How far from the goal's position it ends.
    goal_error: float = math.nan
    #: In order of time, each unbroken overlap at any instant of which the car moves. Fixed obstacles count as one.
    moving_contacts: tuple[Contact, ...] = ()
    #: The number of the other overlaps: those all through which the car stands.
    standing_touches: int = 0
    #: The least distance to any obstacle while the car moves.
    moving_clearance: float = math.inf

    @property
    def contact(self) -> bool:
        return self.clearance <= 0.0

    @property
    def passed(self) -> bool:
        return self.arrived and not self.faults


def judge(scene: Path | str | Document, trajectory: Path | str | Array) -> Verdict:
    """Replays rows of t, x, y, yaw, speed, steering, acceleration, steering_rate, or a CSV file of them.

    A differential drive has yaw_rate and yaw_acceleration too, and moves while it turns.

    `scene` is a scenario file, a TPCAP case or a scenario's keys. Poses are those of the base frame, and obstacles
    are where the scene puts them at t = 0. A car that starts inside the clearance may not come nearer than it starts.
    """
    scene = with_defaults(scene) if isinstance(scene, dict) else read_scene(scene)
    rows = trajectory if isinstance(trajectory, np.ndarray) else np.loadtxt(trajectory, delimiter=",", skiprows=1)
    rows = np.atleast_2d(rows)
    if scene["vehicle"]["drive"] != "differential":
        rows = np.pad(rows[:, :YAW_RATE], ((0, 0), (0, 2)))
    if not np.isfinite(rows).all() or np.any(np.diff(rows[:, T]) < 0):
        return Verdict(math.nan, math.nan, False, 0.0, 0, 0.0, ("rows: not finite, or not in order of time",))
    replay = Replay(scene, rows)
    rounding = ROUNDING + 4 * float(np.spacing(np.abs(rows[:, [X, Y]]).max()))
    spans = replay.spans()
    least = float(spans["gaps"].min(initial=math.inf))
    when = float(spans["times"][spans["gaps"] == least].min()) if len(spans) else float(rows[0, T])

    faults = _broken_limits(scene["vehicle"], rows)
    if least <= 0.0:
        faults.append(f"contact at t = {first_touch(spans):.3f}")
    elif least < min(scene["clearance"], replay.first_distance()) - rounding:
        faults.append(f"clearance: {least:.6f} m at t = {when:.3f}")
    if (mismatch := replay.mismatch()) > rounding:
        faults.append(f"dynamics: a row is {mismatch:.2g} from where the row before leads")
    if max(*_errors(rows[0], scene["start"]), abs(rows[0, SPEED] - scene["start_speed"])) > rounding:
        faults.append("start: the first row is not the scene's")

    moving = np.flatnonzero(np.abs(rows[:, [SPEED, YAW_RATE]]).max(axis=1) > ROUNDING)
    duration = float(rows[min(moving[-1] + 1, len(rows) - 1), T] - rows[0, T]) if len(moving) else 0.0
    position_error, yaw_error = _errors(rows[-1], scene["goal"])
    arrived = (
        position_error <= scene["goal_tolerance"]["position"]
        and yaw_error <= scene["goal_tolerance"]["yaw"]
        and np.abs(rows[-1, [SPEED, YAW_RATE]]).max() <= ROUNDING
        and duration <= scene["time_limit"]
    )
    reversals = int(np.count_nonzero(np.diff(np.sign(rows[np.abs(rows[:, SPEED]) > ROUNDING, SPEED]))))
    length = float(np.abs(rows[1:, SPEED] + rows[:-1, SPEED]) @ np.diff(rows[:, T]) / 2)
    touches = [overlap[overlap["moving"]] for overlap in overlaps(spans)]
    contacts = sorted((replay.contact(touch) for touch in touches if len(touch)), key=lambda contact: contact.time)
    return Verdict(
        least,
        when,
        bool(arrived),
        duration,
        reversals,
        length,
        tuple(faults),
        position_error,
        moving_contacts=tuple(contacts),
        standing_touches=len(touches) - len(contacts),
        moving_clearance=float(spans["gaps"][spans["moving"]].min(initial=math.inf)),
    )


class World:
    """The true distance from the car's body to a scene's obstacles."""

    def __init__(self, scene: Document) -> None:
        self.origin = complex(*scene["start"][:2])
        outline = scene["vehicle"]["footprint"] or [[0, 0]]
        if scene["vehicle"]["footprint_shape"] == "hull":
            outline = shapely.get_coordinates(shapely.MultiPoint(outline).convex_hull)
        self.body = _complex(outline)
        self.body_radius = scene["vehicle"]["footprint_radius"]
        self.movers: list[Mover] = []
        by_radius: dict[float, list[tuple[str, Any]]] = {}
        for index, item in enumerate(scene["obstacles"]):
            name = item.get("name", f"obstacles[{index}]")
            geometry, radius, pivot = obstacle_geometry(item, self.origin)
            if movers := movers_of(item, name, geometry, radius, pivot):
                self.movers += movers
            else:
                by_radius.setdefault(radius, []).append((name, geometry))
        if "map" in scene and len(cells := occupied_cells(scene["map"])):
            by_radius.setdefault(0.0, []).extend(("map", cell) for cell in shapely.polygons(cells - scene["start"][:2]))
        self._names = {radius: [name for name, _ in named] for radius, named in by_radius.items()}
        self._trees = {radius: shapely.STRtree([shape for _, shape in named]) for radius, named in by_radius.items()}

    def distances(self, times: Array, positions: Array, yaws: Array) -> Array:
        """One distance for each time and pose of the base frame. `positions` are taken from `origin`."""
        corners = self.corners(positions, yaws)
        least = self.distances_to(_FIXED, times, corners)
        for part, mover in enumerate(self.movers):
            there = (mover.begins <= times) & (times <= mover.ends)
            least[there] = np.minimum(least[there], self.distances_to(part, times[there], corners[there]))
        return least

    def corners(self, positions: Array, yaws: Array) -> Array:
        return positions[:, None] + np.exp(1j * yaws)[:, None] * self.body

    def distances_to(self, part: int, times: Array, corners: Array) -> Array:
        if part != _FIXED:
            mover = self.movers[part]
            bodies = _outlines(mover.as_it_sees(times, corners))
            return shapely.distance(bodies, mover.geometry) - mover.radius - self.body_radius
        bodies, least = _outlines(corners), np.full(len(times), math.inf)
        for radius, tree in self._trees.items():
            least = np.minimum(least, tree.query_nearest(bodies, return_distance=True, all_matches=False)[1] - radius)
        return least - self.body_radius

    def name(self, part: int, corners: Array) -> str:
        """That of a mover, or of the fixed obstacle nearest to one body."""
        if part != _FIXED:
            return self.movers[part].name
        body, found = _outlines(corners[None])[0], []
        for radius, tree in self._trees.items():
            index = tree.nearest(body)
            found.append((body.distance(tree.geometries[index]) - radius, self._names[radius][index]))
        return min(found)[1]


class Replay:
    """The motion between the rows: the vehicle, integrated from each row under that row's inputs."""

    def __init__(self, scene: Document, rows: Array) -> None:
        self._rows, self._world = rows, World(scene)
        self._wheelbase, self._axle = scene["vehicle"]["wheelbase"], scene["vehicle"]["rear_axle_x"]
        self._is_steered = scene["vehicle"]["drive"] != "differential"
        self._positions = _complex(rows[:, [X, Y]]) - self._world.origin

    def mismatch(self) -> float:
        """The largest difference, in any state, between a row and where the row before it leads."""
        rows, steps = self._rows, np.diff(self._rows[:, T])
        positions, yaws = self._poses(np.arange(len(steps)), steps)
        differences = [
            positions - self._positions[1:],
            np.angle(np.exp(1j * (yaws - rows[1:, YAW]))),
            np.diff(rows[:, SPEED]) - steps * rows[:-1, ACCELERATION],
            np.diff(rows[:, STEERING]) - steps * rows[:-1, STEERING_RATE],
            np.diff(rows[:, YAW_RATE]) - steps * rows[:-1, YAW_ACCELERATION],
        ]
        return float(np.abs(differences).max(initial=0.0))

    def first_distance(self) -> float:
        return float(self._world.distances(self._rows[:1, T], self._positions[:1], self._rows[:1, YAW])[0])

    def spans(self) -> Array:
        """Spans that hold the least distance, the least while moving, and every overlap."""
        world, times = self._world, self._breaks()
        corners, whole = self._corners(times), np.zeros(len(times) - 1, SPAN)
        whole["part"], whole["times"], whole["pace"] = _FIXED, _pairs(times), self._paces()[self._owners(times[:-1])]
        rates = [self._speeds(whole["times"].mean(axis=1), column) for column in (SPEED, YAW_RATE)]
        whole["moving"] = np.abs(rates).max(axis=0) > ROUNDING
        whole["gaps"] = _pairs(world.distances_to(_FIXED, times, corners))
        # No distance matters that exceeds one found while the car moves (or at all, if it never does).
        counts = whole["moving"] | ~whole["moving"].any()
        enough = whole["gaps"][counts].min()
        middles, car_reach = corners.mean(axis=1), np.abs(world.body - world.body.mean()).max()
        rough = []
        for part, mover in enumerate(world.movers):  # bounding circles rule out most of a crowd
            spans, there = whole.copy(), (mover.begins <= times[:-1]) & (times[1:] <= mover.ends)
            apart = _pairs(np.abs(mover.pivot + mover.shifts(times) - middles)) - mover.radius - world.body_radius
            spans["part"], spans["odometers"] = part, _pairs(mover.odometer(times))
            spans["gaps"] = apart - mover.reach - car_reach
            enough = min(enough, apart[there & counts].min(initial=math.inf) + mover.reach)
            rough.append(spans[there & _may_reach(spans, enough)])
        near = np.concatenate([whole[:0], *rough])
        near = near[_may_reach(near, enough)]
        near["gaps"] = self._measure(np.repeat(near["part"], 2), near["times"].ravel())[0].reshape(-1, 2)
        return refined(np.concatenate([whole[np.isfinite(whole["gaps"][:, 0])], near]), self._measure)

    def contact(self, spans: Array) -> Contact:
        """Of the spans of one overlap."""
        time = np.array([first_touch(spans)])
        name = self._world.name(spans["part"][0], self._corners(time)[0])
        return Contact(float(time[0]), float(self._speeds(time)[0]), name)

    def _breaks(self) -> Array:
        """The rows' times, and those at which the car starts or stops moving or an obstacle jumps. At least two."""
        times = self._rows[:, T]
        breaks = [times, *([mover.begins, mover.ends] for mover in self._world.movers)]
        for speeds, level in itertools.product(self._rows.T[[SPEED, YAW_RATE]], (-ROUNDING, ROUNDING)):
            rows = np.flatnonzero((speeds[:-1] < level) != (speeds[1:] < level))
            breaks.append(times[rows] + np.diff(times)[rows] * (level - speeds[rows]) / np.diff(speeds)[rows])
        distinct = np.unique(np.clip(np.concatenate(breaks), times[0], times[-1]))
        return distinct if len(distinct) > 1 else np.repeat(distinct, 2)

    def _paces(self) -> Array:
        """From each row to the next, no point of the body is faster."""
        rows = np.vstack([self._rows, self._rows[-1]])
        speeds, curvatures = np.abs(rows[:, SPEED]), np.abs(np.tan(rows[:, STEERING])) / self._wheelbase
        reach = np.abs(self._world.body - self._axle).max()
        turning = reach * _pairs(np.abs(rows[:, YAW_RATE])).max(axis=1)
        return _pairs(speeds).max(axis=1) * (1 + reach * _pairs(curvatures).max(axis=1)) + turning

    def _measure(self, parts: Array, times: Array) -> tuple[Array, Array]:
        corners, gaps, odometers = self._corners(times), np.empty(len(times)), np.zeros(len(times))
        for part in np.unique(parts).tolist():
            its = parts == part
            gaps[its] = self._world.distances_to(part, times[its], corners[its])
            if part != _FIXED:
                odometers[its] = self._world.movers[part].odometer(times[its])
        return gaps, odometers

    def _owners(self, times: Array) -> Array:
        return np.searchsorted(self._rows[:, T], times, side="right") - 1

    def _speeds(self, times: Array, column: int = SPEED) -> Array:
        return np.interp(times, self._rows[:, T], self._rows[:, column])

    def _corners(self, times: Array) -> Array:
        owners = self._owners(times)
        return self._world.corners(*self._poses(owners, times - self._rows[owners, T]))

    def _poses(self, owners: Array, elapsed: Array) -> tuple[Array, Array]:
        """By Simpson's rule, in steps of at most 10 ms: first the heading, then the position."""
        rows = self._rows[owners]
        count = max(2, math.ceil(elapsed.max(initial=0.0) / 0.01))
        step = elapsed / count

        def speed(time: Array) -> Array:
            return rows[:, SPEED] + rows[:, ACCELERATION] * time

        def turn(start: Array, span: Array) -> Array:
            times = start + span * np.array([[0.0], [0.5], [1.0]])
            rates = speed(times) * np.tan(rows[:, STEERING] + rows[:, STEERING_RATE] * times) / self._wheelbase
            rates = rates if self._is_steered else rows[:, YAW_RATE] + rows[:, YAW_ACCELERATION] * times
            return span / 6 * (rates[0] + 4 * rates[1] + rates[2])

        yaws = rows[:, YAW]
        axles = self._positions[owners] + self._axle * np.exp(1j * yaws)
        for index in range(count):
            start = index * step
            middle, end = yaws + turn(start, step / 2), yaws + turn(start, step)
            axles = axles + step / 6 * (
                speed(start) * np.exp(1j * yaws)
                + 4 * speed(start + step / 2) * np.exp(1j * middle)
                + speed(start + step) * np.exp(1j * end)
            )
            yaws = end
        return axles - self._axle * np.exp(1j * yaws), yaws


def obstacle_geometry(item: Document, origin: complex = 0j) -> tuple[Any, float, complex]:
    """A Shapely geometry, the radius that grows it into the obstacle, and the point about which it turns."""
    if "polygon" in item:
        points = _complex(item["polygon"]) - origin
        return _outlines(points[None])[0], item.get("radius", 0.0), complex(np.unique(points).mean())
    shape = item.get("circle") or item["ellipse"]
    center = complex(*shape["center"]) - origin
    if "circle" in item:
        return shapely.Point(center.real, center.imag), shape["radius"], center
    angles = np.arange(_ELLIPSE_SIDES) * 2 * math.pi / _ELLIPSE_SIDES
    along, across = np.array(shape["semi_axes"]) / math.cos(math.pi / _ELLIPSE_SIDES)  # so that it lies outside
    points = center + (along * np.cos(angles) + 1j * across * np.sin(angles)) * np.exp(1j * shape.get("yaw", 0.0))
    return _outlines(points[None])[0], 0.0, center


def _may_reach(spans: Array, distance: float) -> Array:
    return spans["gaps"].sum(axis=1) - travel(spans) <= 2 * max(distance, 0.0) + ROUNDING


def _pairs(values: Array) -> Array:
    return np.column_stack([values[:-1], values[1:]])


def _complex(pairs: Any) -> Array:
    return np.asarray(pairs, dtype=float) @ np.array([1, 1j])


def _outlines(corners: Array) -> Array:
    coordinates = np.stack([corners.real, corners.imag], axis=-1)
    if corners.shape[1] == 1:
        return shapely.points(coordinates[:, 0])
    return shapely.linestrings(coordinates) if corners.shape[1] == 2 else shapely.polygons(coordinates)


def _errors(row: Array, pose: list[float]) -> tuple[float, float]:
    return math.dist(row[[X, Y]], pose[:2]), abs(math.remainder(row[YAW] - pose[2], 2 * math.pi))


def _broken_limits(vehicle: Document, rows: Array) -> list[str]:
    held = np.diff(rows[:, T]) > 0
    first, last = rows[:-1][held], rows[1:][held]
    forward = np.maximum(first[:, SPEED], last[:, SPEED]) > ROUNDING
    backward = np.minimum(first[:, SPEED], last[:, SPEED]) < -ROUNDING
    gain = np.concatenate([first[forward, ACCELERATION], -first[backward, ACCELERATION]])
    used = {
        "max_speed": rows[:, SPEED],
        "max_reverse_speed": -rows[:, SPEED],
        "max_acceleration": gain,
        "max_deceleration": -gain,
        "max_steering_angle": np.abs(rows[:, STEERING]),
        "max_steering_rate": np.abs(first[:, STEERING_RATE]),
        "max_yaw_rate": np.abs(rows[:, YAW_RATE]),
        "max_yaw_acceleration": np.abs(first[:, YAW_ACCELERATION]),
    }
    peaks = {name: values.max(initial=0.0) for name, values in used.items()}
    return [
        f"{name}: {peak:.7g} > {vehicle[name]:g}" for name, peak in peaks.items() if peak > vehicle[name] + ROUNDING
    ]
