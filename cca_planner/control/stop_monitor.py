"""Checks the robot's motion at every command, whether or not a planner is renewing it."""

from cca_planner.base.compiled import is_interpreted
from cca_planner.control.host import Request
from cca_planner.control.response import INSTANT
from cca_planner.control.tracking import PlanTracker
from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.cycle import Cycle
from cca_planner.safety.certificate import certify
from cca_planner.safety.fallback import Fallback
from cca_planner.safety.guard import Situation, StopCheck, in_the_way, is_threatened, needs_guard, refusal_of, rule
from cca_planner.safety.moment import Moment
from cca_planner.safety.standoff import StandoffKeeper
from cca_planner.safety.stopping import remainder, stop_along
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import SPEED
from cca_planner.vehicle.trajectory import Trajectory


class StopMonitor:
    """Acts on a PlanTracker, by giving it a stop to follow."""

    def __init__(self, settings: Settings, tracker: PlanTracker) -> None:
        self.settings, self._tracker, self._standoffs = settings, tracker, StandoffKeeper(settings)
        #: The stop that the last command leaves open, and what limits the speed.
        self.ruling: StopCheck | None = None
        self._ruled_in = ObstacleField()
        #: Why the present motion is not proved clear, if it is not.
        self.unproved: str | None = None

    @property
    def holds_still(self) -> bool:
        """Whether the stop check keeps the robot standing."""
        return bool(self.ruling and self.ruling.limit and not self.ruling.stop.moves)

    def guard(self, now: float, world: ObstacleField, planned_in: ObstacleField | None) -> None:
        """Slows the robot until it can stop after the next command. Its plan was certified in `planned_in`."""
        tracker, last, self.ruling, self.unproved = self._tracker, self.ruling, None, None
        if (chain := tracker.chain) is None or not (needs_guard(world) or world is not planned_in):
            return
        self.ruling, self._ruled_in = rule(chain, self._situation(chain, now, world), last and last.stop), world
        if self.ruling.limit:
            tracker.follow(self.ruling.stop, now)
        if not self.ruling.certified:
            self.unproved = f"no stop is proved clear, as {self.ruling.limit}; braking"

    def is_surprised(self, now: float, world: ObstacleField) -> bool:
        """Whether this world has taken away the stop that the last command left open."""
        if self.ruling is None or is_interpreted():
            return False
        situation, stop = Situation(self.settings, world, now, now + self._tracker.delay), self.ruling.stop
        return is_threatened(stop, situation) and not is_threatened(stop, situation._replace(world=self._ruled_in))

    def plan_holds(self, now: float, world: ObstacleField, tolerance: float | None) -> bool:
        """Whether the rest of the plan is clear, and the robot within `tolerance` of it. None takes it to be."""
        # Before it is compiled, the check would hold up the command.
        moment = None if is_interpreted() else self._moment(now, world, tolerance)
        return moment is not None and self._holds(moment)

    def check_stop(self, now: float, world: ObstacleField, tolerance: float | None) -> None:
        """For a robot that brakes: if its stop is not clear, it gets the best other one, which may swerve."""
        tracker, self.ruling, self.unproved = self._tracker, None, None
        if is_interpreted() or tracker.plan is None or tracker.chain is None:
            return
        if not (rest := remainder(tracker.plan, now + tracker.delay)).moves:
            return
        situation = self._situation(tracker.chain, now, world)
        refusal, moment = refusal_of(rest, situation), self._moment(now, world, tolerance)
        if moment is not None and not self._holds(moment):
            plan, verdict = Fallback(self.settings, moment, moment.time, may_escape=False).brake(tracker.plan)
            other = refusal_of(plan, situation)
            # A swerve may leave the ground that was seen, or come within someone's reach.
            if other is None or in_the_way(rest, situation) >= 0 or not verdict.certified:
                tracker.follow(plan, now)
                refusal = other
            if not verdict.certified:
                culprit = f"obstacle {world.name_of(verdict.piece)!r}" if verdict.piece >= 0 else "the obstacles"
                self.unproved = f"no stop keeps clear of {culprit}; braking"
        if refusal and not refusal.may_creep and not self.unproved:
            self.unproved = f"no stop is proved clear, as {refusal.reason}; braking"

    def way_back(self, request: Request) -> Cycle | None:
        """For a robot that has strayed to where nothing can be certified: a stop on the path that still is."""
        tracker, vehicle, (time, state, field) = self._tracker, self.settings.vehicle, request[1:4]
        if (chain := tracker.chain) is None or vehicle.model.pace(*state[SPEED:]) == 0.0:
            return None
        planned = chain.state_at(time)
        stop, strayed = (
            stop_along(chain, time, vehicle, 1.0 / self.settings.frequency),
            tracker.distance(state, planned),
        )
        # The stop is a close copy of the path, so it is proved for what it must keep to make up for the straying.
        if strayed == 0.0 or not certify(stop, vehicle, field, strayed).certified:
            return None
        return Cycle("blocked", "the robot has strayed from its plan; braking on that plan's path", stop, False, 0.0)

    def _situation(self, chain: Trajectory, now: float, world: ObstacleField) -> Situation:
        tracker, time = self._tracker, now + self._tracker.delay
        braking = tracker.braking(chain.state_at(time + 1.0 / self.settings.frequency).speed)
        return Situation(self.settings, world, now, time, *tracker.departure(chain, now), braking)

    def _moment(self, now: float, world: ObstacleField, tolerance: float | None) -> Moment | None:
        tracker, plan = self._tracker, self._tracker.plan
        if plan is None:
            return None
        time = max(now + tracker.delay, float(plan.times[0]))
        state = plan.state_at(time) if tolerance is None else tracker.start_state(now, time, tolerance)
        return self._standoffs.moment(time, state, world, tracker.estimator.position_noise)

    def _holds(self, moment: Moment) -> bool:
        assert self._tracker.plan is not None
        rest = remainder(self._tracker.plan, moment.time)
        planned = rest.state_at(moment.time)
        is_on_it = (
            self._tracker.distance(moment.state, planned) + max(abs(moment.state.speed) - abs(planned.speed), 0.0)
            < 100.0 * INSTANT
        )
        return is_on_it and certify(rest, self.settings.vehicle, moment.field, self.settings.clearance).certified
