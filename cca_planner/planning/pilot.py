"""From odometry, a goal and obstacles to commands: all that the node and `drive` share."""

import logging
import math
import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cca_planner.geometry.arrays import Floats
from cca_planner.geometry.compiled import is_interpreted
from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.limits import LARGEST_COORDINATE, LARGEST_SPEED
from cca_planner.planning.certificate import certify
from cca_planner.planning.cycle import Cycle, Status
from cca_planner.planning.latency import LATE_CYCLES, Latency
from cca_planner.planning.planner_slot import PlannerFactory, PlannerSlot, build_planner, planner_settings
from cca_planner.planning.response import INSTANT, Command
from cca_planner.planning.settings import Settings
from cca_planner.planning.stopping import remainder, stop_along
from cca_planner.planning.tracking import Tracker
from cca_planner.vehicle.model import YAW, Pose, State, wrap
from cca_planner.vehicle.trajectory import Trajectory

__all__ = ["Command", "Pilot"]

_log = logging.getLogger(__name__)

_STOP_COMMANDS = 10
# Odometry that has jumped is trusted again after this long without another jump.
_SETTLING = 0.5
# Odometry stamped this far ahead is on another clock.
_CLOCK_SKEW = 3.0
# Within this many car lengths of the goal, straying is measured against the goal's tolerance too.
_APPROACH = 3.0


class Pilot:
    """Call `plan` and then `command` `frequency` times a second, from one thread or from two.

    Any thread may call any method, and only `plan`, `reconfigure` and `abandon_solve` take long. Poses are those of
    the base frame. Times are seconds on one clock, which is never read here. Values that are not finite raise
    ValueError.
    """

    def __init__(
        self, settings: Settings, background: bool = False, planner_factory: PlannerFactory = build_planner
    ) -> None:
        self.settings = settings
        self._build = lambda wanted: planner_factory(planner_settings(wanted), background)
        self._slot = PlannerSlot(self._build(settings))
        self._lock = threading.RLock()
        self._field = ObstacleField()
        self._goal: Pose | None = None
        self._arrived = False
        self._faults: dict[str, str] = {}
        self._stops_owed = self._goals_set = 0
        # Counts the events that make a solve under way worthless.
        self._epoch = 0
        self._start_over()

    def _start_over(self) -> None:
        self._tracker = Tracker(self.settings)
        self._epoch += 1
        self._now = self._commanded = self._jumped = -math.inf
        self._jump = ""
        self._failure: str | None = None
        self._cycle: Cycle | None = None
        self._checked = self._field
        self._braking = self._afresh = False
        self._latency = Latency()

    def observe(self, stamp: float, pose: Sequence[float] | Floats, speed: float, yaw_rate: float) -> bool:
        """Takes odometry. False if its pose is frozen: it has a speed, but the very pose of the one before."""
        _require_finite("odometry", stamp, *pose, speed, yaw_rate)
        if max(abs(speed), abs(yaw_rate)) > LARGEST_SPEED or max(map(abs, pose)) > LARGEST_COORDINATE:
            raise ValueError(f"odometry is beyond the limits of {LARGEST_SPEED:g} m/s and {LARGEST_COORDINATE:g} m")
        with self._lock:
            rear_axle = self.settings.vehicle.to_rear_axle(pose)
            jump = self._tracker.estimator.observe(float(stamp), rear_axle, float(speed), float(yaw_rate))
            if jump and self._tracker.chain is not None:
                self._jump, self._jumped = jump, stamp
            return not self._tracker.estimator.is_frozen

    def observe_steering(self, stamp: float, angle: float) -> None:
        """The measured angle of the bicycle's front wheel. Without it, the angle is estimated."""
        _require_finite("the steering angle", stamp, angle)
        with self._lock:
            self._tracker.estimator.observe_steering(float(stamp), float(angle))

    def set_obstacles(self, field: ObstacleField) -> None:
        self._field = field

    def set_goal(self, pose: Sequence[float] | Floats, guide: Floats | None = None) -> None:
        """Where to come to rest, and optionally a global path (n, 2) that leads there. A repeat changes nothing."""
        goal = _read_goal(pose, guide)
        with self._lock:
            if self._is_under_way() and self.status == "driving" and self._slot.holds(goal, guide):
                return
            self._goal, self._arrived, self._cycle = goal, False, None
            self._goals_set += 1
            self._slot.set_goal(goal, guide, is_new=True)

    def move_goal(self, pose: Sequence[float] | Floats, guide: Floats | None = None) -> None:
        """The same goal, after its frame has moved. A car that has arrived stays where it is."""
        goal = _read_goal(pose, guide)
        with self._lock:
            if self._goal is not None:
                self._goal = goal
                self._slot.set_goal(goal, guide, is_new=False)

    def cancel(self) -> None:
        """Brakes and drops the goal."""
        with self._lock:
            self._goal, self._arrived, self._cycle, self._failure = None, False, None, None
            self._epoch += 1
            self._slot.cancel()

    def set_fault(self, key: str, reason: str | None) -> None:
        """Raises the fault called `key`, or clears it with None. The car brakes and waits while any is raised."""
        with self._lock:
            if reason is None:
                self._faults.pop(key, None)
            else:
                self._faults[key] = reason

    def reconfigure(self, settings: Settings) -> None:
        """Takes new settings. It may build a Planner, which takes a while; plans and commands go on meanwhile."""
        planner = None if planner_settings(settings) == planner_settings(self.settings) else self._build(settings)
        with self._lock:
            self.settings = settings
            self._tracker.configure(settings)
            if planner is not None:
                self._slot.replace(planner)

    def abandon_solve(self) -> None:
        """For when `plan` does not return: builds a new Planner, which the next `plan`, from another thread, uses."""
        settings = self.settings
        planner = self._build(settings)
        with self._lock:
            self._epoch += 1
            # Settings that changed meanwhile have brought a newer Planner.
            if planner_settings(settings) == planner_settings(self.settings):
                self._slot.replace(planner)
            self._slot.abandon_step()

    def reset(self) -> None:
        """After a jump of the clock: forgets the plan and the odometry, and keeps the goal and the obstacles."""
        with self._lock:
            self._start_over()
            self._slot.drop_plan()

    def close(self) -> None:
        self._slot.close()

    @property
    def status(self) -> Status:
        return self._report()[0]

    @property
    def reason(self) -> str:
        return self._report()[1]

    @property
    def missing(self) -> tuple[str, ...]:
        """Which of "odometry" and "goal" it is waiting for."""
        with self._lock:
            lacks_odometry = self._now - self._tracker.estimator.stamp > self.settings.odom_timeout
            return ("odometry",) * (lacks_odometry or self.state is None) + ("goal",) * (self._goal is None)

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
        return self._new_cycle(now) or self._unplanned(now)

    def command(self, now: float) -> Command | None:
        """What to send now, or None while the car is not ours to command. It never waits for `plan`."""
        with self._lock:
            self._now = now
            self._latency.note_command(now)
            if not self._may_drive() or not self._plan_still_holds(now):
                self._brake(now)
            chain = self._tracker.chain
            if self._is_under_way() or (chain is not None and now < chain.times[-1] - INSTANT):
                self._stops_owed = _STOP_COMMANDS
            elif self._stops_owed > 0:
                self._stops_owed -= 1
            else:
                self._tracker.release()
                return None
            self._commanded = now
            return self._tracker.command(now, feedback=self._odometry_fault() is None)

    def _new_cycle(self, now: float) -> Cycle | None:
        """Asks the Planner and follows its plan; None if the car goes on with what it has."""
        with self._lock:
            self._now = now
            if not self._may_drive():
                self._brake(max(now, self._commanded + self._period))
                return None
            time = self._takeover_time(now)
            state = self._tracker.start_state(now, time, self._tolerance())
            field, epoch, goals_set = self._field, self._epoch, self._goals_set
        try:
            cycle = self._slot.step(time, state, field)
        except Exception as error:
            if epoch == self._epoch:
                self._note_failure(error)
            return None
        if not cycle.certified and not self._afresh:
            cycle = self._way_back(time, state, field) or cycle
        with self._lock:
            if epoch != self._epoch or not self._may_drive() or self._is_outdated(cycle.plan, now):
                return None
            self._tracker.follow(cycle.plan, now)
            self._latency.note_plan(now)
            self._checked, self._braking, self._afresh, self._failure = field, False, False, None
            if goals_set != self._goals_set:
                return replace(cycle, status="driving", reason="planning")
            self._cycle = self._confirm_arrival(cycle) if cycle.status == "arrived" else cycle
            return self._cycle

    @property
    def _period(self) -> float:
        return 1.0 / self.settings.frequency

    def _is_under_way(self) -> bool:
        return self._goal is not None and not self._arrived and (self.state is not None or self._stops_owed > 0)

    def _may_drive(self) -> bool:
        return self._is_under_way() and self.state is not None and not self._faults and not self._odometry_fault()

    def _odometry_fault(self) -> str | None:
        if self.state is None:
            return None
        stamp, timeout = self._tracker.estimator.stamp, self.settings.odom_timeout
        if self._now - stamp > timeout:
            if self._tracker.estimator.is_frozen:
                return f"odometry has shown a speed but the same pose for more than {timeout:g} s (odom_timeout)"
            return f"no odometry for more than {timeout:g} s (odom_timeout)"
        if stamp - self._now > max(timeout, _CLOCK_SKEW) and self._now > -math.inf:
            return "odometry is stamped in the future: is it on another clock?"
        return self._jump if 0.0 <= stamp - self._jumped < _SETTLING else None

    def _report(self) -> tuple[Status, str]:
        with self._lock:
            if self._faults:
                return "fault", "; ".join(self._faults.values())
            if self._arrived:
                return "arrived", self._cycle.reason if self._cycle else "at the goal"
            if self._goal is None or self.state is None:
                return "idle", "waiting for " + " and ".join("a goal" if n == "goal" else n for n in self.missing)
            if fault := self._odometry_fault() or self._failure:
                return "fault", fault
            if self._cycle is None:
                return "driving", "planning"
            if self._latency.is_late(self._now, self._period):
                action = "braking" if self._braking else "on its last plan"
                return self._cycle.status, f"the planner is late: {action}"
            return self._cycle.status, self._cycle.reason

    def _unplanned(self, now: float) -> Cycle:
        """The cycle of a car that goes on with what it has."""
        plan, wheelbase = self._tracker.plan, self.settings.vehicle.wheelbase
        if plan is None or now >= plan.times[-1]:
            return Cycle(*self._report(), Trajectory.standing(self.state or State(0.0, 0.0, 0.0), now, wheelbase))
        rest = remainder(plan, now)
        verdict = certify(rest, self.settings.vehicle, self._field, self.settings.clearance)
        return Cycle(*self._report(), rest, verdict.certified, verdict.clearance)

    def _note_failure(self, error: Exception) -> None:
        failure = f"the planner failed: {type(error).__name__}: {error}"
        with self._lock:
            if failure != self._failure:
                _log.debug("the planner failed", exc_info=error)
            self._failure = failure
            self._slot.drop_plan()

    def _brake(self, now: float) -> None:
        """Stops the car, unless it is someone else's to drive."""
        is_needed = self._is_under_way() if self._tracker.chain is None else not self._braking
        if is_needed:
            self._tracker.brake(now)
            self._braking = self._afresh = True
            if not self._may_drive():
                self._epoch += 1
                self._slot.drop_plan()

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
        """The clearance, or what the last plan was proved to keep if the car began inside it."""
        cycle = self._cycle
        return min(self.settings.clearance, cycle.clearance if cycle and cycle.certified else math.inf)

    def _tolerance(self) -> float:
        """How far the car may be from its last plan for the next one to start on that."""
        if self._afresh or self.state is None or self._goal is None:
            return 0.0
        if math.dist(self.state[:YAW], self._goal[:YAW]) > _APPROACH * self.settings.vehicle.length:
            return self._usual_tolerance
        return min(self._usual_tolerance, self.settings.tracking.tolerance * self.settings.goal_tolerance.position)

    def _is_outdated(self, plan: Trajectory, now: float) -> bool:
        """Whether commands sent during the solve have taken the car off its plan."""
        period, chain = self._period, self._tracker.chain
        committed = self._commanded + period + self._tracker.delay
        if committed - plan.times[0] <= LATE_CYCLES * period:
            return False
        self._latency.note_solve(self._commanded + period - now)
        if chain is None:
            return True
        driven, planned = chain.state_at(committed), plan.state_at(committed)
        step = self.settings.vehicle.max_acceleration * period
        return (
            abs(driven.speed - planned.speed) > step or self._tracker.distance(driven, planned) > self._usual_tolerance
        )

    def _plan_still_holds(self, now: float) -> bool:
        """Checks a plan that is not being renewed against obstacles that have changed."""
        plan, field, settings = self._tracker.plan, self._field, self.settings
        if plan is None:
            return False
        if (
            self._braking
            or field is self._checked
            or not (self._failure or self._latency.is_late(self._now, self._period))
        ):
            return True
        self._checked = field
        # Before it is compiled, the check would hold up the command.
        return (
            not is_interpreted()
            and certify(remainder(plan, now + self._tracker.delay), settings.vehicle, field, self._standoff).certified
        )

    def _way_back(self, time: float, state: State, field: ObstacleField) -> Cycle | None:
        """For a car that has strayed to where nothing can be certified: a stop on the path that still is."""
        chain, vehicle = self._tracker.chain, self.settings.vehicle
        if chain is None or state.speed == 0.0 or self._tracker.estimator.is_exact:
            return None
        stop = stop_along(chain, time, vehicle, self._period)
        strayed = self._tracker.distance(state, chain.state_at(time))
        # The stop is a close copy of the path, so it is proved for what it must keep to make up for the straying.
        verdict = certify(stop, vehicle, field, strayed)
        if strayed == 0.0 or not verdict.certified:
            return None
        reason = "the car has strayed from its plan; braking on that plan's path"
        return Cycle("driving", reason, stop, verdict.clearance >= self._standoff, verdict.clearance)

    def _confirm_arrival(self, cycle: Cycle) -> Cycle:
        """The Planner judges a predicted state. Only the car itself, at rest within the tolerance, has arrived."""
        state, goal, tolerance = self.state, self._goal, self.settings.goal_tolerance
        if state is None or goal is None or not self._tracker.estimator.is_standing:
            return replace(cycle, status="driving", reason="coming to rest at the goal")
        pose = self.settings.vehicle.to_base(state)
        if (
            math.dist(pose[:YAW], goal[:YAW]) <= tolerance.position
            and abs(wrap(pose[YAW] - goal[YAW])) <= tolerance.yaw
        ):
            self._arrived = True
            return cycle
        self._afresh = True
        self._slot.renew_goal()
        return replace(cycle, status="driving", reason="came to rest outside the goal's tolerance")


def _require_finite(what: str, *values: float) -> None:
    if not all(map(math.isfinite, values)):
        raise ValueError(f"{what} has a value that is not finite")


def _read_goal(pose: Sequence[float] | Floats, guide: Floats | None) -> Pose:
    x, y, yaw = map(float, pose)
    _require_finite("the goal", x, y, yaw, 0.0 if guide is None else float(np.sum(guide)))
    return x, y, yaw
