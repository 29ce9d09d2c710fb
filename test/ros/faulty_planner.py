"""The planner node, with a solver that misbehaves in the way that the file $SOLVER_FAULT names."""

import os
import sys
import threading
import time
from pathlib import Path

import numpy as np

from cca_planner.optimization.solver import Solver
from cca_planner.ros.planner_main import main

FAULT = Path(os.environ["SOLVER_FAULT"])
honest_solve = Solver.solve


def solve(self, **arrays):
    while FAULT.read_text() == "hangs":
        time.sleep(0.01)
    if FAULT.read_text() == "never returns":
        FAULT.write_text("")
        threading.Event().wait()
    if FAULT.read_text() == "raises":
        raise ZeroDivisionError("an injected fault")
    solution = honest_solve(self, **arrays)
    if FAULT.read_text() == "lies":
        return np.random.default_rng(0).normal(0.0, 30.0, solution.shape)
    return solution


if __name__ == "__main__":
    Solver.solve = solve
    sys.exit(main())
