import numpy as np
import pytest
from scipy.linalg import solveh_banded

from cca_planner.planning.path.smoothing import _solve_banded


@pytest.mark.parametrize("count", [4, 5, 200])
def test_the_banded_solver_agrees_with_lapack(count):
    random = np.random.default_rng(count)
    bands, values = random.uniform(-1, 1, (4, count)), random.normal(size=(count, 2)) @ (1, 1j)
    bands[0] += 8
    expected = solveh_banded(bands, values, lower=True)
    _solve_banded(bands, values)
    assert values == pytest.approx(expected, abs=1e-12)
