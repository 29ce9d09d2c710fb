"""From odometry, a goal and obstacles to commands: all that the node and `drive` share."""

import itertools
import logging
import math
import threading
from collections.abc import Sequence
from dataclasses import replace

from cca_planner.base.arrays import Floats
from cca_planner.base.child import ChildError, ChildLostError
from cca_planner.base.limits import LARGEST_COORDINATE, LARGEST_SPEED
from cca_planner.control.faults import Faults
from cca_planner.control.host import (
    Host,
    LocalHost,
    NumberedGoal,
    PlannerFactory,
    Request,
    build_planner,
    planner_settings,
)
from cca_planner.control.latency import LATE_CYCLES, Latency
from cca_planner.control.mode import Event, Mode
from cca_planner.control.report import ProgressMonitor, awaited_by, report
from cca_planner.control.response import INSTANT, Command, Response
from cca_planner.control.stop_monitor import StopMonitor
from cca_planner.control.tracking import PlanTracker
from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.cycle import Cycle, Status
from cca_planner.planning.goal import Goal
from cca_planner.safety.certificate import certify
from cca_planner.safety.guard import StopCheck
from cca_planner.safety.stopping import remainder
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import YAW, State, wrap
from cca_planner.vehicle.path import Place
from cca_planner.vehicle.trajectory import Trajectory

__all__ = ["Command", "Pilot"]

_log = logging.getLogger(__name__)
_goal_numbers = itertools.count()

_STOP_COMMANDS = 10
# Seconds after its plan for which a robot that still moves is told to stop. Then someone else may be driving it.
_LONGEST_ROLL = 3.0
# Within this many robot lengths of the goal, straying is measured against the goal's tolerance too.
_APPROACH = 3.0
_SIGMAS = 4.0


class Pilot:
    """Call `plan` and then `command` `frequency` times a second, from one thread or from two.

    Any thread may call any method, and only `plan`, `reconfigure` and `abandon_solve` take long. Poses are those of
    the base frame. Times are seconds on one clock, which is never read here. Values that are not finite raise
    ValueError. It plans in this process, with what `planner_factory` builds, unless it is given another `host`.
    """

    def __init__(
        self,
        settings: Settings,
        background: bool = False,
        planner_factory: PlannerFactory = build_planner,
        host: Host | None = None,
    ) -> None:
        self.settings = settings
        #: What the host is given.
        self.planner_settings = planner_settings(settings)
        self._host = host or LocalHost(self.planner_settings, background, planner_factory)
        self._lock = threading.RLock()
        self._mode, self._faults = Mode.IDLE, Faults()
        self._tracker, self._latency, self._progress = PlanTracker(settings), Latency(), ProgressMonitor()
        self._monitor = StopMonitor(settings, self._tracker)
        self._target: NumberedGoal | None = None
        self._place: Place | None = None
        self._speed_limit = math.inf
        self._world = ObstacleField()
        #: The last cycle that was planned for this goal.
        self._cycle: Cycle | None = None
        #: The last request, while its answer is of use; None if the next one must start afresh.
        self._request: Request | None = None
        #: The world in which the plan was certified.
        self._planned_in: ObstacleField | None = None
        self._stops_owed = 0

    def observe(self, stamp: float, pose: Sequence[float] | Floats, speed: float, yaw_rate: float) -> bool:
        """Takes odometry. False if its pose is frozen: it has a speed, but the very pose of the one before."""
        _require_finite("odometry", stamp, *pose, speed, yaw_rate)
        if max(abs(speed), abs(yaw_rate)) > LARGEST_SPEED or max(map(abs, pose)) > LARGEST_COORDINATE:
            raise ValueError(f"odometry is beyond the limits of {LARGEST_SPEED:g} m/s and {LARGEST_COORDINATE:g} m")
        with self._lock:
            rear_axle = self.settings.vehicle.to_rear_axle(pose)
            jump = self._tracker.estimator.observe(float(stamp), rear_axle, float(speed), float(yaw_rate))
            if jump and self._tracker.chain is not None:
                self._faults.note_jump(stamp, jump)
            return not self._tracker.estimator.is_frozen

    def observe_steering(self, stamp: float, angle: float) -> None:
        """The measured angle of the bicycle's front wheel. Without it, the angle is estimated."""
        _require_finite("the steering angle", stamp, angle)
        with self._lock:
            self._tracker.estimator.observe_steering(float(stamp), float(angle))

    def set_obstacles(self, field: ObstacleField) -> None:
        self._world = field

    def set_goal(self, pose: Sequence[float] | Floats, guide: Floats | None = None) -> None:
        """Where to come to rest, and optionally a global path to drive there: (n, 2), or (n, 3) with headings.

        A repeat changes nothing, and the robot keeps its place on a path that begins as the last one did.
        """
        goal = Goal.of(pose, guide)
        with self._lock:
            before, place = self._target and self._target.goal, self._place
            if before and before.is_same(goal) and self.status == "driving":
                return
            if self._mode is Mode.ARRIVED or not (before and place and before.goes_as(goal, place, self.settings)):
                self._place = None
            self._target, self._cycle, self._progress = NumberedGoal(goal, next(_goal_numbers)), None, ProgressMonitor()
            self._faults.trust_car()
            self._happens(Event.GOAL)

    def move_goal(self, pose: Sequence[float] | Floats, guide: Floats | None = None) -> None:
        """The same goal, after its frame has moved. A robot that has arrived stays where it is."""
        goal = Goal.of(pose, guide)
        with self._lock:
            self._target = self._target and NumberedGoal(goal, self._target.number)

    def set_speed_limit(self, speed: float | None) -> None:
        """A limit in m/s below the vehicle's own, in either gear, or None for none. The robot brakes to it."""
        if speed is not None and not speed > 0.0:
            raise ValueError(f"the speed limit must be above 0, not {speed}")
        self._speed_limit = math.inf if speed is None else float(speed)

    def cancel(self) -> None:
        """Brakes and drops the goal."""
        with self._lock:
            self._target = self._place = self._cycle = self._request = self._faults.of_planner = None
            self._faults.trust_car()
            self._happens(Event.CANCEL)

    def release(self) -> None:
        """For while commands do not reach the car: forgets the plan and what was sent, and keeps the goal."""
        with self._lock:
            if self._tracker.chain is not None:
                self._monitor, self._progress = StopMonitor(self.settings, self._tracker), ProgressMonitor()
            self._tracker.release()
            self._request, self._stops_owed = None, 0
            self._happens(Event.STOP)

    def set_fault(self, key: str, reason: str | None) -> None:
        """Raises the fault called `key`, or clears it with None. The robot brakes and waits while any is raised."""
        with self._lock:
            if reason is None:
                self._faults.raised.pop(key, None)
            else:
                self._faults.raised[key] = reason

    def reconfigure(self, settings: Settings) -> None:
        """Takes new settings. It may build a Planner, which takes a while; plans and commands go on meanwhile."""
        wanted = planner_settings(settings)
        self._host.prepare(wanted)
        with self._lock:
            self.settings, self.planner_settings = settings, wanted
            self._tracker.configure(settings)
            self._monitor = StopMonitor(settings, self._tracker)

    def abandon_solve(self) -> None:
        """For when `plan` does not return: gets a new Planner, which the next `plan`, from another thread, uses."""
        host = self._host.abandon(self.planner_settings)
        with self._lock:
            self._host, self._request = host, None

    def reset(self) -> None:
        """After a jump of the clock: forgets the plan and the odometry, and keeps the goal and the obstacles."""
        with self._lock:
            self._tracker, self._latency, self._faults = (
                PlanTracker(self.settings),
                Latency(),
                Faults(self._faults.raised),
            )
            self._monitor, self._progress = StopMonitor(self.settings, self._tracker), ProgressMonitor()
            self._cycle = self._request = None
            self._happens(Event.STOP)

    def close(self) -> None:
        self._host.close()

    @property
    def status(self) -> Status:
        return self._report()[0]

    @property
    def reason(self) -> str:
        return self._report()[1]

    @property
    def warnings(self) -> dict[str, str]:
        """What has been set aside of the "odometry" and of the "steering" angle, and why."""
        estimator = self._tracker.estimator
        found = {"odometry": estimator.twist_check.warning, "steering": estimator.joint_check.warning}
        return {subject: text for subject, text in found.items() if text}

    @property
    def progress(self) -> float | None:
        """How far the robot has come along its global path, in metres; None without one, or before its first route."""
        return self._place.distance if self._place else None

    @property
    def response(self) -> Response:
        """How the robot answers its commands: as declared, with what has been learnt."""
        return self._tracker.estimator.response

    @property
    def ruling(self) -> StopCheck | None:
        """The stop that the last command leaves open, and what limits the speed."""
        return self._monitor.ruling

    @property
    def twist(self) -> tuple[float, float]:
        """The speed and yaw rate of the latest odometry, or of its poses if its twist does not fit those."""
        return self._tracker.estimator.twist_check.twist

    @property
    def missing(self) -> tuple[str, ...]:
        """Which of "odometry" and "goal" it is waiting for."""
        with self._lock:
            lacks_odometry = self._latency.now - self._tracker.estimator.stamp > self.settings.odom_timeout
            return ("odometry",) * (lacks_odometry or self.state is None) + ("goal",) * (self._target is None)

    @property
    def state(self) -> State | None:
        """The estimate of the rear axle's state at the latest odometry."""
        return self._tracker.estimator.state

    def planned_state(self, time: float) -> State | None:
        """Where the plans have the rear axle at `time`, which is now or later; None without a plan."""
        chain = self._tracker.chain
        return None if chain is None else chain.state_at(time)

    def plan(self, now: float) -> Cycle:
        """One planning cycle. Its plan starts when a command that follows from it can first take effect."""
        with self._lock:
            host, settings, request = self._host, self.planner_settings, self._new_request(now)
        try:
            cycle = host.answer(settings, request)
        except Exception as error:
            self._note_failure(request, error)
            cycle = None
        return (request and cycle and self._accept(request, cycle, now)) or self._unplanned(now)

    def command(self, now: float) -> Command | None:
        """What to send now, or None while the robot is not ours to command. It never waits for `plan`."""
        with self._lock:
            self._latency.note_command(now)
            self._check(now)
            chain = self._tracker.chain
            rolls_on = 0.0 if self._tracker.estimator.is_standing else _LONGEST_ROLL
            if self._mode.has_way_to_go or (chain is not None and now < chain.times[-1] + rolls_on - INSTANT):
                self._stops_owed = _STOP_COMMANDS
            elif self._stops_owed > 0:
                self._stops_owed -= 1
            else:
                self._tracker.release()
                return None
            self._latency.commanded = now
            return self._tracker.command(now, self._odometry_fault() is None, self._speed_limit)

    def is_surprised(self, now: float) -> bool:
        """Whether the obstacles set since the last command threaten its stop. If so, send the next one at once."""
        with self._lock:
            return self._monitor.is_surprised(now, self._world)

    def _check(self, now: float) -> None:
        tracker, monitor, world, state = self._tracker, self._monitor, self._world, self.state
        tolerance = None if state is None or self._odometry_fault() else self._usual_tolerance
        if state is not None and self._may_drive():
            self._faults.check_car(tracker.estimator, self._period)
            awaited = awaited_by(self._cycle, self._latency.is_late(self._period), tracker, monitor)
            self._progress.note(now, state, self.settings.vehicle, tracker.estimator.position_noise, awaited)
        else:
            self._progress = ProgressMonitor()
        is_renewed = not self._faults.of_planner and not self._latency.is_late(self._period)
        goes_on = self._may_drive() and self._mode.follows_plan and tracker.plan is not None
        if goes_on and (is_renewed or monitor.plan_holds(now, world, tolerance)):
            monitor.guard(now, world, self._planned_in)
        else:
            self._brake(now)
            monitor.check_stop(now, world, tolerance)

    def _happens(self, event: Event) -> None:
        self._mode = self._mode.after(event)

    def _new_request(self, now: float) -> Request | None:
        """None if the robot may not drive."""
        self._latency.now = now
        if self._target is None or not self._may_drive():
            self._brake(max(now, self._latency.commanded + self._period))
            return None
        time = self._takeover_time(now)
        state = self._tracker.start_state(now, time, self._tolerance(self._target))
        self._request = Request(
            self._target,
            time,
            state,
            self._world,
            self._request is None,
            self._tracker.ability.at_most(self._speed_limit),
            self._place,
        )
        return self._request

    def _accept(self, request: Request, cycle: Cycle, now: float) -> Cycle | None:
        """Follows the answer to a request; None if the robot goes on with what it has."""
        if not cycle.certified and self._mode.follows_plan:
            cycle = self._monitor.way_back(request) or cycle
        with self._lock:
            target = self._target
            if (
                request is not self._request
                or not target
                or not self._may_drive()
                or self._is_outdated(cycle.plan, now)
            ):
                return None
            self._tracker.follow(cycle.plan, now)
            self._planned_in = request.world
            self._latency.note_plan(now)
            self._faults.of_planner = None
            self._happens(Event.PLAN)
            if target.number != request.target.number:
                return replace(cycle, status="driving", reason="planning")
            self._place = cycle.place or self._place
            self._cycle = self._confirm_arrival(cycle, target) if cycle.status == "arrived" else cycle
            status, reason = report(self._cycle, None, self._tracker, self._monitor, self._progress)
            return replace(self._cycle, status=status, reason=reason)

    @property
    def _period(self) -> float:
        return 1.0 / self.settings.frequency

    def _may_drive(self) -> bool:
        has_fault = self._faults.raised or self._faults.of_car or self._odometry_fault()
        return self._mode.has_way_to_go and self.state is not None and not has_fault

    def _odometry_fault(self) -> str | None:
        return self._faults.of_odometry(self._tracker.estimator, self._latency.now, self.settings.odom_timeout)

    def _report(self) -> tuple[Status, str]:
        with self._lock:
            if self._faults.raised:
                return "fault", "; ".join(filter(None, [*self._faults.raised.values(), self._monitor.unproved]))
            if self._mode is Mode.ARRIVED:
                return "arrived", self._cycle.reason if self._cycle else "at the goal"
            if self._target is None and self._monitor.unproved:
                return "blocked", self._monitor.unproved
            if self._target is None or self.state is None:
                return "idle", "waiting for " + " and ".join("a goal" if n == "goal" else n for n in self.missing)
            if fault := self._odometry_fault() or self._faults.of_car or self._faults.of_planner:
                return "fault", fault
            action = "on its last plan" if self._mode.follows_plan else "braking"
            lateness = action if self._latency.is_late(self._period) else None
            return report(self._cycle, lateness, self._tracker, self._monitor, self._progress)

    def _unplanned(self, now: float) -> Cycle:
        """The cycle of a robot that goes on with what it has."""
        plan, wheelbase = self._tracker.plan, self.settings.vehicle.model.wheelbase
        if plan is None or now >= plan.times[-1]:
            return Cycle(*self._report(), Trajectory.standing(self.state or State(0.0, 0.0, 0.0), now, wheelbase))
        rest = remainder(plan, now)
        verdict = certify(rest, self.settings.vehicle, self._world, self.settings.clearance)
        return Cycle(*self._report(), rest, verdict.certified, verdict.clearance)

    def _note_failure(self, request: Request | None, error: Exception) -> None:
        kind = "" if isinstance(error, (ChildError, ChildLostError)) else f"{type(error).__name__}: "
        failure = f"the planner failed: {kind}{error}"
        with self._lock:
            if request is None or request is self._request:
                if failure != self._faults.of_planner:
                    _log.debug("the planner failed", exc_info=error)
                self._faults.of_planner, self._request = failure, None

    def _brake(self, now: float) -> None:
        """Stops the robot, unless it is stopping already or is someone else's to drive."""
        if self._mode.has_way_to_go if self._tracker.chain is None else self._mode.follows_plan:
            self._tracker.brake(now)
        self._happens(Event.STOP)
        if not self._may_drive():
            self._request = None

    def _takeover_time(self, now: float) -> float:
        time, plan = now + self._latency.usual + self._tracker.delay, self._tracker.plan
        if plan is not None and time < plan.times[0] < time + self._period:
            return float(plan.times[0])
        return time

    @property
    def _usual_tolerance(self) -> float:
        return self.settings.tracking.tolerance * self._standoff

    @property
    def _standoff(self) -> float:
        """The clearance, or what the last plan was proved to keep if the robot began inside it."""
        cycle = self._cycle
        return min(self.settings.clearance, cycle.clearance if cycle and cycle.certified else math.inf)

    def _tolerance(self, target: NumberedGoal) -> float:
        """How far the robot may be from its last plan for the next one to start on that."""
        if not self._mode.follows_plan or self.state is None:
            return 0.0
        settings, spare = self.settings, self._cycle.clearance_ahead - self._standoff if self._cycle else math.inf
        # Only noise is a reason to let the robot stray by more than the plan has to spare.
        tolerance = min(self._usual_tolerance, spare + _SIGMAS * self._tracker.estimator.position_noise)
        if math.dist(self.state[:YAW], target.goal.pose[:YAW]) > _APPROACH * settings.vehicle.length:
            return tolerance
        return min(tolerance, settings.tracking.tolerance * settings.goal_tolerance.position)

    def _is_outdated(self, plan: Trajectory, now: float) -> bool:
        """Whether commands sent during the solve have taken the robot off its plan."""
        period, chain = self._period, self._tracker.chain
        committed = self._latency.commanded + period + self._tracker.delay
        if committed - plan.times[0] <= LATE_CYCLES * period:
            return False
        self._latency.note_solve(self._latency.commanded + period - now)
        if chain is None:
            return True
        driven, planned = chain.state_at(committed), plan.state_at(committed)
        step = self.settings.vehicle.max_acceleration * period
        return (
            abs(driven.speed - planned.speed) > step or self._tracker.distance(driven, planned) > self._usual_tolerance
        )

    def _confirm_arrival(self, cycle: Cycle, target: NumberedGoal) -> Cycle:
        """The Planner judges a predicted state. Only the robot itself, at rest within the tolerance, has arrived."""
        state, goal, tolerance = self.state, target.goal.pose, self.settings.goal_tolerance
        if state is None or not self._tracker.estimator.is_standing:
            return replace(cycle, status="driving", reason="coming to rest at the goal")
        pose = self.settings.vehicle.to_base(state)
        if (
            math.dist(pose[:YAW], goal[:YAW]) <= tolerance.position
            and abs(wrap(pose[YAW] - goal[YAW])) <= tolerance.yaw
        ):
            self._happens(Event.ARRIVAL)
            return cycle
        self._target = replace(target, number=next(_goal_numbers))
        self._happens(Event.STOP)
        return replace(cycle, status="driving", reason="came to rest outside the goal's tolerance")


def _require_finite(what: str, *values: float) -> None:
    if not all(map(math.isfinite, values)):
        raise ValueError(f"{what} has a value that is not finite")
