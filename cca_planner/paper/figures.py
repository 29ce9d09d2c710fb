"""The paper's two figures, with the refined method beside them, and the dense replay that they show."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from cca_planner.base.arrays import Floats
from cca_planner.geometry.distance import signed_distance
from cca_planner.geometry.obstacle import rotation
from cca_planner.geometry.shapes import Polytope
from cca_planner.paper.problem import BODY, METHODS, OBSTACLES, STEP, WHEELBASE, Solution
from cca_planner.reports.canvas import BAD, FORWARD, GOOD, INK, OBSTACLE, SWEPT, house_style
from cca_planner.vehicle.model import YAW
from cca_planner.vehicle.sweep import bicycle_sweep
from cca_planner.vehicle.trajectory import Trajectory

_SAMPLES_AN_INTERVAL = 400
_DRAWING_ERROR = 0.005
_LEGEND = [
    Patch(facecolor=SWEPT, label="true swept volume"),
    Line2D([], [], color=INK, linewidth=0.8, label="the car at the knots"),
    Line2D([], [], color=FORWARD, linewidth=1.2, label="outer approximation: hull ⊕ ball(r)"),
]


def _corners(states: Any) -> Floats:
    return np.array([BODY.vertices @ rotation(state[YAW]).T + state[:YAW] for state in states])


def _replayed(trajectory: Trajectory, samples: int = _SAMPLES_AN_INTERVAL) -> Floats:
    """The body's corners at dense times."""
    times = np.linspace(trajectory.times[0], trajectory.times[-1], samples * len(trajectory.inputs) + 1)
    return _corners(map(trajectory.state_at, times))


def _hulls(corners: Any) -> Any:
    return shapely.convex_hull(shapely.multipoints(corners))


def closest_approach(trajectory: Trajectory, obstacle: Polytope) -> float:
    """The least signed distance in a dense replay: negative by the deepest overlap."""
    corners = _replayed(trajectory)
    distances = shapely.distance(_hulls(corners), _hulls(obstacle.vertices))
    depths = [signed_distance(Polytope(placed), obstacle).distance for placed in corners[distances == 0.0]]
    return float(min([distances.min(), *depths]))


def _outer(trajectory: Trajectory, parts: int) -> tuple[Any, float]:
    """The union of the outer approximations, and their largest radius."""
    areas, radii = [], []
    for state, inputs, (begin, end) in zip(
        trajectory.states, trajectory.inputs, pairwise(trajectory.times), strict=False
    ):
        corners = _corners(map(trajectory.state_at, np.linspace(begin, end, parts + 1)))
        sweep = bicycle_sweep(BODY, state, inputs, STEP, WHEELBASE, parts=parts, gear=1)
        for pair, radius in zip(pairwise(corners), sweep.radii, strict=True):
            areas.append(_hulls(np.vstack(pair)).buffer(radius))
            radii.append(radius)
    return shapely.union_all(areas).simplify(_DRAWING_ERROR), max(radii)


def _true_sweep(trajectory: Trajectory) -> Any:
    return shapely.union_all(_hulls(_replayed(trajectory, _SAMPLES_AN_INTERVAL // 2))).simplify(_DRAWING_ERROR)


def _fill(axes: Axes, area: Any, **style: Any) -> None:
    for polygon in shapely.get_parts(area):
        if polygon.geom_type == "Polygon" and not polygon.is_empty:
            # Unlike add_patch, this does not walk every vertex to widen the view.
            axes.add_artist(Polygon(shapely.get_coordinates(polygon.exterior), **style))


def _draw(axes: Axes, trajectory: Trajectory, swept: Any, outer: Any) -> None:
    _fill(axes, swept, facecolor=SWEPT, linewidth=0)
    _fill(axes, _hulls(_corners(trajectory.states)), fill=False, edgecolor=INK, linewidth=0.8)
    _fill(axes, outer, fill=False, edgecolor=FORWARD, linewidth=1.2)
    axes.set_aspect("equal")


def _legend_below(figure: Figure, handles: list[Any]) -> None:
    """Matplotlib 3.6 makes no room for a figure's legend by itself."""
    share = 0.4 / figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0.0, share, 1.0, 1.0 - share))
    figure.legend(handles=handles, loc="lower center", ncols=len(handles))


def write_swept_volume(path: Path) -> None:
    """One interval of the paper's length: a gentle turn, a hard one, and the hard one in parts."""
    cases = [("Gentle turn", 0.06, 1), ("Hard turn", 0.35, 1), ("Hard turn, refined", 0.35, METHODS["refined"])]
    with house_style():
        figure = Figure(figsize=(13, 4.7), layout="constrained")
        for axes, (name, steering, parts) in zip(figure.subplots(1, 3, sharex=True, sharey=True), cases, strict=True):
            start, times = (0.0, 0.0, 0.0, 10.0, steering), np.array([0.0, STEP])
            trajectory = Trajectory.rolled_out(start, times, np.zeros((1, 2)), WHEELBASE)
            swept, (outer, radius) = _true_sweep(trajectory), _outer(trajectory, parts)
            _draw(axes, trajectory, swept, outer)
            axes.set_title(
                f"{name}: δ = {steering} rad, {parts} part{'s' * (parts > 1)}\n"
                f"r = {radius:.3f} m; area {outer.area / swept.area:.2f} times the true one"
            )
            axes.set(xlabel="x (m)", xlim=(-4.5, 11), ylim=(-3, 8.2))
        figure.axes[0].set_ylabel("y (m)")
        figure.suptitle(f"The swept volume and its outer approximation, over {STEP:.2f} s at 10 m/s")
        _legend_below(figure, _LEGEND)
        figure.savefig(path, dpi=130)


def write_comparison(
    path: Path, solutions: Mapping[tuple[str, str], Solution], approaches: Mapping[tuple[str, str], float]
) -> None:
    """A row for each obstacle and a column for each method. Both mappings are by (obstacle, method)."""
    with house_style():
        figure = Figure(figsize=(16, 7.6), layout="constrained")
        grid = figure.subplots(len(OBSTACLES), len(METHODS), sharex=True, sharey=True)
        for row, (name, obstacle) in zip(grid, OBSTACLES.items(), strict=True):
            row[0].set_ylabel("y (m)")
            for axes, (method, parts) in zip(row, METHODS.items(), strict=True):
                solution, approach = solutions[name, method], approaches[name, method]
                _draw_solution(axes, solution.trajectory, _hulls(obstacle.vertices), parts)
                verdict = f"clear by {approach:.3f} m" if approach > 0.0 else f"collides, {-approach:.2f} m deep"
                title = f"{name.replace('_', ' ').capitalize()}, {method}: {verdict}; cost {solution.cost:.3f}"
                axes.set_title(title, color=GOOD if approach > 0.0 else BAD)
        for axes in grid[-1]:
            axes.set_xlabel("x (m)")
        extra = [Patch(facecolor=OBSTACLE, label="obstacle"), Patch(facecolor=BAD, label="collision")]
        _legend_below(figure, [*_LEGEND, *extra])
        figure.suptitle("Discrete, continuous and refined collision avoidance, with the same 13 inputs")
        figure.savefig(path, dpi=130)


def _draw_solution(axes: Axes, trajectory: Trajectory, obstacle: Any, parts: int) -> None:
    """The whole motion, and a close-up of where it comes nearest the obstacle."""
    swept, outer = _true_sweep(trajectory), _outer(trajectory, parts)[0] if parts else shapely.Polygon()
    collision, close_up = swept & obstacle, axes.inset_axes((0.66, 0.02, 0.33, 0.33))
    for view in (axes, close_up):
        _fill(view, obstacle, facecolor=OBSTACLE, linewidth=0)
        _draw(view, trajectory, swept, outer)
        _fill(view, collision, color=BAD, linewidth=1.0)
    spots = shapely.shortest_line(obstacle, swept) if collision.is_empty else collision.representative_point()
    x, y = shapely.get_coordinates(spots)[0]
    axes.set(xlim=(-4, 104), ylim=(-12, 52))
    close_up.set(xlim=(x - 4, x + 4), ylim=(y - 2.4, y + 2.4), xticks=[], yticks=[])
    close_up.spines[:].set_color(INK)
    axes.indicate_inset_zoom(close_up, edgecolor=INK, linewidth=0.6)
