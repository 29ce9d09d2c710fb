"""Small scenes, and a judge of routes that measures with Shapely."""

import cmath
import math

import numpy as np

from benchmarks.judge.oracle import World
from benchmarks.judge.scene_file import with_defaults
from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.field import ObstacleField
from cca_planner.search.finder import find_route

ROBOT = {
    "wheelbase": 1.0,
    "footprint": [[1.3, 0.4], [-0.3, 0.4], [-0.3, -0.4], [1.3, -0.4]],
    "max_speed": 2.0,
    "max_reverse_speed": 1.0,
    "max_steering_rate": 1.5,
}
MARGIN = 0.002


def box(left, right, bottom, top):
    return {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]}


def circle(x, y, radius):
    return {"circle": {"center": [float(x), float(y)], "radius": float(radius)}}


def room(gap, at=1.3, depth=0.2):
    """Walls around the origin, with one gap in that at x = 5."""
    walls = [box(-4, -3.8, -4, 4), box(-4, 5, 3.8, 4), box(-4, 5, -4, -3.8)]
    return [*walls, box(5, 5 + depth, -4, at - gap / 2), box(5, 5 + depth, at + gap / 2, 4)]


def slot(spare):
    """A kerb and two parked robots around the robot at the origin, `spare` longer than it and its clearance."""
    end = 0.1 + spare / 2
    return [box(-4, -0.3 - end, -0.4, 0.4), box(1.3 + end, 5, -0.4, 0.4), box(-4, 5, -0.8, -0.62)]


def scene(obstacles=(), start=(0, 0, 0), goal=(10, 0, 0), vehicle=None, **keys):
    document = {"vehicle": ROBOT | (vehicle or {}), "clearance": 0.1, "start": list(start), "goal": list(goal)}
    return with_defaults(document | {"obstacles": list(obstacles)} | keys)


def search(document, **options):
    scenario = scenario_from(document)
    settings = scenario.settings
    return find_route(
        settings.vehicle,
        ObstacleField(scenario.obstacles),
        scenario.start_state,
        settings.vehicle.to_rear_axle(scenario.goal),
        clearance=settings.clearance,
        margin=MARGIN,
        position_tolerance=settings.goal_tolerance.position,
        yaw_tolerance=settings.goal_tolerance.yaw,
        **options,
    )


def traced(document, route, samples=1500):
    """Positions of the base frame as complex numbers from the start, and yaws, integrated here from the arcs."""
    axle, yaw = document["vehicle"]["rear_axle_x"], document["start"][2]
    positions, yaws = [np.array([axle * cmath.exp(1j * yaw)])], [np.array([yaw])]
    for length, curvature in route.arcs:
        driven = np.linspace(0, length, int(samples * abs(length) / route.length) + 10)
        turned = curvature * driven
        chords = driven * np.sinc(turned / math.tau) * np.exp(1j * (yaws[-1][-1] + turned / 2))
        positions.append(positions[-1][-1] + chords)
        yaws.append(yaws[-1][-1] + turned)
    yaws = np.concatenate(yaws)
    return np.concatenate(positions) - axle * np.exp(1j * yaws), yaws


def distances(document, route):
    positions, yaws = traced(document, route)
    return World(document).distances(np.zeros(len(yaws)), positions, yaws)


def misses(document, route):
    """How far the route ends from the goal, in position and in yaw."""
    positions, yaws = traced(document, route, samples=0)
    goal = complex(*document["goal"][:2]) - complex(*document["start"][:2])
    return abs(positions[-1] - goal), abs(math.remainder(yaws[-1] - document["goal"][2], math.tau))


def checked_route(document, **options):
    """The route, having checked its clearance, its curvature and its end."""
    result = search(document, **options)
    assert result.route is not None, result.reason
    vehicle, tolerance = document["vehicle"], document["goal_tolerance"]
    assert distances(document, result.route).min() >= document["clearance"] + MARGIN - 1e-5
    assert np.all(np.abs(result.route.arcs[:, 1]) <= math.tan(vehicle["max_steering_angle"]) / vehicle["wheelbase"])
    position, yaw = misses(document, result.route)
    assert position <= 0.9 * tolerance["position"] and (yaw <= 0.9 * tolerance["yaw"] or tolerance["yaw"] >= math.pi)
    return result.route
