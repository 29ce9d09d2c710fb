"""The `gazebo_node` executable."""

import sys

from cca_planner.ros.common.process import Runnable, run


def _gazebo() -> Runnable:
    from cca_planner.ros.simulator.gazebo_node import GazeboNode

    return GazeboNode()


def main() -> int:
    return run(_gazebo)


if __name__ == "__main__":
    sys.exit(main())
