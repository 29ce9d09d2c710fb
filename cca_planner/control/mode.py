"""The Pilot's modes, and every transition between them. docs/architecture.md has the diagram."""

from enum import Enum, auto


class Mode(Enum):
    #: No goal. The robot stands, or brakes.
    IDLE = auto()
    #: A goal, but no plan to follow. The robot stands or brakes, and the next plan starts from odometry.
    WAITING = auto()
    #: The robot follows the last plan.
    DRIVING = auto()
    #: The goal is dropped, and the next command will be the first to brake.
    CANCELLED = auto()
    #: The robot stands at the goal.
    ARRIVED = auto()

    @property
    def has_way_to_go(self) -> bool:
        return self in (Mode.WAITING, Mode.DRIVING)

    @property
    def follows_plan(self) -> bool:
        return self in (Mode.DRIVING, Mode.CANCELLED)

    def after(self, event: "Event") -> "Mode":
        return TRANSITIONS.get((self, event), self)


class Event(Enum):
    GOAL = auto()
    PLAN = auto()
    #: The robot leaves its plan to stop, or has stopped in the wrong place.
    STOP = auto()
    ARRIVAL = auto()
    CANCEL = auto()


#: An event that is not listed leaves the mode as it is.
TRANSITIONS = {
    (Mode.IDLE, Event.GOAL): Mode.WAITING,
    (Mode.WAITING, Event.PLAN): Mode.DRIVING,
    (Mode.WAITING, Event.CANCEL): Mode.IDLE,
    (Mode.DRIVING, Event.STOP): Mode.WAITING,
    (Mode.DRIVING, Event.ARRIVAL): Mode.ARRIVED,
    (Mode.DRIVING, Event.CANCEL): Mode.CANCELLED,
    (Mode.CANCELLED, Event.STOP): Mode.IDLE,
    (Mode.CANCELLED, Event.GOAL): Mode.DRIVING,
    (Mode.ARRIVED, Event.GOAL): Mode.WAITING,
    (Mode.ARRIVED, Event.CANCEL): Mode.IDLE,
}
