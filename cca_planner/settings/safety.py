"""What the certified stop assumes of the world."""

from dataclasses import dataclass

from cca_planner.base.declaration import Declared, setting


@dataclass(frozen=True)
class SafetySettings(Declared):
    mover_acceleration: float = setting(
        1.5, "m/s²", "How hard anything that moves, or might, can change its velocity.", low=0.0, high=50.0
    )
    hidden_speed: float = setting(
        0.0,
        "m/s",
        "How fast something may come out of a sensor's shadow; 0 assumes that nothing does.",
        low=0.0,
        high=60.0,
    )
    unseen_speed: float = setting(
        0.25,
        "m/s",
        "The speed at which the robot creeps onto ground that it has not seen, or past a shadow or something that "
        "only might move, where there is no other way. At most half of its top speed is used; 0 forbids it.",
        low=0.0,
        high=60.0,
    )
    may_move: str = setting(
        "anything",
        "",
        "What the stop expects may set off: `anything` that is not known to be fixed, or only what was `seen_moving`, "
        "which is for places without people.",
        choices=("anything", "seen_moving"),
    )
    wall_length: float = setting(
        2.5, "m", "A straight surface this long is taken to be fixed, until it is seen to move.", low=0.1, high=1000.0
    )
