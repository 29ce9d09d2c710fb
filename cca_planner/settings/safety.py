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
        "The speed at which the car enters space that it has not seen, or squeezes past a shadow or something that "
        "only might move, where there is no other way; 0 forbids it.",
        low=0.0,
        high=60.0,
    )
