"""Someone who watches the robot come, and sets off so as to meet it. Points are complex."""

import math

import numpy as np
import shapely

from benchmarks.judge.movers import Array
from benchmarks.judge.scene_file import Document
from benchmarks.people.walks import track
from benchmarks.scenes.provoked import Crossing, Part
from cca_planner.geometry.obstacle import Piece
from cca_planner.scene.tracks import ScriptedTrack, TrackedObstacle
from cca_planner.simulation.car import SimulatedCar

# s for which they stand in view before they may set off.
_QUIET_START = 0.8
_SLOWEST_WALK = 0.5
# m by which the robot's tail must be past them for the encounter to be over.
_PAST = 0.3
# m by which they must be past the robot's far side for the same.
_CROSSED = 1.0


class Provoker:
    """The movers of `drive_live`. It is over once either is past the other, or at a touch."""

    def __init__(self, crossing: Crossing) -> None:
        self._crossing, self.is_over = crossing, False
        self._times, self._covered, self._speed = [0.0], [0.0], 0.0
        self._wanted = 0.0
        self._front = max(part.front for part in crossing.parts)
        self._half_width = max(part.half_width for part in crossing.parts)

    def advance(self, car: SimulatedCar, time: float) -> list[TrackedObstacle]:
        car.advance_to(time)
        body, radius = car.vehicle.body_at(car.pose), car.vehicle.footprint_radius
        if time > self._times[-1]:
            self._walk(time)
        self._aim(time, body, radius, car.state.speed * math.cos(car.state.yaw))
        movers, hull, here = [], shapely.MultiPoint(body).convex_hull, self._place()
        for name, part, places in self._walked():
            outline, offsets = self._outline(part), np.column_stack([places.real, places.imag])
            movers.append(
                TrackedObstacle(
                    name, (Piece(outline, part.radius),), track=ScriptedTrack(np.array(self._times), offsets)
                )
            )
            self.is_over |= (
                hull.distance(shapely.MultiPoint(outline + offsets[-1]).convex_hull) < part.radius + radius + 1e-12
            )
        line = max(here.real, self._x_at(car.pose[1]))
        self.is_over |= bool(body[:, 0].min() - radius > line + self._half_width + _PAST)
        self.is_over |= bool(((body[:, 1] - here.imag) / self._crossing.direction.imag).max() < -radius - _CROSSED)
        return movers

    def items(self) -> list[Document]:
        return [
            {
                "name": name,
                "polygon": self._outline(part).tolist(),
                "radius": part.radius,
                "track": track(np.array(self._times), places),
            }
            for name, part, places in self._walked()
        ]

    @property
    def centres(self) -> tuple[Array, Array]:
        """The times so far, and where the body's centre was at each."""
        return np.array(self._times), self._crossing.start + self._crossing.direction * np.array(self._covered)

    def _place(self) -> complex:
        return self._crossing.start + self._crossing.direction * self._covered[-1]

    def _x_at(self, y: float) -> float:
        start, direction = self._crossing.start, self._crossing.direction
        return start.real + (y - start.imag) * direction.real / direction.imag

    def _walk(self, time: float) -> None:
        crossing, step = self._crossing, time - self._times[-1]
        most, left = crossing.acceleration * step, max(crossing.length - self._covered[-1], 0.0)
        wanted = min(self._wanted, max(math.sqrt(2.0 * crossing.acceleration * left) - 2.0 * most, 0.0))
        speed = self._speed + min(max(wanted - self._speed, -most), most)
        self._times.append(time)
        self._covered.append(self._covered[-1] + 0.5 * (self._speed + speed) * step)
        self._speed = speed

    def _aim(self, time: float, body: Array, radius: float, closing: float) -> None:
        """Chooses a pace, as if the robot would keep its lane and its speed along the course."""
        crossing, here = self._crossing, self._place()
        ahead = (body[:, 1] - here.imag) / crossing.direction.imag
        gap = ahead.min() - radius - self._front
        way = gap + crossing.depth * (np.ptp(ahead) + 2.0 * radius)
        distance = (here + crossing.direction * (way + self._front)).real - body[:, 0].max() - radius
        due = distance / closing if closing > 0.01 else math.inf
        if not self._wanted:
            ramp = min(crossing.speed / crossing.acceleration, math.sqrt(2.0 * max(way, 0.0) / crossing.acceleration))
            needed = ramp + (way - 0.5 * crossing.acceleration * ramp**2) / crossing.speed
            self._wanted = crossing.speed * (time >= _QUIET_START and gap > 0.0 and due <= needed)
        elif crossing.adapts and gap > 0.0 and due > 0.0:
            self._wanted = min(max(way / due, _SLOWEST_WALK), crossing.speed)
        else:
            self._wanted = crossing.speed

    def _outline(self, part: Part) -> Array:
        points = np.array(part.points) * self._crossing.direction
        return np.column_stack([points.real, points.imag])

    def _walked(self) -> list[tuple[str, Part, Array]]:
        crossing, covered = self._crossing, np.array(self._covered)
        return [
            (part.name + (f", {side} leg" if part.legs else ""), part, places)
            for part in crossing.parts
            for side, places in zip(
                ("left", "right"),
                part.places(crossing.start, crossing.direction, covered, crossing.length),
                strict=False,
            )
        ]
