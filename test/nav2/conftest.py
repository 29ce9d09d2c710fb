import importlib.util
import os
import re
import subprocess
from pathlib import Path

import pytest

_PACKAGE_XML = Path(__file__).parents[2] / "cca_nav2" / "package.xml"


class _WithoutNav2(pytest.Module):
    def collect(self):
        pytest.skip("Nav2 is not installed", allow_module_level=True)


def pytest_pycollect_makemodule(module_path, parent):
    if importlib.util.find_spec("nav2_msgs") is None:
        return _WithoutNav2.from_parent(parent, path=module_path)
    return None


def _share(package):
    from ament_index_python.packages import PackageNotFoundError, get_package_share_directory

    try:
        return Path(get_package_share_directory(package))
    except PackageNotFoundError:
        return None


@pytest.fixture(scope="session")
def nav2_setup(request):
    """A shell command after which cca_nav2 can be launched. It is built, unless it has been sourced already."""
    if missing := [name for name in re.findall(r"depend>(nav2_\w+)<", _PACKAGE_XML.read_text()) if not _share(name)]:
        pytest.skip(f"{missing[0]} is not installed")
    if _share("cca_nav2"):
        return "true"
    workspace = request.getfixturevalue("workspace")
    build = "source install/setup.bash && colcon build --base-paths src/cca_planner/cca_nav2 --install-base nav2"
    subprocess.run(["bash", "-c", build], cwd=workspace, check=True, capture_output=True)
    return f"source {workspace}/nav2/setup.bash"


@pytest.fixture(scope="session")
def depot_image():
    for folder in (os.environ.get("CCA_PLANNER_DATA"), _share("nav2_bringup")):
        if folder and (image := Path(folder, "maps", "depot.pgm")).is_file():
            return image.resolve()
    pytest.skip("the depot map was not found: install nav2_bringup, or set CCA_PLANNER_DATA")


@pytest.fixture(scope="module")
def shared_depot(request, ros, nav2_setup, depot_image, tmp_path_factory):
    """With the module's VEHICLE, if it has one."""
    from nav2.depot import Depot

    depot = Depot(
        ros, nav2_setup, depot_image, tmp_path_factory.mktemp("depot"), getattr(request.module, "VEHICLE", None)
    )
    try:
        yield depot.ready()
    finally:
        depot.close()


@pytest.fixture
def depot(shared_depot):
    """One Nav2 for each module. A test begins by placing the robot."""
    yield shared_depot
    shared_depot.abandon()
