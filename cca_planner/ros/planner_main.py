"""The `planner_node` executable."""

import os
import sys

from cca_planner.base.child import Child
from cca_planner.ros.common.process import Runnable, run


def main() -> int:
    forked: list[Child] = []

    # Both import late, so that a signal or a missing ROS during the slow imports ends cleanly.
    def fork() -> None:
        from cca_planner.base.loading import SHARED, import_lean_numba, load_if_cached

        import_lean_numba()
        # Loading in the child would write all over the pages that the two share.
        load_if_cached(SHARED)
        if sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1:
            forked.append(Child(fork=True))

    def make_node() -> Runnable:
        from cca_planner.ros.planner.node import PlannerNode

        return PlannerNode(*forked)

    return run(make_node, fork)


if __name__ == "__main__":
    sys.exit(main())
