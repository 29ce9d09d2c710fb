"""Chooses the obstacles that each interval's NLP stage sees, and gives each a separating plane to start from."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group, inner, kernel
from cca_planner.geometry.field import REACH, Surroundings
from cca_planner.geometry.gap import Ellipse, farthest, gap_along, hull_gap, place_body, signed_hull_gap
from cca_planner.optimization import layout as at
from cca_planner.safety.hulls import box_around, room_for_sweeps, rough_gap, sweep_piece
from cca_planner.vehicle.model import SPEED, YAW, X, Y

if TYPE_CHECKING:
    from cca_planner.optimization.problem import Problem

#: Where nothing else is near, this many planes per interval are enough.
FEW_OBSTACLES = 2
# Pairs of a piece and a part of the body that are examined per plane that is wanted, nearest first by their boxes.
_SHORTLIST = 6
# What is known of an examined piece.
_RANK, _GAP, _NORMAL_X, _NORMAL_Y = range(4)
_TAKEN = 1e30


@group("i8, i8, i8, b1, b1, f8")
class _Rules(NamedTuple):
    """The stage's shape, and the arguments of `place_planes`."""

    obstacles: int
    parts: int
    corners: int
    continuous: bool
    warm: bool
    growth: float


def place_planes(
    problem: "Problem",
    times: Floats,
    near: Surroundings,
    standoffs: Floats,
    growth: float = 0.0,
    *,
    warm: bool = False,
) -> float:
    """Fills the planes of `problem`, its parameters and first guess, around the states that it now holds.

    `times` are those of the knots, on `near`'s clock, and `standoffs` the distances wanted per interval. With `warm`,
    the planes in `problem` are a solution's, and each is kept unless a better one is found. Where the guess overlaps
    a piece and the aims do not, the plane is put on the aims' side.

    A stage holds only the vertices that face its planes, so its solution may cut a piece. The certificate sees that,
    and planes placed around that solution mend it.

    Returns the least spare distance to any piece that ranks after the first `FEW_OBSTACLES` of its interval.
    """
    vehicle, shape = problem.vehicle, problem.shape
    rules = _Rules(shape.obstacles, shape.parts, shape.corners, shape.continuous, bool(warm), float(growth))
    keep = standoffs + vehicle.footprint_radius
    return _place(problem.variables, problem.parameters, times, keep, vehicle.parts, vehicle.length, near, rules)


@inner
def _place_sweep(
    table: Floats, first_column: int, stage: int, begin: float, end: float, body: Floats, out: Floats
) -> None:
    """Writes the body at two shares of the way from a knot's pose to the next one's."""
    for side, share in enumerate((begin, end)):
        x = (1.0 - share) * table[stage, first_column + X] + share * table[stage + 1, first_column + X]
        y = (1.0 - share) * table[stage, first_column + Y] + share * table[stage + 1, first_column + Y]
        yaw = (1.0 - share) * table[stage, first_column + YAW] + share * table[stage + 1, first_column + YAW]
        place_body(body, x, y, yaw, out, side * len(body))


@inner
def _facing(points: Floats, first: int, count: int, x: float, y: float) -> tuple[int, int, int]:
    """The row farthest along (x, y), and its two neighbours on the hull, the one that a turn reaches sooner first."""
    tip = farthest(points, first, count, x, y)
    left, left_slope, right, right_slope = tip, math.inf, tip, math.inf
    for row in range(first, first + count):
        east, north = points[row, 0] - points[tip, 0], points[row, 1] - points[tip, 1]
        depth, aside = -(east * x + north * y), north * x - east * y
        if aside > 1e-9 and depth < left_slope * aside:
            left, left_slope = row, depth / aside
        elif aside < -1e-9 and depth < -right_slope * aside:
            right, right_slope = row, -depth / aside
    return (tip, left, right) if left_slope <= right_slope else (tip, right, left)


@inner
def _write_plane(
    data: Floats,
    car: Floats,
    body: Floats,
    corners: int,
    swept: Floats,
    count: int,
    ellipse: Ellipse,
    x: float,
    y: float,
    standoff: float,
    length: float,
) -> None:
    anchor = farthest(car, 0, len(car), -x, -y)
    data[at.ANCHOR_X], data[at.ANCHOR_Y], data[at.STANDOFF] = car[anchor, 0], car[anchor, 1], standoff
    data[at.ELLIPSE], data[at.ELLIPSE + 1], data[at.ELLIPSE + 2] = ellipse
    facing = _facing(swept, 0, count, x, y)
    for point in range(at.POINT_COUNT):
        # A missing neighbour is put out of the way, since repeated rows slow the solver.
        depth = length if point > 0 and facing[point] == facing[0] else 0.0
        data[at.POINTS + 2 * point] = swept[facing[point], 0] - car[anchor, 0] - depth * x
        data[at.POINTS + 2 * point + 1] = swept[facing[point], 1] - car[anchor, 1] - depth * y
    for side in range(2):
        facing = _facing(car, side * len(body), len(body), -x, -y)
        for corner in range(corners):
            column, vertex = at.CORNERS + 2 * (side * corners + corner), facing[corner] - side * len(body)
            data[column], data[column + 1] = body[vertex, 0], body[vertex, 1]
    gap = gap_along(car, len(car), swept, 0, count, ellipse, x, y)
    data[at.FIRST_ANGLE], data[at.FIRST_OFFSET] = math.atan2(y, x), -gap + 0.5 * max(gap - standoff, 0.0)


@kernel("f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[:, :, ::1], f8, Surroundings, _Rules")
def _place(
    variables: Floats,
    parameters: Floats,
    times: Floats,
    standoffs: Floats,
    bodies: Floats,
    length: float,
    near: Surroundings,
    rules: _Rules,
) -> float:
    obstacles, parts, corners, continuous, warm, growth = rules
    (vertices, pieces), hulls = near, (len(bodies), 2 * bodies.shape[1], 2)
    cars, aims, swept = np.empty(hulls), np.empty(hulls), room_for_sweeps(pieces)
    shortlist, found = np.empty(_SHORTLIST * obstacles, np.int64), np.empty((_SHORTLIST * obstacles, 4))
    first_variable = variables.shape[1] - at.PLANE_VARIABLES * obstacles * parts
    width, spare = at.CORNERS + 4 * corners, math.inf
    for index in range((len(times) - 1) * parts):
        stage, part = index // parts, index % parts
        duration, share, end_share = (
            times[stage + 1] - times[stage],
            (part + (not continuous)) / parts,
            (part + 1) / parts,
        )
        begin, end = times[stage] + share * duration, times[stage] + end_share * duration
        for body in range(len(bodies)):
            _place_sweep(variables, 0, stage, share, end_share, bodies[body], cars[body])
            _place_sweep(parameters, at.AIM_X, stage, share, end_share, bodies[body], aims[body])
        box, sight = (
            box_around(cars.reshape(-1, 2)),
            standoffs[stage] + growth * end + length + abs(variables[stage, SPEED]) * duration,
        )
        own = first_variable + at.PLANE_VARIABLES * obstacles * part

        listed = 0
        for pair in range(len(bodies) * len(pieces)):
            body, piece = divmod(pair, len(pieces))
            if rough_gap(pieces, piece, box, begin, end) > sight:
                continue
            car, aimed = cars[body], aims[body]
            count, ellipse, radius = sweep_piece(vertices, pieces, piece, begin, end, swept)
            radius += growth * end if pieces[piece, REACH] > 0.0 else 0.0
            gap, x, y = signed_hull_gap(car, len(car), swept, 0, count, ellipse)
            if gap < 0.0:
                aimed_gap, aimed_x, aimed_y = hull_gap(aimed, len(aimed), swept, 0, count, ellipse)
                if aimed_gap > 0.0 and gap < -0.1 * length:
                    x, y = aimed_x, aimed_y
            for plane in range(obstacles if warm else 0):
                angle = variables[stage, own + at.PLANE_VARIABLES * plane + at.ANGLE]
                if gap_along(car, len(car), swept, 0, count, ellipse, math.cos(angle), math.sin(angle)) > gap - 1e-5:
                    x, y = math.cos(angle), math.sin(angle)
            row = listed if listed < len(shortlist) else farthest(found, 0, listed, 1.0, 0.0)
            if listed < len(shortlist) or gap - radius < found[row, _RANK]:
                shortlist[row], listed = pair, min(listed + 1, len(shortlist))
                found[row, _RANK] = found[row, _GAP] = gap - radius
                found[row, _NORMAL_X], found[row, _NORMAL_Y] = x, y

        for plane in range(obstacles):
            column = at.FIRST_PLANE + width * (part * obstacles + plane)
            data = parameters[stage, column : column + width]
            if plane < listed:
                row = farthest(found, 0, listed, -1.0, 0.0)
                (body, piece), x, y = divmod(shortlist[row], len(pieces)), found[row, _NORMAL_X], found[row, _NORMAL_Y]
                count, ellipse, radius = sweep_piece(vertices, pieces, piece, begin, end, swept)
                radius += growth * end if pieces[piece, REACH] > 0.0 else 0.0
                found[row, _RANK] = _TAKEN
                _demote_alike(found, listed, row, length, standoffs[stage])
            else:
                # An unused plane keeps the robot from a point far away.
                body, x, y, count, ellipse, radius = 0, 1.0, 0.0, 1, (0.0, 0.0, 0.0), 0.0
                swept[0, 0], swept[0, 1] = box[0] - 20.0 * sight, box[1]
            keep = standoffs[stage] + radius
            _write_plane(data, cars[body], bodies[body], corners, swept, count, ellipse, x, y, keep, length)
            variables[stage, own + at.PLANE_VARIABLES * plane + at.ANGLE] = data[at.FIRST_ANGLE]
            variables[stage, own + at.PLANE_VARIABLES * plane + at.OFFSET] = data[at.FIRST_OFFSET]
            if plane == FEW_OBSTACLES - 1:
                spare = min(spare, _least_gap_left(found, listed) - standoffs[stage])
    return spare


@inner
def _least_gap_left(found: Floats, listed: int) -> float:
    least = math.inf
    for row in range(listed):
        if found[row, _RANK] < _TAKEN:
            least = min(least, found[row, _GAP])
    return least


@inner
def _demote_alike(found: Floats, listed: int, chosen: int, length: float, standoff: float) -> None:
    """Pieces on the chosen one's side drop in rank, so that a wall of many does not hide what is on the other side."""
    for row in range(listed):
        alike = found[row, _NORMAL_X] * found[chosen, _NORMAL_X] + found[row, _NORMAL_Y] * found[chosen, _NORMAL_Y]
        if alike > 0.7:
            found[row, _RANK] += 0.005 * length + min(max(found[row, _GAP] - standoff, 0.0), length)
