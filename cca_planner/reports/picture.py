"""One picture of a run: the way from above, and speed, steering and clearance over time."""

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cca_planner.base.arrays import Floats
from cca_planner.formats.input_file import printable
from cca_planner.formats.scenario import Scenario
from cca_planner.geometry.obstacle import Obstacle, Piece, displacement
from cca_planner.reports import canvas as colors
from cca_planner.reports.canvas import Canvas, fill, house_style
from cca_planner.reports.knowledge import draw_knowledge
from cca_planner.reports.outcome import Outcome, subdivided
from cca_planner.scene.tracks import TrackedObstacle
from cca_planner.simulation.clearance import ClearanceMeter
from cca_planner.vehicle.model import SPEED, STEERING, YAW, X
from cca_planner.vehicle.trajectory import Trajectory

_WIDTH, _HEADER, _CHART_HEIGHT = 12.0, 0.95, 2.1  # inches
_LONGEST_STRIP = 7.0  # a view with a greater aspect is folded into rows
_MOST_SAMPLES, _MOST_LABELS = 3000, 8


def write_picture(path: Path, scenario: Scenario, outcome: Outcome) -> None:
    dense = _sampled(outcome.trajectory)
    clearances = ClearanceMeter(scenario.settings.vehicle, scenario.solids).along(dense.times, dense.states)
    with house_style():
        canvas = Canvas(scenario, dense)
        figure, views, charts = _lay_out(canvas)
        edges = np.linspace(canvas.low[X], canvas.high[X], len(views) + 1)
        for index, view in enumerate(views):
            keys = draw_knowledge(view, canvas, outcome.glimpses)
            canvas.draw_scene(view)
            _draw_way(view, canvas, dense, clearances)
            view.set_xlim(edges[index], edges[index + 1])
            if view is not views[-1]:
                view.set_xlabel("")
        _draw_charts(charts, scenario, dense, clearances)
        _draw_header(figure, canvas, outcome, keys)
        figure.savefig(path, dpi=130)


def _sampled(trajectory: Trajectory) -> Trajectory:
    """Knots close enough to draw, and few enough to draw quickly."""
    dense = subdivided(trajectory, max(trajectory.duration / 400, 0.05))
    rows = np.unique(np.linspace(0, len(dense.times) - 1, _MOST_SAMPLES).round().astype(int))
    return Trajectory(dense.times[rows], dense.states[rows], dense.inputs[rows[:-1]], dense.wheelbase)


def _lay_out(canvas: Canvas) -> tuple[Figure, list[Axes], list[Axes]]:
    """Charts go beside an upright view and below a wide one."""
    if canvas.aspect < 1.5:
        canvas.widen(max(canvas.aspect, 0.9))
        height = min(7.0, 7.6 / canvas.aspect)
        figure = Figure(figsize=(_WIDTH, height + 0.6 + _HEADER), layout="constrained")
        grid = figure.add_gridspec(3, 2, width_ratios=[height * canvas.aspect, 10.8 - height * canvas.aspect])
        views, charts = [figure.add_subplot(grid[:, 0])], [figure.add_subplot(grid[row, 1]) for row in range(3)]
    else:
        strips = min(math.ceil(math.sqrt(canvas.aspect / _LONGEST_STRIP)), 4)
        canvas.widen(float(np.clip(canvas.aspect / strips, 1.8, _LONGEST_STRIP)) * strips)
        height = (_WIDTH - 0.75) * strips / canvas.aspect
        figure = Figure(
            figsize=(_WIDTH, strips * (height + 0.35) + 0.2 + _CHART_HEIGHT + _HEADER), layout="constrained"
        )
        grid = figure.add_gridspec(strips + 1, 3, height_ratios=[height] * strips + [_CHART_HEIGHT - 0.75])
        views = [figure.add_subplot(grid[row, :]) for row in range(strips)]
        charts = [figure.add_subplot(grid[-1, column]) for column in range(3)]
    figure.set_layout_engine("constrained", rect=(0.004, 0, 0.99, 1 - _HEADER / figure.get_figheight()))
    return figure, views, charts


def _draw_way(axes: Axes, canvas: Canvas, way: Trajectory, clearances: Floats) -> None:
    states, speeds = way.states, way.states[:, SPEED]
    points = states[:, :YAW] - canvas.origin
    fill(axes, [canvas.swept(states)], facecolor=colors.SWEPT, edgecolor="none", alpha=0.65, zorder=2)
    travelled = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
    marks = np.linspace(0.0, travelled[-1], min(int(travelled[-1] / (1.4 * canvas.vehicle.length)), 80) + 2)
    moving = np.flatnonzero(np.abs(speeds) > 1e-6)
    cusps = moving[np.flatnonzero(np.diff(np.sign(speeds[moving])))]
    ghosts = canvas.bodies(states[np.union1d(np.searchsorted(travelled, marks[1:-1]), cusps)])
    fill(axes, ghosts, facecolor="none", edgecolor=colors.FORWARD, linewidth=0.6, alpha=0.45, zorder=4)
    gears = np.where(speeds[:-1] + speeds[1:] < 0.0, colors.REVERSE, colors.FORWARD)
    steps = list(np.stack([points[:-1], points[1:]], axis=1))
    axes.add_collection(LineCollection(steps, colors=gears.tolist(), linewidths=1.8, capstyle="round", zorder=8))
    canvas.draw_car(axes, states[0], colors.INK)
    canvas.draw_car(axes, states[-1], colors.FORWARD)
    gaps = [ClearanceMeter(canvas.vehicle, [mover]).along(way.times, way.states) for mover in canvas.movers]
    for rank, index in enumerate(np.argsort([each.min() for each in gaps]).tolist()):
        _draw_mover(axes, canvas, canvas.movers[index], way, int(gaps[index].argmin()), labelled=rank < _MOST_LABELS)
    if math.isfinite(clearances.min()):
        row = int(clearances.argmin())
        pieces = [canvas.piece(piece) for piece in _nearest_pieces(canvas.scenario, way, row)]
        lines = shapely.shortest_line(canvas.bodies(states[[row]]), pieces)
        spot = lines[shapely.length(lines).argmin()].centroid
        axes.plot(spot.x, spot.y, "o", color=colors.BAD, markersize=9, fillstyle="none", markeredgewidth=1.4, zorder=9)


def _nearest_pieces(scenario: Scenario, way: Trajectory, row: int) -> list[Piece]:
    """Those of the obstacle that is nearest to the robot at that row, as they lie then."""
    time = float(way.times[row])
    _, name = ClearanceMeter(scenario.settings.vehicle, scenario.solids).nearest(time, way.states[row])
    namesakes = [obstacle.at(time) for obstacle in scenario.solids if obstacle.name == name]
    return [piece for obstacle in namesakes for piece in obstacle.pieces]


def _course(mover: Obstacle, times: Floats) -> Floats:
    """Where its centre is at each of `times`."""
    if isinstance(mover, TrackedObstacle):
        return mover.center + mover.track.at(times)
    return mover.center + np.array([displacement(*mover.velocity, mover.yaw_rate, t) for t in times - mover.stamp])


def _draw_mover(axes: Axes, canvas: Canvas, mover: Obstacle, way: Trajectory, row: int, labelled: bool) -> None:
    """Its track, and both it and the robot at `row`, when they were nearest."""
    track = _course(mover, np.linspace(way.times[0], way.times[-1], 400)) - canvas.origin
    axes.plot(*track.T, color=colors.MOVER, linewidth=0.9, ls=(0, (1, 2.5)), alpha=1.0 if labelled else 0.3, zorder=4)
    time = float(way.times[row])
    region, body = canvas.region(mover.at(time)), canvas.bodies(way.states[[row]])[0]
    if not labelled:
        fill(axes, [region], facecolor=colors.MOVER, alpha=0.3, zorder=5)
        return
    fill(axes, [region], facecolor=colors.MOVER, edgecolor=colors.MOVER, alpha=0.85, zorder=5)
    fill(axes, [body], facecolor="none", edgecolor=colors.MOVER, linewidth=1.0, zorder=5)
    center, soon = _course(mover, np.array([time, time + 0.01])) - canvas.origin
    if step := math.dist(center, soon):
        radius = shapely.minimum_bounding_radius(region)
        tip = center + (soon - center) / step * (radius + 0.7 * canvas.vehicle.length)
        arrow = {"arrowstyle": "-|>", "color": colors.MOVER, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", tuple(tip), tuple(center), arrowprops=arrow, zorder=5).set_in_layout(False)
    above = center[1] >= body.centroid.y
    axes.annotate(
        f"{printable(mover.name)[:30]}, {way.times[row]:.1f} s",
        (center[X], region.bounds[3 if above else 1]),
        (6, 4 if above else -4),
        textcoords="offset points",
        verticalalignment="bottom" if above else "top",
        color=colors.MOVER,
        fontsize=8.5,
        zorder=10,
    ).set_in_layout(False)


def _draw_charts(charts: list[Axes], scenario: Scenario, way: Trajectory, clearances: Floats) -> None:
    vehicle, speeds = scenario.settings.vehicle, way.states[:, SPEED]
    speed, steering, clearance = charts
    reverse_limit = [-vehicle.max_reverse_speed] if speeds.min() < -1e-6 else []
    lock = vehicle.model.lock
    for axes, title, values, limits in (
        (speed, "Speed (m/s)", speeds, [vehicle.max_speed, *reverse_limit]),
        (steering, vehicle.model.TITLE, way.states[:, STEERING], [-lock, lock]),
        (clearance, "Clearance (m)", clearances, [scenario.settings.clearance]),
    ):
        axes.plot(way.times, values, color=colors.FORWARD, linewidth=1.5)
        for limit in limits:
            axes.axhline(limit, color=colors.MUTED, linewidth=0.9, linestyle="--")
        axes.set(title=title, xlabel="time (s)", xlim=(way.times[0], way.times[0] + max(way.duration, 0.1)))
    speed.plot(way.times, np.where(speeds < 0.0, speeds, math.nan), color=colors.REVERSE, linewidth=1.6)
    if math.isfinite(least := clearances.min()):
        clearance.plot(way.times[clearances.argmin()], least, "o", color=colors.BAD, fillstyle="none", clip_on=False)
        top = min(clearances.max(), max(vehicle.width, 4.0 * least))
        clearance.set_ylim(min(least, 0.0), 1.08 * max(top, scenario.settings.clearance, 1e-3))
    else:
        clearance.set_ylim(0.0, 1.0 + scenario.settings.clearance)
        clearance.text(0.5, 0.55, "no obstacles", color=colors.MUTED, ha="center", transform=clearance.transAxes)


def _draw_header(figure: Figure, canvas: Canvas, outcome: Outcome, more_keys: list[Any]) -> None:
    def below_top(inches: float) -> float:
        return 1.0 - inches / figure.get_figheight()

    arrived = outcome.status == "arrived"
    name = figure.text(0.012, below_top(0.36), printable(canvas.scenario.name)[:40], fontsize=15, weight="bold")
    verdict = "arrived" if arrived else textwrap.shorten(printable(f"{outcome.status}: {outcome.reason}"), 110)
    style: Any = {"color": colors.GOOD if arrived else colors.BAD, "fontsize": 11, "va": "bottom"}
    figure.axes[0].annotate(verdict, (1, 0), (10, 1), xycoords=name, textcoords="offset points", **style).set_in_layout(
        False
    )
    figure.text(0.012, below_top(0.6), outcome.figures(), color=colors.MUTED, fontsize=10)
    keys: list[Any] = [
        Patch(facecolor="white", edgecolor=colors.INK, label="start"),
        Patch(facecolor="none", edgecolor=colors.GOOD, linestyle="--", label="goal"),
        Patch(facecolor=colors.SWEPT, label="swept by the body"),
        Line2D([], [], color=colors.FORWARD, label="forward"),
    ]
    if canvas.scenario.path is not None:
        keys.append(Line2D([], [], color=colors.PATH, linewidth=3.5, alpha=0.7, label="path"))
    if outcome.trajectory.states[:, SPEED].min() < -1e-6:
        keys.append(Line2D([], [], color=colors.REVERSE, label="reverse"))
    if math.isfinite(outcome.min_clearance):
        keys.append(
            Line2D([], [], color=colors.BAD, marker="o", fillstyle="none", linestyle="", label="least clearance")
        )
    if canvas.movers:
        keys.append(Patch(facecolor=colors.MOVER, label="moving obstacle, when nearest to the robot"))
    keys += more_keys
    spacing: Any = (
        {"fontsize": 8, "handlelength": 1.2, "columnspacing": 1.0}
        if more_keys
        else {"fontsize": 9, "handlelength": 1.6}
    )
    anchor = (0.004, below_top(0.66))
    figure.legend(handles=keys, loc="upper left", bbox_to_anchor=anchor, ncols=len(keys), **spacing)
