"""The `cca_doctor` executable."""

import sys

from cca_planner.ros.common.process import Runnable, run


def _make_node() -> Runnable:
    # Imported late, so that a signal or a missing ROS during the slow imports ends cleanly.
    from cca_planner.ros.doctor.node import DoctorNode

    return DoctorNode()


def main() -> int:
    return run(_make_node)


if __name__ == "__main__":
    sys.exit(main())
