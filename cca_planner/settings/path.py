"""Settings for following a global path."""

import math
from dataclasses import dataclass

from cca_planner.base.declaration import Declared, setting


@dataclass(frozen=True)
class PathSettings(Declared):
    max_deviation: float = setting(
        math.inf,
        "m",
        "How far the robot may leave a global path. It waits rather than go farther.",
        low=0.0,
        high=math.inf,
    )
