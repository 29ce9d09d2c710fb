"""Sweeps any outline, however it crosses or retraces itself, into convex strips.

It gives more pieces than `convex_cuts`, but builds no topology, so rounding moves its answer only by as much.
"""

import cmath
import math
from typing import Any

import numpy as np
import shapely

from cca_planner.base.arrays import Floats
from cca_planner.base.limits import MOST_POLYGON_VERTICES

_EDGES_PER_QUERY = 16
# Pairs of edges that touch or overlap without crossing cost time too, though they add no vertex.
_MOST_MEETINGS = 5 * MOST_POLYGON_VERTICES

# Points are complex numbers. A strip is its lower and its upper chain, each from left to right.
_Strip = tuple[list[complex], list[complex]]


def convex_strips(outline: Floats, tolerance: float) -> list[Floats]:
    """Sets of points whose hulls make up the outline and all that it winds around. Raises ValueError on a scribble."""
    edges, windings = _distinct_edges(outline @ np.array([1.0, 1.0j]))
    parts = list(edges[windings == 0])  # traced there and back
    edges, windings = edges[windings != 0], windings[windings != 0]
    if len(edges):
        turn = _turn_from_vertical(edges)
        edges = edges * turn
        backward = edges[:, 0].real > edges[:, 1].real
        edges[backward], windings[backward] = edges[backward, ::-1], -windings[backward]
        for lower, upper in _joined(_trapezoids(edges, windings), tolerance):
            ring = np.array(lower + upper[::-1]) / turn
            apart = np.abs(ring - np.roll(ring, 1)) > tolerance
            parts += [ring[apart]] if apart.any() else []
    return [np.column_stack([part.real, part.imag]) for part in parts]


def _distinct_edges(points: Any) -> tuple[Any, Any]:
    """Each edge once, as its two ends, and how much more often it is traced that way than the other."""
    traced = np.column_stack([points, np.roll(points, -1)])
    ordered = np.sort(traced, axis=1)
    edges, which = np.unique(ordered.view(float), axis=0, return_inverse=True)
    windings = np.bincount(which.ravel(), np.where(ordered[:, 0] == traced[:, 0], 1, -1))
    return edges.view(complex), windings


def _turn_from_vertical(edges: Any) -> complex:
    """The rotation after which the steepest edge is as far from vertical as it can be."""
    angles = np.sort(np.angle(edges[:, 1] - edges[:, 0]) % math.pi)
    gaps = np.diff(angles, append=angles[0] + math.pi)
    return cmath.exp(1j * (math.pi / 2 - angles[gaps.argmax()] - gaps.max() / 2))


def _crossings(edges: Any) -> Floats:
    """The x of every point where edges meet. It looks at a few edges at a time: n edges can meet n² times."""
    lines = shapely.linestrings(edges.view(float).reshape(-1, 2, 2))
    tree, steps = shapely.STRtree(lines), edges[:, 1] - edges[:, 0]
    found, vertices, meetings = [], len(edges), 0
    for first in range(0, len(edges), _EDGES_PER_QUERY):
        ours, others = tree.query(lines[first : first + _EDGES_PER_QUERY], predicate="intersects")
        ours, others = (index[ours + first < others] for index in (ours + first, others))
        meetings += len(ours)
        ours, others = (index[shapely.crosses(lines[ours], lines[others])] for index in (ours, others))
        vertices += len(ours)
        if vertices > MOST_POLYGON_VERTICES or meetings > _MOST_MEETINGS:
            raise ValueError(f"crosses itself too often; the limit is {MOST_POLYGON_VERTICES:,} vertices and crossings")
        before, after = (np.abs(((edges[ours, end] - edges[others, 0]) / steps[others]).imag) for end in (0, 1))
        found.append((edges[ours, 0] + steps[ours] * before / np.maximum(before + after, 1e-300)).real)
    return np.concatenate(found)


def _trapezoids(edges: Any, windings: Any) -> list[_Strip]:
    """From left to right, the stretches over which the same two edges bound a part that is wound around."""
    lefts, rights = edges[:, 0].real, edges[:, 1].real
    slopes = (edges[:, 1] - edges[:, 0]).imag / np.maximum(rights - lefts, 1e-300)
    stops = np.unique(np.concatenate([lefts, rights, _crossings(edges)])).tolist()

    def height(edge: Any, x: float) -> Any:
        return edges[edge, 0].imag + slopes[edge] * (x - lefts[edge])

    began: dict[tuple[int, int], float] = {}
    trapezoids = []
    for left, right in zip(stops, [*stops[1:], math.inf], strict=True):
        active = np.flatnonzero((lefts <= left) & (rights >= right))
        active = active[np.argsort(height(active, (left + right) / 2), kind="stable")]
        above = np.cumsum(windings[active])
        pairs = set(zip(active[above == windings[active]].tolist(), active[above == 0].tolist(), strict=True))
        for pair in sorted(began.keys() - pairs):
            ends = began.pop(pair), left
            lower, upper = ([complex(x, height(edge, x)) for x in ends] for edge in pair)
            trapezoids.append((lower, upper))
        began |= dict.fromkeys(pairs - began.keys(), left)
    return trapezoids


def _joined(trapezoids: list[_Strip], tolerance: float) -> list[_Strip]:
    """Each trapezoid goes on the end of the strip that it continues, if that stays convex."""
    strips: list[_Strip] = []
    ending_at: dict[float, list[_Strip]] = {}
    for lower, upper in trapezoids:
        waiting = ending_at.get(lower[0].real, [])
        for strip in waiting:
            if _continues(strip[0], lower, 1, tolerance) and _continues(strip[1], upper, -1, tolerance):
                waiting.remove(strip)
                strip[0].append(lower[1])
                strip[1].append(upper[1])
                break
        else:
            strips.append(strip := (lower, upper))
        ending_at.setdefault(lower[1].real, []).append(strip)
    return strips


def _continues(chain: list[complex], step: list[complex], side: int, tolerance: float) -> bool:
    """Whether the step starts where the chain ends, and turns to that side (1 for left) of all of it, or not at all."""
    return abs(step[0] - chain[-1]) <= tolerance and all(
        side * ((point - chain[-1]).conjugate() * (chain[-1] - step[1])).imag >= -tolerance * abs(step[1] - point)
        for point in chain[:-1]
    )
