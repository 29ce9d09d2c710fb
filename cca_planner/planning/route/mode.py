"""What the Navigator's route is good for, and every transition. docs/architecture.md has the diagram."""

from enum import Enum, auto


class Mode(Enum):
    #: A route to the goal, or a search for one.
    DIRECT = auto()
    #: The start of the direct way, until the search is compiled.
    PROVISIONAL = auto()
    #: The route serves only until one by the new guide is found.
    REDIRECTED = auto()
    #: The route ends where the car can see whether what it remembers at the goal has gone.
    LOOKING = auto()
    #: As DIRECT, but the car has had its look and takes no other.
    LOOKED = auto()

    def after(self, event: "Event") -> "Mode":
        return TRANSITIONS.get((self, event), self)


class Event(Enum):
    SET_OFF_BLIND = auto()
    NEW_GUIDE = auto()
    ROUTE_FOUND = auto()
    NO_ROUTE = auto()
    #: There is a route only if what is remembered at the goal has gone.
    HOPE = auto()
    #: The route was driven to its end, or the car got stuck on it.
    ROUTE_OVER = auto()


#: An event that is not listed leaves the mode as it is.
TRANSITIONS = {
    (Mode.DIRECT, Event.SET_OFF_BLIND): Mode.PROVISIONAL,
    (Mode.DIRECT, Event.NEW_GUIDE): Mode.REDIRECTED,
    (Mode.DIRECT, Event.HOPE): Mode.LOOKING,
    (Mode.PROVISIONAL, Event.NEW_GUIDE): Mode.REDIRECTED,
    (Mode.PROVISIONAL, Event.ROUTE_FOUND): Mode.DIRECT,
    (Mode.PROVISIONAL, Event.NO_ROUTE): Mode.DIRECT,
    (Mode.PROVISIONAL, Event.HOPE): Mode.LOOKING,
    (Mode.REDIRECTED, Event.ROUTE_FOUND): Mode.DIRECT,
    (Mode.REDIRECTED, Event.NO_ROUTE): Mode.DIRECT,
    (Mode.REDIRECTED, Event.HOPE): Mode.LOOKING,
    (Mode.LOOKING, Event.ROUTE_FOUND): Mode.DIRECT,
    (Mode.LOOKING, Event.NO_ROUTE): Mode.DIRECT,
    (Mode.LOOKING, Event.ROUTE_OVER): Mode.LOOKED,
    (Mode.LOOKED, Event.NEW_GUIDE): Mode.REDIRECTED,
}
