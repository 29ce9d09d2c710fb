"""The one launch command, with the simulator node."""

import re
import time

import pytest

from nav2.launched import Launched

pytestmark = pytest.mark.nav2


def test_it_drives_the_simulated_car_to_its_goal(nav2_setup, tmp_path):
    launch = Launched(nav2_setup, tmp_path / "launch.log", use_sim_time="true")
    try:
        deadline = time.monotonic() + 400
        while not all(words in (output := launch.output) for words in ("Goal succeeded", "stands at its goal")):
            assert launch.process.poll() is None and time.monotonic() < deadline and "Goal failed" not in output, output
            launch.restart_if_stuck()
            time.sleep(0.5)
    finally:
        launch.close()
    assert float(re.search(r"least true clearance so far is (\S+) m", output)[1]) > 0.0
    assert not re.search("Traceback|contact|ignoring the parameter", output)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"scenario": "slalom"}, "must have a map"), ({"sim": "none"}, "map: give a file")],
)
def test_it_says_what_is_missing(nav2_setup, tmp_path, arguments, words):
    launch = Launched(nav2_setup, tmp_path / "launch.log", **arguments)
    try:
        assert launch.process.wait(120) != 0 and words in launch.output
    finally:
        launch.close()
