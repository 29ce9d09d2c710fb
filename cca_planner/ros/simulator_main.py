"""The `simulator_node` executable."""

import sys

from cca_planner.ros.common.process import Runnable, run


def _simulator() -> Runnable:
    from cca_planner.ros.simulator.node import SimulatorNode

    return SimulatorNode()


def main() -> int:
    return run(_simulator)


if __name__ == "__main__":
    sys.exit(main())
