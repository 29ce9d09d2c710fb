"""Multiple shooting: a stage is differentiated once, and mapped over a horizon of any length.

Differentiating the whole horizon would take seconds and compiling it minutes; this takes milliseconds.
"""

from dataclasses import dataclass

import casadi
import numpy as np

from cca_planner.base.arrays import Expression, Ints
from cca_planner.optimization.layout import STATES


@dataclass(frozen=True)
class Block:
    """A stage's functions of (variables, parameters). Its constraints are  -next state  and then its rows."""

    cost: casadi.Function
    constraints: casadi.Function
    gradient: casadi.Function
    #: Gives the constraints and the nonzeros of their Jacobian.
    jacobian: casadi.Function
    #: Also takes the multipliers of the cost and the constraints; gives the Lagrangian's gradient and Hessian nonzeros.
    hessian: casadi.Function
    jacobian_pattern: casadi.Sparsity
    hessian_pattern: casadi.Sparsity

    @classmethod
    def differentiated(cls, stage: casadi.Function) -> "Block":
        z, p = stage.sx_in()
        cost, following, rows = stage(z, p)
        constraints = casadi.vertcat(-following, rows)
        scale, multipliers = casadi.SX.sym("scale"), casadi.SX.sym("multipliers", constraints.numel())
        jacobian = casadi.jacobian(constraints, z)
        hessian, slope = casadi.hessian(scale * cost + casadi.dot(multipliers, constraints), z)

        def function(name: str, inputs: list[Expression], *outputs: Expression) -> casadi.Function:
            return casadi.Function(f"{stage.name()}_{name}", inputs, list(map(casadi.densify, outputs)), {"cse": True})

        return cls(
            function("cost", [z, p], cost),
            function("constraints", [z, p], constraints),
            function("gradient", [z, p], casadi.gradient(cost, z)),
            function("jacobian", [z, p], constraints, jacobian.nz[:]),
            function("hessian", [z, p, scale, multipliers], slope, hessian.nz[:]),
            jacobian.sparsity(),
            hessian.sparsity(),
        )


@dataclass(frozen=True)
class Transcription:
    """The NLP over x = (stage 0, …, stage n - 1, last state) and p = (stage 0, …, stage n), in stage order."""

    x: Expression
    p: Expression
    scale: Expression
    multipliers: Expression
    cost: Expression
    constraints: Expression
    gradient: Expression
    #: The constraints once more, from the call that makes the Jacobian.
    linearised: Expression
    jacobian: Expression
    lagrangian_gradient: Expression
    hessian: Expression


def transcribe(stage: Block, terminal: Block, intervals: int) -> Transcription:
    rows, width = stage.jacobian_pattern.shape
    x = casadi.MX.sym("x", intervals * width + STATES)
    p = casadi.MX.sym("p", (intervals + 1) * stage.cost.numel_in(1))
    scale, multipliers = casadi.MX.sym("scale"), casadi.MX.sym("multipliers", intervals * rows)
    table = casadi.reshape(p, -1, intervals + 1)
    stages, last = (casadi.reshape(x[:-STATES], width, intervals), table[:, :-1]), (x[-STATES:], table[:, -1])

    # x_{k+1} - f(x_k, u_k): the next state enters each stage's first constraints with the coefficient 1.
    gap_rows, gap_columns = _repeated(casadi.Sparsity.diag(STATES), intervals, rows, width)
    gap_columns = gap_columns + width
    shift = casadi.DM(
        casadi.Sparsity.triplet(multipliers.numel(), x.numel(), gap_rows.tolist(), gap_columns.tolist()), 1
    )

    linearised, slopes = stage.jacobian.map(intervals)(*stages)
    entry_rows, entry_columns = _repeated(stage.jacobian_pattern, intervals, rows, width)
    jacobian = _sparse(
        shift.shape,
        np.concatenate([entry_rows, gap_rows]),
        np.concatenate([entry_columns, gap_columns]),
        casadi.veccat(slopes, casadi.DM.ones(len(gap_rows))),
    )

    slope, curvatures = stage.hessian.map(intervals)(*stages, scale, casadi.reshape(multipliers, rows, intervals))
    last_slope, last_curvatures = terminal.hessian(*last, scale, casadi.MX(0, 1))
    entries = _repeated(stage.hessian_pattern, intervals, width, width)
    last_entries = np.array(terminal.hessian_pattern.get_triplet()) + intervals * width
    hessian_rows, hessian_columns = np.concatenate([entries, last_entries], axis=1)
    hessian = _sparse((x.numel(),) * 2, hessian_rows, hessian_columns, casadi.veccat(curvatures, last_curvatures))

    return Transcription(
        x=x,
        p=p,
        scale=scale,
        multipliers=multipliers,
        cost=casadi.sum2(stage.cost.map(intervals)(*stages)) + terminal.cost(*last),
        constraints=casadi.vec(stage.constraints.map(intervals)(*stages)) + shift @ x,
        gradient=casadi.veccat(stage.gradient.map(intervals)(*stages), terminal.gradient(*last)),
        linearised=casadi.vec(linearised) + shift @ x,
        jacobian=jacobian,
        lagrangian_gradient=casadi.veccat(slope, last_slope) + shift.T @ multipliers,
        hessian=hessian,
    )


def _repeated(pattern: casadi.Sparsity, times: int, row_step: int, column_step: int) -> tuple[Ints, Ints]:
    """The rows and columns of the nonzeros of `pattern`, repeated down a diagonal."""
    rows, columns = pattern.get_triplet()
    copies = np.arange(times)[:, None]
    return (copies * row_step + rows).ravel(), (copies * column_step + columns).ravel()


def _sparse(shape: tuple[int, ...], rows: Ints, columns: Ints, values: Expression) -> Expression:
    order = np.lexsort((rows, columns))
    pattern = casadi.Sparsity.triplet(shape[0], shape[1], rows[order].tolist(), columns[order].tolist())
    return casadi.sparsity_cast(values[order.tolist()], pattern)
