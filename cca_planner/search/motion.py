"""How far the robot can drive along an arc, by conservative advancement, and how crowded it is on the way."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner, kernel
from cca_planner.geometry.field import COUNT, FIRST, QXX, QYY
from cca_planner.geometry.gap import piece_gap, place_body
from cca_planner.search.route import along, stretch_of
from cca_planner.search.world import (
    CENTER_X,
    CENTER_Y,
    HALF_X,
    HALF_Y,
    WORLD,
    PackedWorld,
    SearchWorld,
    next_box,
    unpacked,
)
from cca_planner.vehicle.model import Pose

# In robot lengths: an advance shorter than this counts as contact.
_CONTACT = 2e-5
_MOST_TURN = 0.5


@inner
def crowding(room: float, roomy: float) -> float:
    """The extra cost per metre of having little spare room. It is convex, so a route takes the middle of a gap."""
    lack = min(max(1.0 - room / roomy, 0.0), 1.0)
    return 0.4 * lack * lack / (1.15 - lack)


@inner
def _advance(
    points: Floats, first: int, count: int, side: float, gap: float, normal: tuple[float, float], pose: Pose,
    heading: tuple[float, float], curvature: float,
) -> float:  # fmt: skip
    """How far the robot may drive until one of `points` can reach a line that is `gap` from the nearest of them.

    With side +1 they are the robot's and the line stands still; with -1 they are a piece's and it moves with the robot.
    Either way a point goes round a circle relative to the line, so its height is at least h + h'·s − a·s²/2.
    `heading` and `curvature` carry the sign of the gear.
    """
    lowest = math.inf
    for row in range(first, first + count):
        lowest = min(lowest, side * (points[row, 0] * normal[0] + points[row, 1] * normal[1]))
    advance = math.inf
    for row in range(first, first + count):
        x, y = points[row, 0], points[row, 1]
        height = gap + (side * (x * normal[0] + y * normal[1]) - lowest)
        speed_x, speed_y = heading[0] - curvature * (y - pose[1]), heading[1] + curvature * (x - pose[0])
        rate = speed_x * normal[0] + speed_y * normal[1]
        pull = abs(curvature) * math.sqrt(speed_x * speed_x + speed_y * speed_y)
        root = math.sqrt(rate * rate + 2.0 * pull * height)
        if rate < 0.0:
            advance = min(advance, 2.0 * height / (root - rate))
        elif pull > 0.0:
            advance = min(advance, (rate + root) / pull)
    return advance


@inner
def look(world: SearchWorld, pose: Pose, step: float, curvature: float, roomy: float) -> tuple[float, float]:
    """The spare room at a pose, up to `roomy`, and how much of the signed `step` from it is surely free.

    The room is negative where the pose is not free, and infinite if no piece comes within `roomy` during the step.
    """
    vertices, pieces, boxes, body, placed, car = world
    x, y, yaw = pose
    cos, sin = math.cos(yaw), math.sin(yaw)
    gear, step, room = (1.0 if step >= 0.0 else -1.0), abs(step), roomy
    heading, leaves, is_placed = (gear * cos, gear * sin), len(boxes) // 2, False
    box, resize, corners = 1, True, len(body) // int(car.parts)
    center_x = center_y = half_length = half_width = half_x = half_y = 0.0
    while True:
        if resize:
            # A box that holds the robot throughout the step, with the room around it.
            turn = abs(curvature) * step
            grown = room + turn * (car.reach + 0.5 * (step + turn * car.reach))
            ahead = car.center_x + 0.5 * gear * step
            center_x, center_y = x + cos * ahead - sin * car.center_y, y + sin * ahead + cos * car.center_y
            half_length, half_width = car.half_length + 0.5 * step + grown, car.half_width + grown
            half_x = abs(cos) * half_length + abs(sin) * half_width
            half_y = abs(sin) * half_length + abs(cos) * half_width
            resize = False
        to_x, to_y = boxes[box, CENTER_X] - center_x, boxes[box, CENTER_Y] - center_y
        box_x, box_y = boxes[box, HALF_X], boxes[box, HALF_Y]
        if (
            abs(to_x) <= box_x + half_x
            and abs(to_y) <= box_y + half_y
            and abs(cos * to_y - sin * to_x) <= half_width + abs(sin) * box_x + abs(cos) * box_y
            and abs(cos * to_x + sin * to_y) <= half_length + abs(cos) * box_x + abs(sin) * box_y
        ):
            if box < leaves:
                box *= 2
                continue
            if not is_placed:
                place_body(body, x, y, yaw, placed, 0)
                is_placed = True
            piece = box - leaves
            for part in range(0, len(placed), corners):
                gap, normal_x, normal_y = piece_gap(placed[part : part + corners], corners, vertices, pieces, piece)
                if gap < 0.0:
                    return -1.0, 0.0
                if step * (1.0 + abs(curvature) * car.reach) > gap:
                    normal, signed = (normal_x, normal_y), gear * curvature
                    free = _advance(placed, part, corners, 1.0, gap, normal, pose, heading, signed)
                    if free < step and curvature != 0.0 and pieces[piece, QXX] + pieces[piece, QYY] == 0.0:
                        first, count = int(pieces[piece, FIRST]), int(pieces[piece, COUNT])
                        free = max(free, _advance(vertices, first, count, -1.0, gap, normal, pose, heading, signed))
                    step = min(step, free)
                room, resize = min(room, gap), True
        box = next_box(box)
        if box == 1:
            return (room if is_placed else math.inf), step


@inner
def drive(
    world: SearchWorld, pose: Pose, length: float, curvature: float, spacing: float
) -> tuple[float, float, float]:
    """Drives an arc until it ends or meets a piece; every pose on the way is free.

    Returns the distance covered, the crowding summed over it from samples `spacing` apart, and the room at its end.
    """
    car, stretch = world.car, stretch_of(curvature, world.car.reach)
    spacing /= stretch
    gear, total = (1.0 if length >= 0.0 else -1.0), abs(length)
    longest = _MOST_TURN / abs(curvature) if curvature != 0.0 else math.inf
    done, cost, step, last_room, stride = 0.0, 0.0, 0.0, 0.0, spacing
    while True:
        rest = total - done
        wanted = min(stride, longest, rest)
        room, free = look(world, along(pose, gear * done, curvature), gear * wanted, curvature, car.roomy)
        if room < 0.0:
            return max(done - step, 0.0), cost, last_room
        cost += 0.5 * step * stretch * (crowding(room, car.roomy) + crowding(last_room, car.roomy))
        if rest <= 0.0 or (free < wanted and free * stretch < _CONTACT * car.length):
            return done, cost, room
        step, last_room = free, room
        if room < math.inf and step > spacing:
            step = spacing
        stride = 2.0 * max(step, spacing) if room == math.inf else spacing
        done = total if step >= rest else done + step


@inner
def _fill_rooms(world: SearchWorld, poses: Floats, rooms: Floats) -> None:
    for row in range(len(poses)):
        rooms[row] = look(world, (poses[row, 0], poses[row, 1], poses[row, 2]), 0.0, 0.0, world.car.roomy)[0]


@kernel(f"{WORLD}, f8[:, ::1]", long=True)
def rooms_at(packed: PackedWorld, poses: Floats) -> Floats:
    """The spare room at each pose, as `look` gives it."""
    rooms = np.empty(len(poses))
    # What a kernel calls directly is compiled apart from what inner functions call, and `look` is large.
    _fill_rooms(unpacked(packed), poses, rooms)
    return rooms
