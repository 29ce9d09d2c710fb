"""The node's loop against the simulated robot, in simulated time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from time import perf_counter

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.control.host import PlannerFactory, build_planner
from cca_planner.control.pilot import Pilot
from cca_planner.control.planner_process import PlannerProcess
from cca_planner.control.tracking import Deviation
from cca_planner.formats.scenario import Scenario
from cca_planner.geometry.field import KIND
from cca_planner.geometry.obstacle import MOVING
from cca_planner.perception.perception import Perception
from cca_planner.perception.world import World
from cca_planner.planning.cycle import Cycle, Status
from cca_planner.scene.lidar_models import PRESETS
from cca_planner.scene.tracks import moves_until
from cca_planner.settings.planner import Settings
from cca_planner.simulation.car import Imperfections, SimulatedCar
from cca_planner.simulation.clearance import ClearanceMeter
from cca_planner.simulation.contact import TouchWatch, find_contacts
from cca_planner.simulation.glimpses import Glimpse, Glimpses
from cca_planner.simulation.goal_sender import GoalSender
from cca_planner.simulation.sense import SENSES, Sense
from cca_planner.simulation.senses import Senses
from cca_planner.vehicle.trajectory import Trajectory

# Simulated seconds between checks for a collision. The run is then cut back to it.
_CHECK_INTERVAL = 2.0
# A robot that stands this long, blocked or at fault where nothing will move again, will stand for ever.
_PATIENCE = 2.0
# The same while it has a route, which the planner tries in several ways before it looks for another.
_PATIENCE_ON_ROUTE = 15.0
# Planning processes lost in a row, after which another would fare no better.
_MOST_LOSSES = 2


@dataclass(frozen=True)
class DriveOptions:
    imperfections: Imperfections = field(default_factory=Imperfections)
    #: Tell the Pilot the robot's delay, lags and dead band, where the scenario's settings give none.
    compensate: bool = True
    #: The same as `sense="lidar"`.
    lidar: bool = False
    planner_factory: PlannerFactory = build_planner
    #: Plan in a process of its own, and replace that if a cycle takes more than these seconds of wall time. It runs
    #: the real Planner, whatever `planner_factory` is. With None, planning stays in this process.
    patience: float | None = None
    #: How the planner learns of the obstacles.
    sense: Sense = "told"
    #: One of the lidar's presets, in place of the scenario's `lidar.model`.
    lidar_model: str | None = None
    #: Keep the goal in its true place while odometry drifts, as a localiser would.
    localise: bool = False

    def __post_init__(self) -> None:
        if self.sense not in SENSES:
            raise ValueError(f"sense must be one of {', '.join(SENSES)}, not {self.sense!r}")
        if self.lidar_model not in (None, *PRESETS):
            raise ValueError(f"lidar_model must be one of {', '.join(PRESETS)}, not {self.lidar_model!r}")
        if self.lidar and self.sense not in ("told", "lidar"):
            raise ValueError(f"lidar means sense='lidar', and cannot go with sense={self.sense!r}")


@dataclass(frozen=True, eq=False)
class Run:
    """How a drive went. A collision ends it with the status `fault`; a mover that touches it at rest does not."""

    status: Status
    reason: str
    #: What the robot really did (rear axle).
    trajectory: Trajectory
    #: The wall time of every planning cycle.
    cycle_ms: Floats
    #: The true distance to the nearest obstacle: the least, between rows too, and at each row. Infinite without any.
    min_clearance: float
    clearances: Floats
    #: The result of every planning cycle; the k-th was made at time k / frequency.
    cycles: tuple[Cycle, ...]
    #: At each cycle, how far the worst corner of the body was from the path that was planned for it.
    tracking_errors: Floats
    #: Whether the robot touched anything while it moved, or started inside something that never moves.
    collided: bool = False
    #: How often something that moves came to touch the standing robot.
    standing_touches: int = 0
    glimpses: tuple[Glimpse, ...] = ()

    @property
    def contact(self) -> bool:
        """Whether anything touched, be the robot moving or standing."""
        return self.min_clearance <= 0.0


def drive(
    scenario: Scenario, options: DriveOptions | None = None, progress: Callable[[float, Cycle], None] | None = None
) -> Run:
    """Runs until arrival at rest, a collision, a lasting block or the time limit. `progress` gets every cycle."""
    options = options or DriveOptions()
    settings = compensated(scenario.settings, options.imperfections) if options.compensate else scenario.settings
    vehicle, period = settings.vehicle, 1.0 / settings.frequency
    car = SimulatedCar(vehicle, scenario.start_state, period, options.imperfections, record=True)
    log, perception = _Log(scenario, car), Perception(settings)
    flaws, sense = options.imperfections, "lidar" if options.lidar else options.sense
    senses = Senses(scenario, perception, sense, flaws.seed, options.lidar_model)
    all_still = max(moves_until(scenario.obstacles), (flaws.held_from + flaws.held_for) * bool(flaws.held_for))
    host = None if options.patience is None else PlannerProcess(patience=options.patience)
    pilot = Pilot(settings, planner_factory=options.planner_factory, host=host)
    try:
        goal = GoalSender(scenario, pilot, options.localise)
        ticks, stuck_since = math.floor(scenario.time_limit * settings.frequency + 1e-9), 0.0
        for tick in range(ticks + 1):
            now = tick * period
            car.advance_to(now)
            inform_pilot(pilot, car, senses, perception, goal, now)
            began = perf_counter()
            cycle = pilot.plan(now)
            log.add(pilot, cycle, 1000.0 * (perf_counter() - began))
            if progress:
                progress(now, cycle)
            at_rest = car.stands
            if (
                not (at_rest and cycle.status in ("blocked", "fault"))
                or now < all_still
                or _has_tracks(perception.world)
            ):
                stuck_since = now
            is_stuck = now - stuck_since >= (_PATIENCE if cycle.route is None else _PATIENCE_ON_ROUTE)
            if (at_rest and cycle.status == "arrived") or is_stuck or log.finds_collision():
                return log.run(cycle.status, cycle.reason)
            if host is not None and host.losses >= _MOST_LOSSES:
                return log.run("fault", cycle.reason)
            if command := pilot.command(now):
                car.obey(command)
            log.glimpses.note(now, perception.world, pilot.ruling)
        status = "driving" if pilot.status == "arrived" else pilot.status
        return log.run(status, f"the time limit of {scenario.time_limit:g} s ran out ({pilot.reason})")
    finally:
        pilot.close()


def inform_pilot(
    pilot: Pilot, car: SimulatedCar, senses: Senses, perception: Perception, goal: GoalSender, now: float
) -> None:
    """Gives the Pilot one cycle's odometry, goal and obstacles, as the node's inputs would."""
    pilot.observe(*car.odometry())
    senses.sense(now, car.pose, car.vehicle.to_base(pilot.state or car.state), pilot.twist)
    goal.update(car, senses.ready)
    if perception.refresh(now):
        pilot.set_obstacles(perception.world)
    pilot.set_fault("obstacles", perception.problem)


def _has_tracks(world: World) -> bool:
    """What a sensor has lately seen to move is forgotten in time, so a block by it may yet end."""
    return world.seen is not None and bool((world.pieces[:, KIND] == MOVING).any())


def compensated(settings: Settings, flaws: Imperfections) -> Settings:
    """The settings with the robot's delay, lags and dead band, where they give none."""
    known, vehicle = settings.tracking, settings.vehicle
    tracking = replace(
        known, steering_lag=known.steering_lag or flaws.steering_lag, speed_lag=known.speed_lag or flaws.speed_lag
    )
    vehicle = replace(vehicle, min_speed=vehicle.min_speed or min(flaws.dead_band, vehicle.max_speed))
    return replace(settings, command_delay=settings.command_delay or flaws.delay, tracking=tracking, vehicle=vehicle)


class _Log:
    """Collects a run, and measures its clearance in batches."""

    def __init__(self, scenario: Scenario, car: SimulatedCar) -> None:
        self._car = car
        self._meter = ClearanceMeter(car.vehicle, scenario.solids)
        self._watch = TouchWatch(self._meter)
        self.glimpses = Glimpses()
        self._cycles: list[Cycle] = []
        self._cycle_ms: list[float] = []
        self._errors: list[float] = []
        self._clearances = np.empty(0)
        self._checked = -math.inf

    def add(self, pilot: Pilot, cycle: Cycle, milliseconds: float) -> None:
        self._cycles.append(cycle)
        self._cycle_ms.append(milliseconds)
        vehicle, planned = self._car.vehicle, pilot.planned_state(self._car.time)
        if planned is not None:
            self._errors.append(
                Deviation.of(self._car.state, planned, vehicle.model.wheelbase).of_body(vehicle, planned.speed)
            )

    def finds_collision(self) -> bool:
        return self._car.time - self._checked >= _CHECK_INTERVAL and self._measure()

    def _measure(self) -> bool:
        """Measures the new rows. True if they show a collision."""
        self._checked, recent = self._car.time, self._car.trajectory(len(self._clearances))
        if not len(recent.times):
            return False
        found = self._meter.along(recent.times, recent.states)
        self._clearances = np.concatenate([self._clearances, found])
        rows = zip(recent.times.tolist(), recent.states, found.tolist(), strict=True)
        return any(touch.collision for row in rows for touch in self._watch.note(*row))

    def run(self, status: Status, reason: str) -> Run:
        self._measure()
        found = find_contacts(self._meter, self._car.trajectory(), self._clearances)
        if found.collision:
            status, reason = "fault", str(found.collision)
        return Run(
            status,
            reason,
            found.trajectory,
            np.array(self._cycle_ms),
            found.min_clearance,
            found.clearances,
            tuple(self._cycles),
            np.array(self._errors),
            found.collision is not None,
            found.standing_touches,
            tuple(self.glimpses),
        )
