"""OMPL's RRTConnect over Reeds-Shepp curves, as a peer for success and for the time to a first route.

    python -m benchmarks.ompl_peer path/to/tpcap

The peer checks poses a fiftieth of the car's length apart, and nothing between them, with Shapely from a Python
callback. So its times include that callback, and its routes are not proved clear. Needs `pip install ompl`.
"""

import argparse
import cmath
import importlib.util
import math
import time
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import shapely

from benchmarks.judge.oracle import obstacle_geometry
from benchmarks.judge.scene_file import Document, read_scene, with_defaults
from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.route.job import search_route

_CHECKS_PER_LENGTH = 50
# The peer samples the box around start and goal, widened by this many car lengths.
_BORDER = 2.0


class PeerResult(NamedTuple):
    solved: bool
    seconds: float
    #: Of the first route, not shortened.
    length: float = math.nan
    reversals: int = 0


def available() -> bool:
    return importlib.util.find_spec("ompl") is not None


def ompl_route(scene: Document, time_limit: float = 30.0, seed: int = 1) -> PeerResult:
    """One run among a scene's shapes, taken as static. OMPL heeds only the first seed that a process gives it."""
    from ompl import base, geometric, util

    util.setLogLevel(util.LogLevel.LOG_NONE)
    util.RNG.setSeed(seed)
    scene = with_defaults(scene)
    vehicle, origin = scene["vehicle"], complex(*scene["start"][:2])
    body = np.array(vehicle["footprint"]) @ np.array([1, 1j]) - vehicle["rear_axle_x"]
    size, standoff = float(np.ptp(body.real)), scene["clearance"] + vehicle["footprint_radius"]
    shapes = [obstacle_geometry(item, origin)[:2] for item in scene["obstacles"]]
    blocked = shapely.union_all([shape.buffer(radius + standoff) for shape, radius in shapes])
    shapely.prepare(blocked)

    def is_free(state: Any) -> bool:
        corners = complex(state.getX(), state.getY()) + cmath.exp(1j * state.getYaw()) * body
        return not shapely.intersects(blocked, shapely.polygons(corners.view(float).reshape(-1, 2)))

    space = base.ReedsSheppStateSpace(vehicle["wheelbase"] / math.tan(vehicle["max_steering_angle"]))
    ends, bounds = [], base.RealVectorBounds(2)
    for x, y, yaw in (scene["start"], scene["goal"]):
        axle = complex(x, y) - origin + vehicle["rear_axle_x"] * cmath.exp(1j * yaw)
        ends.append(space.allocState())
        ends[-1].setX(axle.real)
        ends[-1].setY(axle.imag)
        ends[-1].setYaw(math.remainder(yaw, math.tau))
    for axis, values in enumerate(([end.getX() for end in ends], [end.getY() for end in ends])):
        bounds.setLow(axis, min(values) - _BORDER * size)
        bounds.setHigh(axis, max(values) + _BORDER * size)
    space.setBounds(bounds)

    setup = geometric.SimpleSetup(space)
    setup.setStateValidityChecker(is_free)
    information = setup.getSpaceInformation()
    information.setStateValidityCheckingResolution(size / _CHECKS_PER_LENGTH / space.getMaximumExtent())
    setup.setStartAndGoalStates(*ends)
    setup.setPlanner(geometric.RRTConnect(information))
    began = time.perf_counter()
    setup.solve(time_limit)
    seconds = time.perf_counter() - began
    if not setup.haveExactSolutionPath():
        return PeerResult(False, seconds)
    path = setup.getSolutionPath()
    length = path.length()
    path.interpolate()
    poses = np.array([[state.getX(), state.getY(), state.getYaw()] for state in path.getStates()])
    ahead = np.diff(poses[:, 0]) * np.cos(poses[:-1, 2]) + np.diff(poses[:, 1]) * np.sin(poses[:-1, 2])
    return PeerResult(True, seconds, length, int(np.count_nonzero(np.diff(np.sign(ahead[ahead != 0.0])))))


def our_route(scene: Document) -> PeerResult:
    """`find_route` on the same scene, smoothing included."""
    scenario = scenario_from(scene)
    settings, field = scenario.settings, ObstacleField(scenario.obstacles)
    began = time.perf_counter()
    route = search_route(settings, field, scenario.start_state, scenario.goal).route
    seconds = time.perf_counter() - began
    return PeerResult(False, seconds) if route is None else PeerResult(True, seconds, route.length, route.reversals)


def main() -> None:
    parser = argparse.ArgumentParser(description="Compares the route search with OMPL's RRTConnect on TPCAP.")
    parser.add_argument("folder", type=Path, help="the folder of Case1.csv to Case20.csv")
    parser.add_argument("--time-limit", type=float, default=30.0, help="seconds for each of the peer's runs")
    options = parser.parse_args()
    paths = sorted(options.folder.glob("Case*.csv"), key=lambda path: (len(path.name), path.name))
    if not paths:
        parser.error(f"{options.folder} has no Case*.csv")
    if not available():
        parser.error("OMPL is missing: pip install ompl")
    scenes = [read_scene(path) for path in paths]
    our_route(scenes[0])  # loads the kernels
    searches = {
        "find_route": [our_route(scene) for scene in scenes],
        "RRTConnect": [ompl_route(scene, options.time_limit) for scene in scenes],
    }
    print("| Search | Solved | Median time, s | Worst time, s | Median length, m | Median reversals | Not solved |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for name, results in searches.items():
        solved, times = [result for result in results if result.solved], [result.seconds for result in results]
        length = median([result.length for result in solved] or [math.nan])
        reversals = median([result.reversals for result in solved] or [math.nan])
        failed = ", ".join(path.stem for path, result in zip(paths, results, strict=True) if not result.solved)
        figures = f"{median(times):.3f} | {max(times):.2f} | {length:.1f} | {reversals:g}"
        print(f"| {name} | {len(solved)} of {len(results)} | {figures} | {failed} |")


if __name__ == "__main__":
    main()
