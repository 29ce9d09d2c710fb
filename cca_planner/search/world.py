"""The static pieces as the search reads them: relative to the start, grown by the distance to keep, in a box tree."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner
from cca_planner.geometry.field import RADIUS, REACH, X_MAX, X_MIN, Y_MAX, Y_MIN, ObstacleField
from cca_planner.geometry.polygons import convex_hull
from cca_planner.vehicle.model import Vehicle

# The columns of a box.
CENTER_X, CENTER_Y, HALF_X, HALF_Y = range(4)

_ROOMY = 0.4  # robot widths

#: One number, which another thread sets to stop a search.
Flag = NDArray[np.int8]


class Car(NamedTuple):
    """The measures of the robot."""

    center_x: float  # of the box around the body
    center_y: float
    half_length: float
    half_width: float
    reach: float
    length: float
    roomy: float  # spare room beyond this is worth nothing
    disc_x: float  # a large disc inside the body
    disc_y: float
    disc_radius: float
    grown: float  # by how much the pieces were
    parts: float  # how many convex ones the body has


class SearchWorld(NamedTuple):
    """A pose is free when its gap to every piece is at least 0."""

    vertices: Floats
    pieces: Floats
    #: A complete binary tree: box i holds boxes 2i and 2i + 1, and box len(boxes) / 2 + k is that of piece k.
    boxes: Floats
    #: The corners of each part in turn; all have equally many.
    body: Floats
    placed: Floats  # scratch space
    car: Car

    def packed(self) -> "PackedWorld":
        """What kernels take in its place: their signatures cannot name classes."""
        return (self.vertices, self.pieces, self.boxes, self.body, self.placed), tuple(self.car)


PackedWorld = tuple[tuple[Floats, Floats, Floats, Floats, Floats], tuple[float, ...]]
WORLD = f"Tuple((UniTuple(f8[:, ::1], 5), UniTuple(f8, {len(Car._fields)})))"


@inner
def unpacked(packed: PackedWorld) -> SearchWorld:
    vertices, pieces, boxes, body, placed = packed[0]
    return SearchWorld(vertices, pieces, boxes, body, placed, Car(*packed[1]))


def build_world(vehicle: Vehicle, field: ObstacleField, origin: Floats, standoff: float) -> SearchWorld:
    """`origin` is a point of the field's frame."""
    static = field.pieces[field.pieces[:, REACH] == 0.0]
    grown = standoff + vehicle.footprint_radius
    low, high = static[:, [X_MIN, Y_MIN]] - origin - grown, static[:, [X_MAX, Y_MAX]] - origin + grown
    order, boxes = _box_tree(low, high)
    pieces = static[order]
    pieces[:, RADIUS] += grown
    body = vehicle.parts.reshape(-1, 2)
    center_x, center_y = ((body.max(axis=0) + body.min(axis=0)) / 2.0).tolist()
    half_length, half_width = (np.ptp(body, axis=0) / 2.0).tolist()
    disc = max((_inscribed_disc(convex_hull(part)) for part in vehicle.parts), key=lambda each: each[-1])
    car = Car(
        center_x, center_y, half_length, half_width, vehicle.reach, vehicle.length, _ROOMY * vehicle.width,
        *disc, grown, float(len(vehicle.parts)),
    )  # fmt: skip
    return SearchWorld(field.vertices - origin, pieces, boxes, body, np.empty_like(body), car)


def _inscribed_disc(body: Floats) -> tuple[float, float, float]:
    """Of the nearly largest discs along the body's middle line, that nearest the rear axle."""
    if len(body) < 3:
        x, y = body[np.argmin(np.hypot(*body.T))].tolist()
        return x, y, 0.0
    low, high = body.min(axis=0), body.max(axis=0)
    centers = np.column_stack([np.linspace(low[0], high[0], 65), np.full(65, (low[1] + high[1]) / 2.0)])
    centers = np.vstack([centers, body.mean(axis=0)])
    edges = np.roll(body, -1, axis=0) - body
    inward = np.column_stack([-edges[:, 1], edges[:, 0]]) / np.hypot(*edges.T)[:, None]
    radii = (centers @ inward.T - np.sum(body * inward, axis=1)).min(axis=1)
    best = np.argmin(np.where(radii >= 0.999 * radii.max(), np.hypot(*centers.T), math.inf))
    return float(centers[best, 0]), float(centers[best, 1]), float(radii[best])


def _box_tree(low: Floats, high: Floats) -> tuple[NDArray[np.intp], Floats]:
    """An order of the pieces in which neighbours lie close, and the tree over it."""
    leaves = 1 << max(len(low) - 1, 0).bit_length()
    centers = np.full((leaves, 2), math.nan)  # NaN sorts last, so the padding stays at the end
    centers[: len(low)] = (low + high) / 2.0
    order = np.arange(leaves)
    for depth in range(leaves.bit_length() - 2):
        groups = centers[order].reshape(1 << depth, -1, 2)
        x, y = np.ascontiguousarray(groups[..., 0]), np.ascontiguousarray(groups[..., 1])
        wide = np.fmax.reduce(x, axis=1) - np.fmin.reduce(x, axis=1) > np.fmax.reduce(y, 1) - np.fmin.reduce(y, 1)
        ranks = np.argsort(np.where(wide[:, None], x, y), axis=1, kind="stable")
        order = np.take_along_axis(order.reshape(ranks.shape), ranks, axis=1).ravel()
    order = order[: len(low)]

    lows, highs = np.full((2 * leaves, 2), 1e100), np.full((2 * leaves, 2), -1e100)
    lows[leaves : leaves + len(low)], highs[leaves : leaves + len(low)] = low[order], high[order]
    for depth in reversed(range(leaves.bit_length() - 1)):
        first = 1 << depth
        lows[first : 2 * first] = np.minimum(lows[2 * first : 4 * first : 2], lows[2 * first + 1 : 4 * first : 2])
        highs[first : 2 * first] = np.maximum(highs[2 * first : 4 * first : 2], highs[2 * first + 1 : 4 * first : 2])
    return order, np.hstack([(lows + highs) / 2.0, (highs - lows) / 2.0])


@inner
def next_box(box: int) -> int:
    """The box to visit after this one and all that it holds; 1, the root, when there is none."""
    box += 1
    while box & 1 == 0:
        box >>= 1
    return box
