"""A scenario seen from above: what pictures and animations have in common."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D
from shapely.geometry.polygon import orient

from cca_planner.base.arrays import Floats
from cca_planner.formats.occupancy_map import UNKNOWN
from cca_planner.formats.scenario import Scenario
from cca_planner.geometry.obstacle import Obstacle, Piece, rotation
from cca_planner.scene.tracks import Crowd, TrackedObstacle
from cca_planner.vehicle.model import YAW, X, Y
from cca_planner.vehicle.trajectory import Trajectory

INK, MUTED, PAPER, GRID = "#1f2937", "#6b7280", "#f8fafc", "#e5e7eb"
OBSTACLE, MOVER = "#64748b", "#9333ea"
FORWARD, REVERSE, SWEPT = "#2563eb", "#ea580c", "#bfdbfe"
PATH = "#f59e0b"
GOOD, BAD = "#15803d", "#dc2626"

_STYLE: Any = {
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,  # names come from users' files
    "axes.edgecolor": GRID,
    "axes.facecolor": PAPER,
    "axes.labelcolor": MUTED,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "grid.linewidth": 0.6,
    "xtick.color": GRID,
    "ytick.color": GRID,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "legend.frameon": False,
}
# Beyond this distance from the origin, axes are labelled from a round place near the start.
_FAR = 1e4


@contextmanager
def house_style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def fill(axes: Axes, regions: Sequence[Any], **style: Any) -> PathCollection:
    """Draws Shapely polygons, holes included."""
    outlines = [
        Outline.make_compound_path(
            *(Outline(np.asarray(ring.coords), closed=True) for ring in (part.exterior, *part.interiors))
        )
        for part in map(orient, shapely.get_parts(list(regions)))
        if not part.is_empty
    ]
    collection = PathCollection(outlines, **style)
    axes.add_collection(collection, autolim=False)
    return collection


class Canvas:
    """Draws in coordinates taken from `origin`, within a view that holds the whole trajectory and the goal."""

    def __init__(self, scenario: Scenario, trajectory: Trajectory) -> None:
        self.scenario, self.vehicle = scenario, scenario.settings.vehicle
        start = np.array(scenario.start[:YAW])
        self.origin: Floats = np.round(start, -2) if np.abs(start).max() > _FAR else np.zeros(2)
        self.goal = np.array(self.vehicle.to_rear_axle(scenario.goal))
        self.movers = [obstacle for obstacle in scenario.obstacles if obstacle.moves]
        corners = self._corners(np.vstack([trajectory.states[:, : YAW + 1], self.goal])).reshape(-1, 2)
        if scenario.path is not None:
            corners = np.vstack([corners, scenario.path[:, :YAW] - self.origin])
        low, high = corners.min(axis=0), corners.max(axis=0)
        border = max((1.7 if self.movers else 0.5) * self.vehicle.length, 0.025 * float((high - low).max()))
        self._thinnest = 0.001 * float((high - low).max())
        self._crowd = Crowd(self.movers)
        self._static = [self.region(obstacle) for obstacle in scenario.written if not obstacle.moves]
        # Show the obstacles around the way too, but not at the price of a tiny robot.
        reach = max(2.0 * self.vehicle.length, 0.25 * float((high - low).max()))
        around = shapely.clip_by_rect([*self._static, self._map_frame()], *(low - reach), *(high + reach))
        points = np.vstack([corners, shapely.get_coordinates(around)])
        self.low: Floats = np.minimum(low - border, points.min(axis=0) - 0.3 * border)
        self.high: Floats = np.maximum(high + border, points.max(axis=0) + 0.3 * border)

    @property
    def aspect(self) -> float:
        width, height = self.high - self.low
        return float(width / height)

    def widen(self, aspect: float) -> None:
        """Grows the view along one axis until it has this ratio of width to height."""
        size = self.high - self.low
        extra = 0.5 * (np.maximum(size, [size[Y] * aspect, size[X] / aspect]) - size)
        self.low, self.high = self.low - extra, self.high + extra

    def region(self, obstacle: Obstacle) -> Any:
        """The obstacle as a Shapely polygon; points and segments are given enough width to be seen."""
        return shapely.union_all([self.piece(piece) for piece in obstacle.pieces])

    def movers_at(self, time: float) -> list[Any]:
        """The regions of the movers at `time`, but for tracked ones that are out of view."""
        offsets, middle = self._crowd.offsets(np.array([time])), self.origin + 0.5 * (self.low + self.high)
        shown = np.flatnonzero(self._crowd.gaps(offsets, middle[None]) <= 0.5 * np.hypot(*(self.high - self.low)))
        tracked = [self._crowd.members[number].shifted(offsets[number, 0], time) for number in shown]
        steady = [mover.at(time) for mover in self.movers if not isinstance(mover, TrackedObstacle)]
        return [self.region(mover) for mover in steady + tracked]

    def bodies(self, poses: Floats) -> Any:
        """The robot's body at each row of rear-axle poses."""
        return self._grown(self._corners(poses))

    def swept(self, poses: Floats) -> Any:
        """All that the body covers along closely spaced poses."""
        corners = self._corners(np.vstack([poses, poses[-1]]))
        return shapely.union_all(self._grown(np.concatenate([corners[:-1], corners[1:]], axis=2)))

    def draw_scene(self, axes: Axes) -> None:
        """The map, the static obstacles, the path and the goal."""
        if (grid := self.scenario.map) is not None:
            rows, columns = grid.cells.shape
            place = Affine2D().scale(grid.resolution).rotate(grid.origin[YAW])
            axes.imshow(
                np.where(grid.occupied, np.uint8(2), grid.cells == UNKNOWN),
                cmap=ListedColormap([(1, 1, 1, 0), GRID, OBSTACLE]),
                vmin=0,
                vmax=2,
                origin="lower",
                extent=(0, columns, 0, rows),
                transform=place.translate(*(grid.origin[:YAW] - self.origin)) + axes.transData,
                zorder=1,
            )
        fill(axes, self._static, facecolor=OBSTACLE, edgecolor=OBSTACLE, linewidth=0.6, zorder=3)
        if (path := self.scenario.path) is not None:
            axes.plot(*(path[:, :YAW] - self.origin).T, color=PATH, linewidth=3.5, alpha=0.7, zorder=4.5)
        self.draw_car(axes, self.goal, GOOD, facecolor="none", linestyle=(0, (3, 1.5)), zorder=7)
        axes.set(xlim=(self.low[X], self.high[X]), ylim=(self.low[Y], self.high[Y]), aspect="equal")
        axes.set_xlabel(_axis_label("x", self.origin[X]))
        axes.set_ylabel(_axis_label("y", self.origin[Y]))

    def draw_car(self, axes: Axes, pose: Floats, color: str, **style: Any) -> list[Any]:
        """The body, with a chevron that points forward."""
        style = {"facecolor": "white", "edgecolor": color, "linewidth": 1.4, "zorder": 6} | style
        size = min(0.28 * self.vehicle.width, 0.2 * self.vehicle.length)
        nose = self.vehicle.body[:, X].max() + self.vehicle.footprint_radius - 0.2 * self.vehicle.length
        chevron = complex(*(pose[:YAW] - self.origin)) + np.exp(1j * pose[YAW]) * (
            nose + size * np.array([-1 + 1j, 0, -1 - 1j])
        )
        lines = axes.plot(chevron.real, chevron.imag, color=color, linewidth=1.2, zorder=7.5)
        return [fill(axes, self.bodies(pose[None]), **style), *lines]

    def _corners(self, poses: Floats) -> Floats:
        """(poses, parts, n, 2)"""
        turned = np.exp(1j * poses[:, YAW, None, None]) * (self.vehicle.parts @ (1.0, 1j))
        return np.stack([turned.real, turned.imag], axis=-1) + (poses[:, None, None, :YAW] - self.origin)

    def _grown(self, corners: Floats) -> Any:
        hulls = shapely.union_all(shapely.convex_hull(shapely.multipoints(corners)), axis=1)
        return shapely.buffer(hulls, self.vehicle.footprint_radius) if self.vehicle.footprint_radius else hulls

    def piece(self, piece: Piece) -> Any:
        hull = shapely.MultiPoint(piece.outline(96) - self.origin).convex_hull
        return hull if hull.area else hull.buffer(self._thinnest * (1 if hull.length else 3))

    def _map_frame(self) -> Any:
        if (grid := self.scenario.map) is None:
            return None
        rows, columns = grid.cells.shape
        corners = grid.resolution * np.array([[0, 0], [columns, 0], [columns, rows], [0, rows]])
        return shapely.Polygon(corners @ rotation(grid.origin[YAW]).T + (grid.origin[:YAW] - self.origin))


def _axis_label(name: str, offset: float) -> str:
    return f"{name} {'−' if offset > 0 else '+'} {abs(offset):,.0f} (m)" if offset else f"{name} (m)"
