"""Keeps ROS traffic on this machine and away from any robot."""

import importlib.util
import os
import shutil
import subprocess
from pathlib import Path

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)
os.environ["ROS_DOMAIN_ID"] = str(50 + os.getpid() % 50)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is marked `many_cases`, all cases but the first are a sweep."""
    seen = set()
    for item in items:
        if item.get_closest_marker("many_cases"):
            if item.function in seen:
                item.add_marker(pytest.mark.sweep)
            seen.add(item.function)


@pytest.fixture
def solver_fault(tmp_path, monkeypatch):
    """A file. Processes started from now on have a solver that does what it says: see faulty_solver/."""
    fault = tmp_path / "fault"
    fault.write_text("")
    monkeypatch.setenv("SOLVER_FAULT", str(fault))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).with_name("faulty_solver")), prepend=os.pathsep)
    return fault


@pytest.fixture(scope="session")
def ros():
    """This process's ROS context."""
    rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from rclpy.signals import SignalHandlerOptions

    from cca_planner.planning.precompile import precompile

    # Otherwise every node that the tests start would compile the same code.
    precompile()
    context = rclpy.Context()
    rclpy.init(context=context, signal_handler_options=SignalHandlerOptions.NO)
    yield context
    rclpy.shutdown(context=context, uninstall_handlers=False)


@pytest.fixture(scope="session")
def workspace(tmp_path_factory):
    """A colcon workspace in which the package has been built; source its install/setup.bash."""
    if not (shutil.which("colcon") and shutil.which("ros2") and importlib.util.find_spec("launch_ros")):
        pytest.skip("colcon and ros2 launch are not installed: source a ROS 2 distribution")
    folder = tmp_path_factory.mktemp("workspace")
    leave_out = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "out", "build", "install", "log")
    shutil.copytree(Path(__file__).parents[1], folder / "src" / "cca_planner", ignore=leave_out)
    subprocess.run(["colcon", "build"], cwd=folder, check=True, capture_output=True)
    compile_kernels = "source install/setup.bash && ros2 run cca_planner cca-planner compile"
    subprocess.run(["bash", "-c", compile_kernels], cwd=folder, check=True, capture_output=True)
    return folder
