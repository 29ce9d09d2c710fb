"""On PYTHONPATH, this makes the solver of every process misbehave in the way that the file $SOLVER_FAULT names."""

import importlib.util
import os
import sys
import time
from pathlib import Path

FAULT = Path(os.environ["SOLVER_FAULT"])


def spoil(module):
    import numpy as np

    honest_solve = module.NlpSolver.solve

    def solve(self, **arrays):
        while FAULT.read_text() == "hangs":
            time.sleep(0.01)
        if FAULT.read_text() == "never returns":
            FAULT.write_text("")
            time.sleep(3600)
        if FAULT.read_text() == "raises":
            raise ZeroDivisionError("an injected fault")
        solution = honest_solve(self, **arrays)
        if FAULT.read_text() == "lies":
            return np.random.default_rng(0).normal(0.0, 30.0, solution.shape)
        return solution

    module.NlpSolver.solve = solve


class WhenTheSolverIsImported:
    def find_spec(self, name, *_):
        if name != "cca_planner.optimization.solver":
            return None
        sys.meta_path.remove(self)
        spec = importlib.util.find_spec(name)
        execute = spec.loader.exec_module
        spec.loader.exec_module = lambda module: (execute(module), spoil(module))
        return spec


sys.meta_path.insert(0, WhenTheSolverIsImported())
