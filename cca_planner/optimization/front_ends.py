"""Puts separations into a problem of `casadi.Opti` or of plain `casadi.nlpsol`."""

from collections.abc import Iterable
from typing import Any

import casadi
import numpy as np

from cca_planner.base.arrays import Expression, Floats
from cca_planner.geometry.algebra import is_symbolic
from cca_planner.optimization.constraints import Separation


class _Planes:
    """The variables and constraints of some separations, with the data that their initial values depend on.

    `normals` has a column c for each separation. The constraints are lower ≤ constraints ≤ upper.
    """

    def __init__(self, separations: list[Separation], variables: Expression) -> None:
        self._separations, self.variables = separations, variables
        starts = np.cumsum([0, *(separation.variable_count for separation in separations)]).tolist()
        planes = casadi.vertsplit(variables, starts) if separations else []
        pairs = list(zip(separations, planes, strict=True))
        blocks = [separation.rows(plane) for separation, plane in pairs]
        self.normals = casadi.horzcat(*(plane[: separation.vehicle.dimension] for separation, plane in pairs))
        self.constraints = casadi.vertcat(type(variables)(0, 1), *(rows for rows, _, _ in blocks))
        self.lower = np.concatenate([[], *(lower for _, lower, _ in blocks)])
        self.upper = np.concatenate([[], *(upper for _, _, upper in blocks)])

        # All symbolic data in one column, so that one evaluation serves every plane.
        symbols: list[Expression] = []

        def collect(value: Expression) -> Expression:
            if is_symbolic(value):
                symbols.append(casadi.densify(casadi.vec(value)))
            return value

        for separation in separations:
            separation.evaluated(collect)
            collect(separation.vehicle.origin)
            collect(separation.obstacle.origin)
        self._data = casadi.vertcat(type(variables)(0, 1), *symbols)

    def _best(self, data: Any) -> Floats:
        values, used = np.ravel(casadi.DM(data).full()), 0
        if not np.isfinite(values).all():
            raise ValueError("the initial guess gives a pose or a shape that is not finite")

        def take(value: Expression) -> Expression:
            nonlocal used
            if not is_symbolic(value):
                return value
            used += value.numel()
            return values[used - value.numel() : used].reshape(value.shape, order="F")

        planes = []
        for separation in self._separations:
            numeric = separation.evaluated(take)
            origins = np.ravel(take(separation.vehicle.origin)), np.ravel(take(separation.obstacle.origin))
            planes.append(numeric.best_plane(origins))
        return np.concatenate([[], *planes])


class OptiPlanes(_Planes):
    """What `add_to_opti` added to a problem."""

    def __init__(self, opti: casadi.Opti, separations: list[Separation]) -> None:
        super().__init__(separations, opti.variable(sum(separation.variable_count for separation in separations)))
        self._opti = opti

    def initialize(self) -> None:
        """Sets the planes' initial values to the best for the problem's present initial guess and parameters."""
        opti = self._opti
        try:
            data = opti.value(self._data, opti.initial() + opti.value_parameters()) if self._data.numel() else []
        except RuntimeError as error:
            raise ValueError(
                "the shapes hold a parameter without a value, or a symbol of another problem: call opti.set_value "
                "first, or pass initialize=False and call initialize() later"
            ) from error
        opti.set_initial(self.variables, self._best(data))


class NlpBlock(_Planes):
    """Append `variables`, which are unbounded, to x, `constraints` to g, and `lower` and `upper` to lbg and ubg."""

    def __init__(self, separations: list[Separation], x: Expression, p: Expression) -> None:
        count = sum(separation.variable_count for separation in separations)
        super().__init__(separations, type(x).sym("planes", count))
        self._evaluate = casadi.Function("shape_data", [x, p], [self._data], {"allow_free": True})
        if self._evaluate.has_free():
            raise ValueError(f"the shapes hold symbols that are in neither x nor p: {self._evaluate.get_free()}")

    def initial(self, x0: Any, p: Any = ()) -> Floats:
        """The best values of `variables` for a guess of your own variables, and your parameters' values."""
        x0, p = casadi.DM(x0), casadi.DM(p)
        for index, (name, given) in enumerate((("x0", x0), ("p", p))):
            if given.numel() != self._evaluate.numel_in(index):
                raise ValueError(f"{name} must have {self._evaluate.numel_in(index)} values, not {given.numel()}")
        return self._best(self._evaluate(x0, p))


def add_to_opti(opti: casadi.Opti, separations: Iterable[Separation], *, initialize: bool = True) -> OptiPlanes:
    """Adds the planes' variables and constraints, and initial values that suit the guess that `opti` has now.

    So set your own initial guess first, or call `initialize()` on the result after each change of it.
    """
    planes = OptiPlanes(opti, list(separations))
    equal = planes.lower == planes.upper
    for chosen, relation in (
        (equal, lambda rows: rows == 1.0),
        (~equal & np.isfinite(planes.upper), lambda rows: rows <= 1.0),
        (np.isinf(planes.upper), lambda rows: rows >= 0.0),
    ):
        if chosen.any():
            opti.subject_to(relation(planes.constraints[np.flatnonzero(chosen).tolist()]))
    if initialize and planes.variables.numel():
        planes.initialize()
    return planes


def for_nlpsol(separations: Iterable[Separation], x: Expression, p: Expression = None) -> NlpBlock:
    """The planes for a problem whose own variables and parameters are the columns `x` and `p`, of SX or of MX."""
    if not isinstance(x, (casadi.SX, casadi.MX)):
        raise ValueError("x must be the problem's column of SX or MX variables")
    return NlpBlock(list(separations), x, type(x)(0, 1) if p is None else p)
