"""The comparison with Nav2's controllers runs, and counts. Nothing here asserts a speed."""

import subprocess
import sys
from pathlib import Path

import pytest
from ament_index_python.packages import get_packages_with_prefixes

pytestmark = pytest.mark.nav2


def test_every_controller_gets_a_row(tmp_path):
    for package in {"nav2_mppi_controller", "nav2_regulated_pure_pursuit_controller"} - {*get_packages_with_prefixes()}:
        pytest.skip(f"{package} is not installed")
    options = ["--sets", "people", "--scenes", "1", "--reactions", "0", "--picture", str(tmp_path / "versus.png")]
    command = [sys.executable, "-m", "benchmarks.versus", *options]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert all(f"| people, {name} | " in done.stdout for name in ("ours", "MPPI", "RPP"))
    assert (tmp_path / "versus.png").exists()
