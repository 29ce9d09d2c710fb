"""`make demo`: the planner and the simulator as two ROS 2 processes, which keep to this machine."""

import argparse
import importlib.util
import json
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cca_planner.formats.scenario import ScenarioError, load_scenario
from cca_planner.ros.common.process import BAD_INPUT
from cca_planner.ros.scenario_parameters import scenario_parameters

_GRACE = 10.0


def private_environment() -> dict[str, str]:
    """Ours, but on loopback and in a domain of its own, so that no real robot can hear the commands."""
    shared = {
        name: value for name, value in os.environ.items() if name not in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")
    }
    # Humble has another name for it, of which later releases warn.
    shared |= {"ROS_LOCALHOST_ONLY": "1"} if shared.get("ROS_DISTRO") == "humble" else {}
    return shared | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": str(50 + os.getpid() % 50)}


def node_command(node: str, parameters: Mapping[str, Any], namespace: str) -> list[str]:
    """The command line of the "planner" or the "simulator"."""
    values = (f"{name}:={json.dumps(value, ensure_ascii=False)}" for name, value in parameters.items())
    options = [part for value in values for part in ("-p", value)]
    return [sys.executable, "-m", f"cca_planner.ros.{node}_main", "--ros-args", "-r", f"__ns:={namespace}", *options]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="crossing_traffic", help="a shipped name or a path")
    parser.add_argument("--out", type=Path, default=Path("out/demo"), help="where to write (default: out/demo)")
    options = parser.parse_args()
    if importlib.util.find_spec("rclpy") is None:
        print("No ROS 2 is sourced, and PyPI has builds only for Linux x86-64: running the same loop without ROS.")
        sys.stdout.flush()
        program = "import sys; from cca_planner.cli.main import main; sys.exit(main())"
        return subprocess.call([sys.executable, "-c", program, "drive", options.scenario, "--out", str(options.out)])
    try:
        scenario = load_scenario(options.scenario)
    except ScenarioError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    print(f"Driving {scenario.name} in real time, with planner_node and simulator_node over ROS 2 topics.", flush=True)
    commands = (
        node_command("planner", scenario_parameters(scenario.settings), "/demo"),
        node_command("simulator", {"scenario": options.scenario, "out": str(options.out)}, "/demo"),
    )
    planner, simulator = (subprocess.Popen(command, env=private_environment()) for command in commands)
    try:
        while planner.poll() is None:
            try:
                return simulator.wait(0.2)
            except subprocess.TimeoutExpired:
                continue
        return 1
    except KeyboardInterrupt:
        return 1
    finally:
        for process in (planner, simulator):
            process.terminate()
            try:
                process.wait(_GRACE)
            except subprocess.TimeoutExpired:
                process.kill()


if __name__ == "__main__":
    sys.exit(main())
