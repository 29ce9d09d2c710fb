"""A leg is the part of a route between two stops, sampled, with the speed that each place allows."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group, inner, kernel
from cca_planner.geometry.field import REACH, ObstacleField, Surroundings, box_distance
from cca_planner.geometry.gap import piece_gap, place_body
from cca_planner.safety.hulls import box_around
from cca_planner.search.route import SPIN, Route, along
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.drive import Number
from cca_planner.vehicle.kinematics import curvature_of, fastest_between_bends, fastest_in_bend, steering_for
from cca_planner.vehicle.model import YAW, Body, Limits, State, Vehicle, X, Y

# A sample is x, y and yaw, then
DISTANCE = 3  # along the leg
CURVATURE = 4  # from this sample to the next
ROOM = 5  # distance to the static pieces, less the clearance
SPEED_LIMIT = 6
CEILING = 7  # of the speed limit
ALONG_PATH, OFF_PATH = 8, 9  # where there is a global path: the distance along it, and from it
COLUMNS = 10

#: The share of the robot's braking that is planned with; the rest is kept for corrections.
PLANNED_BRAKING = 0.8
_PLANNED_TURNING = 0.9
_SAMPLES_PER_LENGTH = 10
_MOST_SAMPLES = 20_000
_BATCH = 16
_TIGHT = 3.0  # margins of room


@group("f8[:, ::1], f8, f8, f8, f8")
class Way(NamedTuple):
    """A leg and the robot's place on it, for kernels. Poses are given relative to (`origin_x`, `origin_y`)."""

    samples: Floats
    gear: float
    progress: float
    origin_x: float
    origin_y: float


class Leg:
    def __init__(self, vehicle: Vehicle, gear: float, samples: Floats) -> None:
        self.vehicle, self.gear, self.samples = vehicle, gear, samples
        self.length = float(samples[-1, DISTANCE])
        #: It reverses onto ground that has not been seen, for want of another way.
        self.is_blind = False
        #: Its arcs are driven one by one and exactly, for want of room.
        self.is_shunt = False
        #: How far to its sides the robot may go.
        self.leeway = math.inf
        #: How far it should stray while it turns its wheels.
        self.tube = math.inf

    def survey(self, field: ObstacleField, clearance: float, interval: float) -> None:
        """Measures the room along the leg, and sets the speed limits by it, for plans with intervals of this length."""
        vehicle, samples = self.vehicle, self.samples
        samples[:, ROOM] = rooms_at(vehicle, field, clearance, samples)
        _limit_speed(samples, vehicle.top_speed(self.gear), vehicle.limits, vehicle.measures, interval)

    def locate(self, state: State, first: float, last: float) -> tuple[float, float]:
        """How far along the robot is, searched between two distances, and how far to the left of the leg."""
        return _locate(self.samples, self.gear, state.x, state.y, state.yaw, first, last, self.vehicle.model.lever)

    def way(self, progress: float, origin: Sequence[float] | Floats) -> Way:
        return Way(self.samples, self.gear, progress, float(origin[X]), float(origin[Y]))

    def room(self, first: float, last: float = math.inf) -> float:
        """The least room between two distances."""
        begin, end = self.samples[:, DISTANCE].searchsorted((first, last))
        return float(self.samples[max(begin - 1, 0) : end + 1, ROOM].min())

    def is_tight(self, progress: float, margin: float) -> bool:
        """Whether the robot has to keep closely to it for the next robot length."""
        return self.room(progress, progress + self.vehicle.length) < _TIGHT * margin

    @property
    def is_short(self) -> bool:
        return self.length <= 0.25 * self.vehicle.length

    @property
    def first_steering(self) -> float:
        """The angle of the wheels with which a standing robot sets off along it."""
        return float(steering_for(0.0, self.samples[0, CURVATURE], self.vehicle.model.wheelbase))

    def steering_wait(self, steering: float) -> float:
        """How long a robot that sets off with this steering should take over turning its wheels first."""
        vehicle, curvature = self.vehicle, self.samples[0, CURVATURE]
        model = vehicle.model
        jump = abs(curvature - curvature_of(0.0, steering, model.wheelbase))
        room = min(self.room(0.0, vehicle.length), self.tube)
        blend = min(0.5 * blend_length(jump, room, vehicle.reach, vehicle.width), 0.25 * self.length)
        turning = abs(self.first_steering - model.wheel_angle(steering)) / model.rate
        return max(turning - math.sqrt(2.0 * blend / vehicle.max_acceleration), 0.0)


class Spin(Leg):
    """A turn on the spot, in gear 0. Its distances are those that the model's lever covers."""

    def __init__(self, vehicle: Vehicle, samples: Floats) -> None:
        samples[:, DISTANCE] = vehicle.model.lever * np.abs(samples[:, YAW] - samples[0, YAW])
        super().__init__(vehicle, 0.0, samples)
        #: 1 anticlockwise, else -1.
        self.side = math.copysign(1.0, samples[-1, YAW] - samples[0, YAW])

    def survey(self, field: ObstacleField, clearance: float, interval: float) -> None:
        self.samples[:, ROOM] = rooms_at(self.vehicle, field, clearance, self.samples)

    def locate(self, state: State, first: float, last: float) -> tuple[float, float]:
        x, y, yaw = self.samples[0, : YAW + 1].tolist()
        return self.side * self.vehicle.model.lever * (state.yaw - yaw), math.dist((x, y), state[:YAW])


def leg_of(vehicle: Vehicle, gear: float, samples: Floats) -> Leg:
    return Leg(vehicle, gear, samples) if gear else Spin(vehicle, samples)


def rooms_at(vehicle: Vehicle, field: ObstacleField, clearance: float, poses: Floats) -> Floats:
    """For rows that begin with x, y and yaw: the distance to the static pieces less the clearance, up to a width."""
    low, high, keep = poses[:, :YAW].min(axis=0), poses[:, :YAW].max(axis=0), clearance + vehicle.footprint_radius
    x, y = (0.5 * (low + high)).tolist()
    near = field.around(x, y, 0.5 * math.dist(low, high) + vehicle.reach + keep + vehicle.width)
    return np.min(
        [_rooms(np.ascontiguousarray(poses), x, y, part, keep, near) for part in vehicle.part_measures], axis=0
    )


def legs_of(route: Route, vehicle: Vehicle) -> list[Leg]:
    """The route's legs, not yet surveyed."""
    spacing = max(vehicle.length / _SAMPLES_PER_LENGTH, route.length / _MOST_SAMPLES)
    legs = []
    for segment in route.gear_segments():
        step = spacing if segment.gears[0] else 1.0 / (SPIN * _SAMPLES_PER_LENGTH)
        stretches = [
            np.linspace(begin, end, max(math.ceil((end - begin) / step), 4), endpoint=False)
            for begin, end in itertools.pairwise(segment.distances)
        ]
        distances = np.concatenate([*stretches, [segment.length]])
        samples = np.zeros((len(distances), COLUMNS))
        samples[:, X], samples[:, Y], samples[:, YAW], gears, samples[:, CURVATURE] = segment.at(distances).T
        samples[:, DISTANCE], samples[:, CEILING] = distances, math.inf
        legs.append(leg_of(vehicle, float(gears[0]), samples))
    return legs


def mark_shunts(legs: list[Leg], field: ObstacleField, settings: Settings) -> list[Leg]:
    """Surveys a route's legs. In a slot with no room for the optimiser's errors, its short ones become shunts."""
    for leg in legs:
        leg.survey(field, settings.clearance, settings.interval)
    is_slot = settings.vehicle.steers_at_rest and any(
        leg.is_short and leg.is_tight(0.0, settings.margin) for leg in legs
    )
    for leg in legs:
        leg.is_shunt = is_slot and leg.is_short and settings.vehicle.model.is_steered
    return legs


def short_of_closure(legs: list[Leg], distance: float) -> list[Leg]:
    """Surveyed legs, up to `distance` before the first place that lacks the clearance, or the start of that leg."""
    for number, leg in enumerate(legs):
        closed = leg.samples[leg.samples[:, ROOM] < 0.0, DISTANCE]
        if len(closed):
            samples = leg.samples[leg.samples[:, DISTANCE] < closed[0] - distance]
            return legs[:number] + ([leg_of(leg.vehicle, leg.gear, samples)] if len(samples) > 1 else [])
    return legs


@inner
def sample_before(samples: Floats, distance: float) -> int:
    """The sample that begins the stretch in which `distance` lies."""
    low, high = 0, len(samples) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if samples[middle, DISTANCE] <= distance:
            low = middle
        else:
            high = middle
    return low


@inner
def pose_at(samples: Floats, gear: float, distance: float) -> tuple[float, float, float, float]:
    """x, y, yaw and curvature."""
    row = sample_before(samples, distance)
    driven, yaw, curvature = gear * (distance - samples[row, DISTANCE]), samples[row, YAW], samples[row, CURVATURE]
    x, y, yaw = along((samples[row, X], samples[row, Y], yaw), driven, curvature)
    return x, y, yaw, curvature


@inner
def project(
    samples: Floats, gear: float, x: float, y: float, yaw: float, first: float, last: float, lever: float
) -> tuple[float, float]:
    """The distance along the leg of the place nearest a pose, and the pose's offset to the left of it."""
    best, least = 0, math.inf
    for row in range(sample_before(samples, first), sample_before(samples, last) + 2):
        east, north, turn = x - samples[row, X], y - samples[row, Y], lever * (yaw - samples[row, YAW])
        if east * east + north * north + turn * turn < least:
            best, least = row, east * east + north * north + turn * turn
    distance, left = samples[best, DISTANCE], 0.0
    for _ in range(2):
        on_x, on_y, on_yaw, _curvature = pose_at(samples, gear, distance)
        cos, sin = math.cos(on_yaw), math.sin(on_yaw)
        distance += gear * (cos * (x - on_x) + sin * (y - on_y))
        distance, left = min(max(distance, -lever), samples[-1, DISTANCE] + lever), cos * (y - on_y) - sin * (x - on_x)
    return distance, left


@kernel("f8[:, ::1], f8, f8, f8, f8, f8, f8, f8")
def _locate(
    samples: Floats, gear: float, x: float, y: float, yaw: float, first: float, last: float, lever: float
) -> tuple[float, float]:
    return project(samples, gear, x, y, yaw, first, last, lever)


@kernel("f8[:, ::1], f8, f8, Body, f8, Surroundings")
def _rooms(samples: Floats, x: float, y: float, car: Body, keep: float, near: Surroundings) -> Floats:
    (vertices, pieces), body, corners, most = near, car.corners, len(car.corners), car.width
    cars, rooms = np.empty((_BATCH * corners, 2)), np.full(len(samples), most)
    for first in range(0, len(samples), _BATCH):
        count = min(_BATCH, len(samples) - first)
        for row in range(first, first + count):
            place_body(body, samples[row, X] - x, samples[row, Y] - y, samples[row, YAW], cars, (row - first) * corners)
        x_min, y_min, x_max, y_max = box_around(cars[: count * corners])
        for piece in range(len(pieces)):
            if pieces[piece, REACH] > 0.0 or box_distance(pieces, piece, x_min, y_min, x_max, y_max) > keep + most:
                continue
            for row in range(count):
                gap = piece_gap(cars[row * corners : (row + 1) * corners], corners, vertices, pieces, piece)[0]
                rooms[first + row] = min(rooms[first + row], gap - keep)
    return rooms


@inner
def blend_length(jump: float, room: float, reach: float, width: float) -> float:
    """Over what length a jump of curvature can be spread: Δκ·ℓ²/24 + ρ·Δκ·ℓ/8 is how far that moves the body."""
    allowed = min(max(room, 0.0) + 0.005 * width, 0.3 * width)
    return math.sqrt(2.25 * reach * reach + 24.0 * allowed / max(jump, 1e-9)) - 1.5 * reach


@inner
def waste_of(turn: Number, step: Number, reach: float) -> Number:
    """About by how much the convex hull and the swept radius of a step stand out from the true motion."""
    return turn * (0.15 * step + 0.2 * reach)


@inner
def _longest_step(samples: Floats, row: int, most: float, reach: float, width: float) -> float:
    """The longest stretch around a sample whose convex hull and swept radius fit the room there."""
    allowed = max(samples[row, ROOM], 0.0) + 0.02 * width
    before, after, turn, step, waste = row, row, 0.0, 0.0, 0.0
    while step < most and (before > 0 or after < len(samples) - 1):
        here = samples[row, DISTANCE]
        if before == 0 or (
            after < len(samples) - 1 and samples[after, DISTANCE] - here <= here - samples[before, DISTANCE]
        ):
            turn, after = turn + abs(samples[after + 1, YAW] - samples[after, YAW]), after + 1
        else:
            turn, before = turn + abs(samples[before, YAW] - samples[before - 1, YAW]), before - 1
        longer = samples[after, DISTANCE] - samples[before, DISTANCE]
        more_waste = waste_of(turn, longer, reach)
        if more_waste > allowed:
            return step + (longer - step) * (allowed - waste) / (more_waste - waste)
        step, waste = longer, more_waste
    return math.inf


@inner
def _slow_down(samples: Floats, row: int, stretch: float, speed: float) -> None:
    here = samples[row, DISTANCE]
    for other in range(sample_before(samples, here - 0.5 * stretch), sample_before(samples, here + 0.5 * stretch) + 2):
        if abs(samples[other, DISTANCE] - here) <= 0.5 * stretch:
            samples[other, SPEED_LIMIT] = min(samples[other, SPEED_LIMIT], speed)


@kernel("f8[:, ::1], f8, Limits, Body, f8")
def _limit_speed(samples: Floats, top_speed: float, limits: Limits, body: Body, interval: float) -> None:
    length, wheelbase, reach, width = samples[-1, DISTANCE], body.wheelbase, body.reach, body.width
    lateral, braking, max_rate = (
        limits.lateral_acceleration,
        PLANNED_BRAKING * limits.deceleration,
        limits.steering_rate,
    )
    for row in range(len(samples)):
        bend = max(abs(samples[row, CURVATURE]), 1e-9)
        steered = _PLANNED_TURNING * fastest_in_bend(bend, limits.steering, wheelbase)
        samples[row, SPEED_LIMIT] = min(top_speed, samples[row, CEILING], math.sqrt(lateral / bend), steered)
    for row in range(1, len(samples)):
        before, after, here = samples[row - 1, CURVATURE], samples[row, CURVATURE], samples[row, DISTANCE]
        if before != after:
            blend = min(blend_length(abs(after - before), samples[row, ROOM], reach, width), 1.5 * (length - here))
            speed = fastest_between_bends(before, after, blend, max_rate, wheelbase)
            if speed < top_speed:
                _slow_down(samples, row, blend, max(speed, 0.02 * top_speed))
        step = _longest_step(samples, row, top_speed * interval, reach, width)
        if step < math.inf:
            _slow_down(samples, row, step, step / interval)
    for row in range(len(samples) - 2, -1, -1):
        stretch, following = samples[row + 1, DISTANCE] - samples[row, DISTANCE], samples[row + 1, SPEED_LIMIT]
        samples[row, SPEED_LIMIT] = min(samples[row, SPEED_LIMIT], math.sqrt(following**2 + 2.0 * braking * stretch))
