"""Settings for reading outlines and grids."""

from dataclasses import dataclass

from cca_planner.base.declaration import Declared, setting


@dataclass(frozen=True)
class Inputs(Declared):
    hold_time: float = setting(
        0.5,
        "s",
        "A stamped `obstacle_polygon` goes once newer messages on that topic are this far ahead of it.",
        low=0.001,
        high=3600.0,
    )
    estimate_motion: bool = setting(
        True, "", "Estimate the velocity of polygons with ids, and of markers, from their successive messages."
    )
    motion_timeout: float = setting(
        2.0,
        "s",
        "A moving obstacle that is not heard of for this long also counts as standing where it was last seen.",
        low=0.05,
        high=3600.0,
    )
    timeout: float = setting(
        0.5,
        "s",
        "How long obstacles may wait for their transform, or for their turn, before the robot stops for them.",
        low=0.01,
        high=60.0,
    )
    steering_joints: str = setting(
        "",
        "",
        "The steering joints in `joint_states`, with commas between. Empty takes front-wheel joints named *steer*.",
    )


@dataclass(frozen=True)
class Grids(Declared):
    map_threshold: int = setting(65, "", "The least value of an occupied cell of `map`.", low=1, high=100)
    costmap_threshold: int = setting(
        100, "", "The same for `costmap`. Nav2 writes 100 for an obstacle, and less for inflation.", low=1, high=100
    )
    unknown_is_occupied: bool = setting(False, "", "Whether unknown cells are obstacles.")
