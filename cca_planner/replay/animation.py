"""A replay as a GIF that follows the robot: what was seen, what was made of it, and the stop."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from PIL import Image

from cca_planner.base.arrays import Floats
from cca_planner.formats.input_file import printable
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.replay.replay import ReplayStep
from cca_planner.replay.surprises import HORIZONS
from cca_planner.reports.canvas import BAD, FORWARD, GOOD, INK, MOVER, OBSTACLE, fill, house_style
from cca_planner.vehicle.model import YAW, Vehicle

_LAST_FRAME_SECONDS = 1.5
_SHOWN_EVERY = 0.2  # s of the recording, at the least
_MOST_FRAMES = 300  # a longer recording is played faster
_CELLS, _MOST_RETURNS = 200, 5000
_OCCUPIED = "#fde68a"
_RETURN: dict[str, Any] = {"color": INK, "marker": ".", "markersize": 2.5, "markeredgewidth": 0, "linestyle": ""}
_SURPRISE: dict[str, Any] = {"color": BAD, "marker": "x", "markersize": 5, "linestyle": ""}


class Animation:
    """Draws cycles as they come, up to `radius` metres from the robot. `duration` is how long they will go on."""

    def __init__(self, name: str, vehicle: Vehicle, radius: float, duration: float) -> None:
        self._vehicle, self._radius = vehicle, radius
        self._speedup = max(1, math.ceil(duration / (_SHOWN_EVERY * _MOST_FRAMES)))
        self._frames: list[Image.Image] = []
        self._due, self._trail = -math.inf, np.empty((0, 2))
        self._braking: ReplayStep | None = None
        centers = radius * ((np.arange(_CELLS) + 0.5) * 2.0 / _CELLS - 1.0)
        self._cells = np.stack(np.meshgrid(centers, centers), axis=-1).reshape(-1, 2)
        with house_style():
            figure = Figure(figsize=(6.4, 7.4), dpi=100)
            self._screen, self._axes = FigureCanvasAgg(figure), figure.add_axes((0.07, 0.15, 0.9, 0.9 * 6.4 / 7.4))
            self._axes.set(xlim=(-radius, radius), ylim=(-radius, radius), autoscale_on=False)
            self._axes.set_xlabel("Metres from the robot, along the odometry's axes")
            self._axes.grid(False)
            speed = f" at {self._speedup}× speed" * (self._speedup > 1)
            figure.text(0.07, 0.97, printable(name)[:40] + speed, weight="bold")
            figure.legend(handles=_legend(), loc="lower center", ncols=3, fontsize=8.5, columnspacing=1.2)
            self._screen.draw()
            self._backdrop = self._screen.copy_from_bbox(figure.bbox)

    def add(self, cycle: ReplayStep) -> None:
        """Draws a frame if one is due. It shows a cycle that braked if there was one, so that none goes unseen."""
        self._braking = cycle if cycle.verdict.reason else self._braking
        if cycle.elapsed < self._due:
            return
        self._due = cycle.elapsed + self._speedup * _SHOWN_EVERY - 1e-3
        cycle, self._braking = self._braking or cycle, None
        self._trail = np.vstack([self._trail, cycle.pose[:YAW]])
        with house_style():
            self._screen.restore_region(self._backdrop)
            for artist in [*self._surroundings(cycle), *self._robot(cycle), *self._captions(cycle)]:
                self._axes.draw_artist(artist)
                artist.remove()
        frame = Image.fromarray(np.asarray(self._screen.buffer_rgba())).convert("RGB")
        self._frames.append(frame.quantize(128, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE))

    def write(self, path: Path) -> None:
        """Needs at least one cycle to have been added."""
        milliseconds = [1000 * _SHOWN_EVERY] * (len(self._frames) - 1) + [1000 * _LAST_FRAME_SECONDS]
        self._frames[0].save(path, save_all=True, append_images=self._frames[1:], duration=milliseconds, loop=0)

    def _surroundings(self, cycle: ReplayStep) -> list[Any]:
        axes, origin, radius = self._axes, np.array(cycle.pose[:YAW]), self._radius
        taken = cycle.world.may_be_occupied(self._cells + origin, cycle.now + max(HORIZONS)).reshape(_CELLS, _CELLS, 1)
        shade = (taken * 255 * np.array(to_rgba(_OCCUPIED))).astype(np.uint8)
        extent = -radius, radius, -radius, radius
        parts: list[Any] = [axes.imshow(shade, origin="lower", extent=extent, interpolation="nearest")]
        standing = [each for each in cycle.world.obstacles if not each.moves]
        tracks = [each.at(cycle.now) for each in cycle.world.obstacles if each.moves and each.pieces]
        for obstacles, color in ((standing, OBSTACLE), (tracks, MOVER)):
            outlines = PolyCollection(self._outlines(obstacles, origin), color=to_rgba(color, 0.55), linewidth=2.5)
            parts.append(axes.add_collection(outlines, autolim=False))
        for points in cycle.returns:
            parts += axes.plot(*(points[:: len(points) // _MOST_RETURNS + 1] - origin).T, **_RETURN)
        for points in cycle.surprises:
            parts += axes.plot(*(points - origin).T, **_SURPRISE)
        if tracks:
            arrows = np.array([(*(each.center - origin), *each.velocity) for each in tracks])
            parts.append(axes.quiver(*arrows.T, color=MOVER, angles="xy", scale_units="xy", scale=1.0, width=0.005))
        return parts

    def _outlines(self, obstacles: list[Obstacle], origin: Floats) -> list[Floats]:
        outlines = (piece.outline(16) - origin for each in obstacles for piece in each.pieces)
        return [each for each in outlines if each.min(axis=0).max() < self._radius > -each.max(axis=0).min()]

    def _robot(self, cycle: ReplayStep) -> list[Any]:
        axes, origin, verdict = self._axes, np.array(cycle.pose[:YAW]), cycle.verdict
        parts: list[Any] = [*axes.plot(*(self._trail - origin).T, color=FORWARD, linewidth=0.8)]
        if verdict.stop is not None:
            color, swept = BAD if verdict.reason else GOOD, self._covered(verdict.stop.states, origin)
            parts.append(fill(axes, [swept], facecolor=to_rgba(color, 0.4), edgecolor=color))
        body = self._covered(np.array([self._vehicle.to_rear_axle(cycle.pose)]), origin)
        parts.append(fill(axes, [body], facecolor="white", edgecolor=BAD if verdict.reason else FORWARD, linewidth=1.4))
        nose = (self._vehicle.body[:, 0].max() + self._vehicle.rear_axle_x + self._vehicle.footprint_radius) * np.exp(
            1j * cycle.pose[YAW]
        )
        return [*parts, *axes.plot([0.0, nose.real], [0.0, nose.imag], color=FORWARD, linewidth=1.4)]

    def _covered(self, poses: Floats, origin: Floats) -> Any:
        """What the body covers along closely spaced poses of the rear axle."""
        poses = np.vstack([poses, poses[-1]])
        turned = np.exp(1j * poses[:, YAW, None, None]) * (self._vehicle.parts @ (1.0, 1j))
        corners = np.stack([turned.real, turned.imag], axis=-1) + (poses[:, None, None, :YAW] - origin)
        hulls = shapely.convex_hull(shapely.multipoints(np.concatenate([corners[:-1], corners[1:]], axis=2)))
        return shapely.union_all(shapely.buffer(hulls, self._vehicle.footprint_radius))

    def _captions(self, cycle: ReplayStep) -> list[Any]:
        axes, reason = self._axes, cycle.verdict.reason
        clock = f"{cycle.elapsed:6.1f} s {cycle.verdict.speed:5.2f} m/s"
        status = f"Would brake: {printable(reason)[:75]}" if reason else ""
        return [
            axes.text(1.0, 1.053, clock, transform=axes.transAxes, ha="right", family="monospace"),
            axes.text(0.0, 1.015, status, transform=axes.transAxes, color=BAD),
        ]


def _legend() -> list[Any]:
    return [
        Line2D([], [], color=INK, marker=".", linestyle="", label="lidar returns"),
        Patch(color=to_rgba(OBSTACLE, 0.55), label="what stands"),
        Line2D([], [], color=MOVER, marker=">", label="track, and its way in 1 s"),
        Patch(color=_OCCUPIED, label=f"may be occupied in {max(HORIZONS):g} s"),
        Line2D([], [], **_SURPRISE, label="return found outside that"),
        Patch(facecolor="white", edgecolor=FORWARD, label="the robot"),
        Patch(facecolor=to_rgba(GOOD, 0.4), edgecolor=GOOD, label="its stop"),
        Patch(facecolor=to_rgba(BAD, 0.4), edgecolor=BAD, label="its stop, when braked"),
    ]
