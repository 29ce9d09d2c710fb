"""Publishes `local_plan` and the markers. Nothing is built for a topic without a subscriber."""

import math
import time
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import X_MIN, Y_MIN, ObstacleField
from cca_planner.perception.world import seen_in
from cca_planner.planning.cycle import Cycle
from cca_planner.ros.common import pictures
from cca_planner.ros.common.drawing import MarkerCanvas, MarkerShape
from cca_planner.ros.common.timebase import stamp_of
from cca_planner.ros.common.transform import write_pose
from cca_planner.safety.guard import StopCheck
from cca_planner.safety.sweep import swept_outlines
from cca_planner.settings.node import NodeSettings
from cca_planner.vehicle.model import Pose, Vehicle
from cca_planner.vehicle.trajectory import Trajectory

_POSES_PER_INTERVAL = 3
_MOST_MOVERS_DRAWN, _MOST_REACHES_DRAWN = 50, 8
# A map's outlines are many, and RViz keeps them, so they are sent when they change and then only now and then.
_REDRAW_STANDING, _SHARE_FOR_STANDING = 0.5, 0.03
_RESEND = 5.0
# Of a core. Drawing holds Python's lock, for which commands and scans then wait.
_SHARE_FOR_MARKERS = 0.1


@dataclass(frozen=True)
class View:
    """All that is shown, in the planning frame."""

    now: float
    frame: str
    settings: NodeSettings
    status: str
    reason: str
    field: ObstacleField
    #: None while there is no plan to show.
    cycle: Cycle | None
    #: When it was planned.
    planned: float
    car: Pose | None
    goal: Pose | None
    #: The global path.
    guide: Floats | None
    ruling: StopCheck | None


class Display:
    def __init__(self, node: Node) -> None:
        self._plan = node.create_publisher(Path, "local_plan", 10)
        self._poses: list[PoseStamped] = []
        self._published: Cycle | None = None
        self._layers = [
            (MarkerCanvas(node, "swept_volume"), self._swept_volume),
            (MarkerCanvas(node, "~/markers"), self._overview),
            (MarkerCanvas(node, "~/obstacles"), self._obstacles),
            (MarkerCanvas(node, "~/separating_lines"), self._separating_lines),
        ]
        self._frame = ""
        self._due = self._resent = self._standing_due = -math.inf
        self._route: tuple[Floats | None, list[MarkerShape]] = None, []
        self._guide: tuple[Floats | None, list[MarkerShape]] = None, []
        self._seen: tuple[float, list[MarkerShape]] = -math.inf, []
        self._standing: tuple[object, list[MarkerShape]] = None, []

    def close(self) -> None:
        """Takes all markers away."""
        for canvas, _ in self._layers:
            canvas.show(self._frame, [])

    def update(self, view: View) -> None:
        self._frame, clock = view.frame, time.monotonic()
        if view.cycle is not self._published and self._plan.get_subscription_count():
            self._published = view.cycle
            self._plan.publish(self._path(view))
        if clock < self._due:
            return
        began, resend = time.thread_time(), clock - self._resent > _RESEND
        if resend:
            self._resent = clock
        for canvas, draw in self._layers:
            if resend:
                canvas.resend()
            if canvas.watched:
                canvas.show(view.frame, draw(view))
        self._due = clock + max(0.9 / view.settings.marker_frequency, (time.thread_time() - began) / _SHARE_FOR_MARKERS)

    def _path(self, view: View) -> Path:
        message = Path()
        message.header.stamp, message.header.frame_id = stamp_of(view.planned), view.frame
        if view.cycle and view.cycle.certified:
            times, states = _samples(view.cycle.plan)
            # Filling a message costs a third of making one.
            self._poses += [PoseStamped() for _ in range(len(times) - len(self._poses))]
            message.poses = self._poses[: len(times)]
            for pose, when, state in zip(message.poses, times, states.tolist(), strict=True):
                pose.header.stamp, pose.header.frame_id = stamp_of(when), view.frame
                write_pose(pose.pose, view.settings.vehicle.to_base(state))
        return message

    def _swept_volume(self, view: View) -> list[MarkerShape]:
        if not (view.cycle and view.cycle.certified):
            return []
        vehicle, clearance = view.settings.vehicle, view.settings.clearance
        return pictures.swept_volume(
            swept_outlines(vehicle, view.cycle.plan, view.field, clearance), vehicle, clearance
        )

    def _overview(self, view: View) -> list[MarkerShape]:
        vehicle = view.settings.vehicle
        shapes = [pictures.status_text(view.status, view.reason, view.car or (0.0, 0.0, 0.0), vehicle)]
        if view.car:
            shapes.append(pictures.footprint("car", view.car, vehicle))
        if view.goal:
            shapes.append(pictures.goal(view.goal, vehicle))
        if view.guide is not self._guide[0]:
            self._guide = view.guide, [] if view.guide is None else [pictures.global_path(view.guide, vehicle)]
        shapes += self._guide[1]
        if view.ruling:
            shapes.append(pictures.stop(view.ruling.stop, view.ruling.limit is not None, vehicle))
        if view.cycle:
            shapes += pictures.path(_samples(view.cycle.plan)[1], view.cycle.certified, vehicle)
            shapes += self._route_shapes(view.cycle.route, vehicle)
        return shapes

    def _route_shapes(self, route: Floats | None, vehicle: Vehicle) -> list[MarkerShape]:
        if route is not self._route[0]:
            self._route = route, [] if route is None else pictures.route(route, vehicle)
        return self._route[1]

    def _obstacles(self, view: View) -> list[MarkerShape]:
        vehicle, (x, y, _) = view.settings.vehicle, view.car or (0.0, 0.0, 0.0)
        if time.monotonic() > self._standing_due:
            began = time.thread_time()
            standing = [obstacle for obstacle in view.field.obstacles if not obstacle.moves]
            if (standing, vehicle) != self._standing[0]:
                self._standing = (standing, vehicle), [pictures.standing_obstacles(standing, vehicle)]
                cost = time.thread_time() - began
                self._standing_due = time.monotonic() + max(_REDRAW_STANDING, cost / _SHARE_FOR_STANDING)
        movers = [obstacle for obstacle in view.field.obstacles if obstacle.moves] if view.field.has_movers else []
        movers.sort(key=lambda obstacle: math.dist(obstacle.center, (x, y)))
        shapes = [*self._standing[1], *pictures.moving_obstacles(movers[:_MOST_MOVERS_DRAWN], view.now, vehicle)]
        return shapes + self._seen_ground(view) + self._reaches(view)

    def _seen_ground(self, view: View) -> list[MarkerShape]:
        if (seen := seen_in(view.field)) is None:
            return []
        if not self._seen[1] or time.monotonic() - self._seen[0] > _REDRAW_STANDING:
            self._seen = time.monotonic(), [pictures.seen_ground(seen, view.settings.vehicle)]
        return self._seen[1]

    def _reaches(self, view: View) -> list[MarkerShape]:
        """Of the threats nearest to where the stop ends, by the time that it does."""
        if view.ruling is None:
            return []
        stop, threats = view.ruling.stop, view.field.threats
        distances = np.hypot(*(threats.pieces[:, [X_MIN, Y_MIN]] - stop.states[-1, :2]).T)
        nearest = threats.only(np.argsort(np.argsort(distances)) < _MOST_REACHES_DRAWN).obstacles
        return [
            pictures.reaches(
                nearest, float(stop.times[-1]), view.settings.safety.mover_acceleration, view.settings.vehicle
            )
        ]

    def _separating_lines(self, view: View) -> list[MarkerShape]:
        return [pictures.separating_lines(view.cycle.planes, view.settings.vehicle)] if view.cycle else []


def _samples(plan: Trajectory) -> tuple[list[float], Floats]:
    knots = np.arange(len(plan.times))
    times = np.interp(np.linspace(0, knots[-1], _POSES_PER_INTERVAL * knots[-1] + 1), knots, plan.times).tolist()
    return times, np.array([plan.state_at(when) for when in times])
