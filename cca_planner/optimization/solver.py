"""Fatrop or IPOPT on a transcription, called through CasADi's buffers."""

from typing import Any

import casadi
import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.optimization.layout import STATES
from cca_planner.optimization.transcription import Block, transcribe

# A warm start lies near the solution: begin at a small barrier, and leave it close to its bounds.
_WARM = {"mu_init": 1e-4, "bound_push": 1e-3}
_COLD = {"mu_init": 1e-1, "bound_push": 1e-2}
# colcon does not enforce our versions. The Fatrop of CasADi 3.7 plans less well, and has another name for this.
_TOLERANCE = "tol" if casadi.__version__.startswith("3.7.") else "tolerance"


class NlpSolver:
    """A built NLP. `name` is "fatrop" or "ipopt"."""

    def __init__(
        self, stage: Block, terminal: Block, intervals: int, name: str, *, warm: bool, iterations: int, tolerance: float
    ) -> None:
        nlp = transcribe(stage, terminal, intervals)
        rows, width = stage.jacobian_pattern.shape
        point, weights = [nlp.x, nlp.p], [nlp.scale, nlp.multipliers]
        functions = {
            "nlp_f": (point, [nlp.cost]),
            "nlp_g": (point, [nlp.constraints]),
            "nlp_jac_g": (point, [nlp.linearised, nlp.jacobian]),
            # CasADi calls this after a solve, for outputs that are not read here.
            "nlp_grad": (point + weights, [casadi.MX(*value.shape) for value in (nlp.cost, nlp.constraints, *point)]),
        }
        tuning = {
            **(_WARM if warm else _COLD),
            "max_iter": iterations,
            "print_level": 0,
            "constr_viol_tol": 0.1 * tolerance,
        }
        options: dict[str, Any] = {"print_time": False, "calc_lam_p": False, "show_eval_warnings": False}
        if name == "fatrop":
            functions["nlp_grad_f"] = point, [nlp.gradient]
            functions["nlp_hess_l"] = point + weights, [nlp.lagrangian_gradient, nlp.hessian]
            # The structure is stated, since its detection has been wrong (CasADi issues 3911 and 4201).
            options |= {
                "structure_detection": "manual",
                "N": intervals,
                "nx": [STATES] * (intervals + 1),
                "nu": [width - STATES] * intervals + [0],
                "ng": [rows - STATES] * intervals + [0],
                # Fatrop takes one step more than max_iter.
                "fatrop": {**tuning, _TOLERANCE: tolerance, "max_iter": iterations - 1},
            }
        else:
            functions["nlp_grad_f"] = point, [nlp.cost, nlp.gradient]
            functions["nlp_hess_l"] = point + weights, [casadi.triu(nlp.hessian)]
            options["ipopt"] = {**tuning, "tol": tolerance, "sb": "yes"}
        options["cache"] = {key: casadi.Function(key, *signature) for key, signature in functions.items()}
        self._solver = casadi.nlpsol(
            "plan", name, {"x": nlp.x, "p": nlp.p, "f": nlp.cost, "g": nlp.constraints}, options
        )
        self._buffer, self._run = self._solver.buffer()
        self._solution = np.zeros(nlp.x.numel())
        self._buffer.set_res(self._solver.index_out("x"), self._solution.data)
        self._inputs = {key: self._solver.index_in(key) for key in ("x0", "p", "lbx", "ubx", "lbg", "ubg")}

    def solve(self, **arrays: Floats) -> Floats:
        """The last iterate, converged or not. Takes x0, p, lbx, ubx, lbg and ubg as contiguous arrays."""
        for key, index in self._inputs.items():
            self._buffer.set_arg(index, arrays[key].data)
        self._solution.fill(np.nan)
        self._run()
        return self._solution

    def outcome(self) -> tuple[bool, int]:
        """Whether the last solve converged, and its iterations."""
        stats = self._buffer.stats()
        return bool(stats["success"]), int(stats["iter_count"])
