"""What the node loads before it forks."""

import subprocess
import sys

PROGRAM = """
import sys
from cca_planner.base import compiled, loading
loading.import_lean_numba()
loading.load_kernels(loading.SHARED)
shared = len(compiled.kernels)
print([name for name in ("casadi", "scipy.linalg", "coverage") if name in sys.modules])
loading.load_kernels()
from scipy.linalg import det
print(len(compiled.kernels) - shared, det([[2.0]]))
"""


def test_the_shared_modules_reach_every_kernel_without_the_large_libraries_which_can_still_be_imported():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=False)
    assert done.stdout.splitlines() == ["[]", "0 2.0"], done.stderr
