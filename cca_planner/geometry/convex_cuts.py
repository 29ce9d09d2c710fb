"""Cuts a simple polygon at each reflex corner until only convex rings are left."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats


def convex_rings(boundary: Floats, tolerance: float) -> list[Floats]:
    """The parts of the simple polygon with this anticlockwise `boundary`, each convex to `tolerance`.

    A cut adds two opposite edges, so it changes no point's winding number. Whatever rounding does to the choice of
    cuts, the hulls of the parts therefore cover the polygon.
    """
    rings = _Rings(boundary, tolerance)
    for corner in np.flatnonzero(rings.reflex).tolist():
        if rings.reflex[corner] and (cut := rings.best_cut(corner)):
            rings.cut(corner, cut)
    return rings.parts()


class _Cut(NamedTuple):
    length: float
    node: int
    #: Where the cut meets the edge that leaves `node`; None if it ends at the node itself.
    point: complex | None


def _turn(first: complex, second: complex) -> float:
    return (first.conjugate() * second).imag


class _Rings:
    """Doubly linked rings of nodes. Points are complex numbers, so that one product turns them all."""

    def __init__(self, boundary: Floats, tolerance: float) -> None:
        self.tolerance = tolerance
        capacity = 4 * len(boundary)
        self.points = np.zeros(capacity, complex)
        self.after, self.before = np.zeros(capacity, np.int64), np.zeros(capacity, np.int64)
        self.reflex = np.zeros(capacity, bool)
        self.count = 0
        nodes = [self._add(complex(x, y)) for x, y in boundary.tolist()]
        self._link(*nodes, nodes[0])
        self._mark_reflex(*range(self.count))

    def best_cut(self, corner: int) -> _Cut | None:
        """A cut that cures two reflex corners if there is one near, else the shortest of three that cure this one."""
        incoming, outgoing = (edge / abs(edge) for edge in self._edges(corner))
        partner = self._nearest_partner(corner, incoming, outgoing)
        if partner is not None:
            diagonal = self._cast(corner, self.points[partner] - self.points[corner])
            if diagonal and diagonal.node == partner and diagonal.point is None:
                return diagonal
        cuts = [self._cast(corner, direction) for direction in (incoming, -outgoing, incoming - outgoing)]
        return min(filter(None, cuts), key=lambda cut: cut.length, default=None)

    def cut(self, corner: int, cut: _Cut) -> None:
        end = cut.node
        if cut.point is not None:
            end = self._add(cut.point)
            self._link(cut.node, end, int(self.after[cut.node]))
        corner_copy, end_copy = self._add(self.points[corner]), self._add(self.points[end])
        self._link(int(self.before[end]), end_copy, corner_copy, int(self.after[corner]))
        self._link(corner, end)
        self._mark_reflex(corner, end, corner_copy, end_copy)
        # The corner that is still reflex must keep its number, which is how it is found later.
        if self.reflex[end_copy] and not self.reflex[end]:
            self._swap(end, end_copy)

    def parts(self) -> list[Floats]:
        after, seen, parts = self.after.tolist(), [False] * self.count, []
        for first in range(self.count):
            node, ring = first, []
            while not seen[node]:
                seen[node] = True
                ring.append(node)
                node = after[node]
            if ring:
                parts.append(np.column_stack([self.points[ring].real, self.points[ring].imag]))
        return parts

    def _nearest_partner(self, corner: int, incoming: complex, outgoing: complex) -> int | None:
        """The nearest other reflex corner that a cut from `corner` would cure along with it."""
        others = np.flatnonzero(self.reflex[: self.count])
        offsets = self.points[others] - self.points[corner]
        cures = np.abs(offsets) > self.tolerance
        for edge in (incoming, outgoing):
            cures &= (edge.conjugate() * offsets).imag >= -self.tolerance
        others, offsets = others[cures], offsets[cures]
        cures = np.ones(len(others), bool)
        for edges in (
            self.points[others] - self.points[self.before[others]],
            self.points[self.after[others]] - self.points[others],
        ):
            cures &= (edges.conjugate() * -offsets).imag >= -self.tolerance * np.abs(edges)
        return int(others[cures][np.abs(offsets[cures]).argmin()]) if cures.any() else None

    def _cast(self, corner: int, direction: complex) -> _Cut | None:
        """The cut from `corner` along `direction`, as far as the first edge or node that faces it."""
        if direction == 0.0:
            return None
        direction, start = direction / abs(direction), self.points[corner]
        seen = (self.points[: self.count] - start) * direction.conjugate()
        ahead, left, after = seen.real, seen.imag, self.after[: self.count]
        on_right, on_left = left < -self.tolerance, left > self.tolerance
        best = None
        tails = np.flatnonzero(on_right & on_left[after])
        heads = after[tails]
        shares = left[tails] / (left[tails] - left[heads])
        lengths = ahead[tails] + shares * (ahead[heads] - ahead[tails])
        lengths[lengths <= 0.0] = math.inf
        if len(tails) and lengths[edge := lengths.argmin()] < math.inf:
            tail, head = self.points[tails[edge]], self.points[heads[edge]]
            best = _Cut(lengths[edge], int(tails[edge]), tail + shares[edge] * (head - tail))
        nodes = np.flatnonzero(~(on_right | on_left) & (ahead > self.tolerance))
        for node in nodes[ahead[nodes].argsort()].tolist():
            if best and ahead[node] > best.length:
                break
            if self._opens_towards(node, start):
                return _Cut(ahead[node], node, None)
        return best

    def _opens_towards(self, node: int, point: complex) -> bool:
        """Whether `point` lies in the node's inner angle: nodes that share a place each have their own."""
        incoming, outgoing = self._edges(node)
        sides = [_turn(edge, point - self.points[node]) > 0.0 for edge in (incoming, outgoing)]
        return any(sides) if _turn(incoming, outgoing) < 0.0 else all(sides)

    def _edges(self, node: int) -> tuple[complex, complex]:
        point = self.points[node]
        return complex(point - self.points[self.before[node]]), complex(self.points[self.after[node]] - point)

    def _mark_reflex(self, *nodes: int) -> None:
        for node in nodes:
            incoming, outgoing = self._edges(node)
            self.reflex[node] = _turn(incoming, outgoing) < -self.tolerance * abs(incoming + outgoing)

    def _add(self, point: complex) -> int:
        self.points[self.count] = point
        self.count += 1
        return self.count - 1

    def _link(self, *nodes: int) -> None:
        self.after[list(nodes[:-1])], self.before[list(nodes[1:])] = nodes[1:], nodes[:-1]

    def _swap(self, first: int, second: int) -> None:
        """Exchanges two nodes that share a place and are not neighbours."""
        first_before, first_after = int(self.before[first]), int(self.after[first])
        self._link(int(self.before[second]), first, int(self.after[second]))
        self._link(first_before, second, first_after)
        self._mark_reflex(first, second)
