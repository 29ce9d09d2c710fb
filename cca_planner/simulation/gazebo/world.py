"""A scenario as a Gazebo world, whose frame is the scenario's."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.formats.scenario import Scenario
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.scene.tracks import TrackedObstacle
from cca_planner.simulation.gazebo import sdf
from cca_planner.simulation.gazebo.car import ODOMETRY_FRAME, car_model
from cca_planner.simulation.gazebo.chassis import GRAVITY, Chassis, chassis_of
from cca_planner.simulation.gazebo.own_model import OwnModel
from cca_planner.simulation.gazebo.sdf import add

PHYSICS_STEP = 0.005
#: Metres from the origin. Gazebo draws in float32, and polygon messages are as coarse: 1 mm here.
FARTHEST = 10_000.0
MOST_PIECES, MOST_MOVERS = 10_000, 100
#: In m/s. A faster track is a jump, on which a solid would sweep the robot away.
FASTEST_TRACK = 50.0

_GROUND_MARGIN = 500.0
_TRAFFIC_FREQUENCY = 20.0
_ASPHALT, _CONCRETE, _TRAFFIC, _GOAL = (0.33, 0.34, 0.36), (0.78, 0.76, 0.7), (0.95, 0.5, 0.1), (0.2, 0.65, 0.3)


def mover_name(index: int) -> str:
    """The model, and the frame, of the moving obstacle at that place in the scenario's obstacles."""
    return f"obstacle_{index}"


def tracked_movers(obstacles: Sequence[Obstacle]) -> dict[str, TrackedObstacle]:
    return {mover_name(index): each for index, each in enumerate(obstacles) if isinstance(each, TrackedObstacle)}


def world_sdf(scenario: Scenario, real_time_factor: float = 1.0, model: OwnModel | None = None) -> str:
    """The text of a world that needs no file but `model`, or ValueError.

    The car starts at rest, and obstacles with a velocity wait for a message on the Gazebo topic /traffic/start.
    """
    if not 0.0 < real_time_factor <= 100.0:
        raise ValueError(f"real_time_factor must be above 0 and at most 100, not {real_time_factor:g}")
    _check_size(scenario)
    root = Element("sdf", version="1.9")
    world = add(root, "world", name="scenario")
    physics = add(world, "physics", name="default", type="dart")
    add(physics, "max_step_size", PHYSICS_STEP)
    add(physics, "real_time_factor", real_time_factor)
    add(world, "gravity", (0, 0, -GRAVITY))
    sdf.add_system(world, "Physics")
    sdf.add_system(world, "SceneBroadcaster")
    _add_daylight(world)

    chassis = chassis_of(scenario.settings.vehicle)
    height = 4.0 * chassis.wheel_radius
    _add_ground(world, scenario, chassis)
    standing = [piece for obstacle in scenario.obstacles if not obstacle.moves for piece in obstacle.pieces]
    if standing:
        _add_pieces(_add_static(world, "obstacles"), standing, height, sdf.STANDING_OBSTACLES, _CONCRETE)
    _add_traffic(world, scenario, height)
    world.append(model.included(scenario.start) if model else car_model(chassis, scenario.start))
    indent(root)
    return tostring(root, encoding="unicode", xml_declaration=True)


def _points(scenario: Scenario) -> Floats:
    vertices = [piece.vertices for obstacle in scenario.obstacles for piece in obstacle.pieces]
    return np.concatenate([np.array([scenario.start, scenario.goal])[:, :2], *vertices])


def _check_size(scenario: Scenario) -> None:
    speeds = [mover.track.top_speed for mover in tracked_movers(scenario.obstacles).values()]
    for amount, most, what in (
        (float(np.abs(_points(scenario)).max()), FARTHEST, "m between the origin and its farthest point"),
        (sum(len(obstacle.pieces) for obstacle in scenario.obstacles), MOST_PIECES, "convex pieces"),
        (sum(obstacle.moves for obstacle in scenario.obstacles), MOST_MOVERS, "moving obstacles"),
        (max(speeds, default=0.0), FASTEST_TRACK, "m/s on its fastest track"),
    ):
        if amount > most:
            raise ValueError(f"scenario {scenario.name} has {amount:,.0f} {what}; for Gazebo the limit is {most:,.0f}")


def _add_daylight(world: Element) -> None:
    add(world, "scene/ambient", (0.6, 0.6, 0.6, 1))
    add(world, "scene/background", (0.7, 0.82, 0.95, 1))
    sun = add(world, "light", name="sun", type="directional")
    add(sun, "cast_shadows", True)
    add(sun, "pose", (0, 0, 50, 0, 0, 0))
    add(sun, "diffuse", (0.8, 0.8, 0.8, 1))
    add(sun, "direction", (-0.4, 0.3, -0.9))


def _add_static(world: Element, name: str) -> Element:
    model = add(world, "model", name=name)
    add(model, "static", True)
    return add(model, "link", name="link")


def _add_ground(world: Element, scenario: Scenario, chassis: Chassis) -> None:
    points, vehicle = _points(scenario), chassis.vehicle
    low, high = points.min(axis=0) - _GROUND_MARGIN, points.max(axis=0) + _GROUND_MARGIN
    link = _add_static(world, "ground")
    slab = sdf.solid("box", (*(0.5 * (low + high)), -0.5, 0, 0, 0), size=(*(high - low), 1.0))
    sdf.add_collision(link, "ground", slab, sdf.TYRES_AND_GROUND, chassis.grip)
    sdf.add_visual(link, "ground", slab, _ASPHALT)
    x, y, yaw = vehicle.to_rear_axle(scenario.goal)
    bay = Piece(vehicle.body, vehicle.footprint_radius).moved(yaw, np.zeros(2), np.array([x, y]))
    sdf.add_visual(link, "goal", sdf.prism(bay, 0.0, 0.02 * chassis.wheel_radius), _GOAL)


def _add_pieces(link: Element, pieces: Iterable[Piece], height: float, mask: int, colour: sdf.Colour) -> None:
    for number, piece in enumerate(pieces):
        shape = sdf.prism(piece, 0.0, height)
        sdf.add_collision(link, f"piece_{number}", shape, mask)
        sdf.add_visual(link, f"piece_{number}", shape, colour)


def _add_traffic(world: Element, scenario: Scenario, height: float) -> None:
    movers = {mover_name(index): each for index, each in enumerate(scenario.obstacles) if each.moves}
    for number, (name, obstacle) in enumerate(movers.items()):
        # As in the scenario, they pass through walls and each other, as far as the mask's 14 spare bits go.
        _add_mover(world, name, obstacle, height, mask=0x0004 << number % 14)
    steady = {name: each for name, each in movers.items() if not isinstance(each, TrackedObstacle)}
    if not steady:
        return
    starter = sdf.add_system(world, "TriggeredPublisher")
    add(starter, "input", type="gz.msgs.Double", topic="/traffic/start")
    for name, obstacle in steady.items():
        (along, across), turn = obstacle.velocity, obstacle.yaw_rate
        twist = f"linear: {{x: {along:.12g}, y: {across:.12g}}}, angular: {{z: {turn:.12g}}}"
        add(starter, "output", twist, type="gz.msgs.Twist", topic=f"/model/{name}/cmd_vel")


def _add_mover(world: Element, name: str, obstacle: Obstacle, height: float, mask: int) -> None:
    """Its frame is at the pivot and starts unturned, so its velocity in that frame never changes."""
    model = add(world, "model", name=name)
    add(model, "pose", (*obstacle.center, 0, 0, 0, 0))
    link = add(model, "link", name="link")
    add(link, "gravity", False)
    sdf.add_inertia(link, 1e5, (1.0, 1.0, 1.0))
    pieces = [piece.moved(0.0, obstacle.center, -obstacle.center) for piece in obstacle.pieces]
    _add_pieces(link, pieces, height, mask, _TRAFFIC)
    sdf.add_system(model, "VelocityControl")
    sdf.add_system(
        model,
        "OdometryPublisher",
        odom_frame=ODOMETRY_FRAME,
        robot_base_frame=name,
        odom_publish_frequency=_TRAFFIC_FREQUENCY,
        odom_topic="/traffic/odometry",
    )
