"""The car's SDF model. Its frame is the base frame, on the ground."""

import math
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np

from cca_planner.geometry.obstacle import Piece
from cca_planner.geometry.polygons import convex_hull
from cca_planner.simulation.gazebo import sdf
from cca_planner.simulation.gazebo.chassis import GRAVITY, Chassis, Wheel
from cca_planner.simulation.gazebo.sdf import add
from cca_planner.vehicle.model import Pose, Vehicle, X, Y

ODOMETRY_FRAME, BASE_FRAME = "odom", "base_link"

_ODOMETRY_FREQUENCY = 50.0
_WHEEL_SHARE_OF_MASS = 0.015
_PAINT, _GLASS, _RUBBER = (0.1, 0.35, 0.8), (0.08, 0.1, 0.14), (0.04, 0.04, 0.04)
_METAL, _HEADLIGHT, _TAIL_LIGHT = (0.75, 0.75, 0.78), (1.0, 0.97, 0.8), (0.85, 0.05, 0.05)


def car_model(vehicle: Vehicle, pose: Pose) -> Element:
    """A car at rest at `pose`, whose body collides with the shape of the footprint.

    Each joint has its own controller. Gazebo's AckermannSteering cannot steer at rest, and has another lock and lag
    than it is given.
    """
    chassis = Chassis(vehicle)
    model = Element("model", name="car")
    x, y, yaw = pose
    add(model, "pose", (x, y, 0, 0, 0, yaw))
    _add_body(model, chassis)
    for wheel in chassis.wheels:
        _add_wheel(model, chassis, wheel)
    sdf.add_system(
        model,
        "OdometryPublisher",
        odom_frame=ODOMETRY_FRAME,
        robot_base_frame=BASE_FRAME,
        odom_publish_frequency=_ODOMETRY_FREQUENCY,
        odom_topic="/car/odometry",
        tf_topic="/car/tf",
    )
    sdf.add_system(model, "JointStatePublisher", topic="/car/joint_states", update_rate=_ODOMETRY_FREQUENCY)
    return model


def _add_body(model: Element, chassis: Chassis) -> None:
    vehicle, radius = chassis.vehicle, chassis.wheel_radius
    link = add(model, "link", name=BASE_FRAME)
    sprung_mass = chassis.mass * (1.0 - 5.0 * _WHEEL_SHARE_OF_MASS)
    centre = (vehicle.rear_axle_x + 0.5 * vehicle.wheelbase, 0.0, chassis.mass_height)
    sdf.add_inertia(link, sprung_mass, (0.9 * vehicle.length, 0.9 * vehicle.width, 3.0 * radius), centre)

    corners = vehicle.body + np.array([vehicle.rear_axle_x, 0.0])
    outline = Piece(corners, vehicle.footprint_radius)
    sill, belt, roof = 0.9 * radius, 2.7 * radius, 4.2 * radius
    for number, part in enumerate(vehicle.parts + np.array([vehicle.rear_axle_x, 0.0])):
        name, piece = f"body{number or ''}", Piece(convex_hull(part), vehicle.footprint_radius)
        sdf.add_collision(link, name, sdf.prism(piece, sill, belt), sdf.BODY)
        sdf.add_visual(link, name, sdf.prism(piece, sill, belt), _PAINT)

    rim = outline.outline()
    rear, front, middle = rim[:, X].min(), rim[:, X].max(), 0.5 * (rim[:, Y].min() + rim[:, Y].max())
    cabin_centre = (rear + 0.42 * vehicle.length, middle)
    cabin = Piece((rim - cabin_centre) * (0.5, 0.85) + cabin_centre)
    sdf.add_visual(link, "windows", sdf.prism(cabin, belt, roof), _GLASS)
    sdf.add_visual(link, "roof", sdf.prism(cabin, roof, roof + 0.15 * radius), _PAINT)
    lamp_size = (0.1 * radius, 0.18 * vehicle.width, 0.4 * radius)
    for end, lamp_x, colour in (("head", front, _HEADLIGHT), ("tail", rear, _TAIL_LIGHT)):
        for side, offset in (("left", 0.33), ("right", -0.33)):
            lamp = sdf.solid("box", (lamp_x, middle + offset * vehicle.width, 2.1 * radius, 0, 0, 0), size=lamp_size)
            sdf.add_visual(link, f"{side}_{end}_light", lamp, colour)


def _add_wheel(model: Element, chassis: Chassis, wheel: Wheel) -> None:
    radius, mass = chassis.wheel_radius, _WHEEL_SHARE_OF_MASS * chassis.mass
    hub = (chassis.vehicle.rear_axle_x + wheel.x, wheel.y, radius, 0, 0, 0)
    carrier = _add_knuckle(model, chassis, wheel, hub) if wheel.steers else BASE_FRAME

    link = add(model, "link", name=f"{wheel.name}_wheel")
    add(link, "pose", hub)
    sdf.add_inertia(link, mass, (1.7 * radius, 0.7 * radius, 1.7 * radius))
    # A sphere touches the ground at one point; a cylinder's two would resist steering and chatter.
    sdf.add_collision(link, "tyre", sdf.solid("sphere", radius=radius), sdf.TYRES_AND_GROUND, chassis.grip)
    on_edge = (0, 0, 0, 0.5 * math.pi, 0, 0)
    sdf.add_visual(link, "tyre", sdf.solid("cylinder", on_edge, radius=radius, length=0.7 * radius), _RUBBER)
    sdf.add_visual(link, "rim", sdf.solid("cylinder", on_edge, radius=0.6 * radius, length=0.74 * radius), _METAL)

    _add_hinge(model, wheel.axle_joint, carrier, f"{wheel.name}_wheel", (0, 1, 0))
    sdf.add_system(model, "JointController", joint_name=wheel.axle_joint, topic=f"/car/{wheel.axle_joint}")


def _add_knuckle(model: Element, chassis: Chassis, wheel: Wheel, hub: tuple[float, ...]) -> str:
    name, vehicle = f"{wheel.name}_knuckle", chassis.vehicle
    link = add(model, "link", name=name)
    add(link, "pose", hub)
    sdf.add_inertia(link, 0.5 * _WHEEL_SHARE_OF_MASS * chassis.mass, (chassis.wheel_radius,) * 3)

    joint = _add_hinge(model, wheel.steering_joint, BASE_FRAME, name, (0, 0, 1))
    # The stops lie beyond full lock, because a driven joint that reaches one sticks to it.
    add(joint, "axis/limit/lower", wheel.angle(-vehicle.max_curvature) - 0.05)
    add(joint, "axis/limit/upper", wheel.angle(vehicle.max_curvature) + 0.05)
    add(joint, "axis/limit/effort", chassis.grip * chassis.mass * GRAVITY * chassis.wheel_radius)
    sdf.add_system(
        model,
        "JointPositionController",
        joint_name=wheel.steering_joint,
        topic=f"/car/{wheel.steering_joint}",
        use_velocity_commands=True,
        cmd_max=_fastest_turn(chassis),
    )
    return name


def _fastest_turn(chassis: Chassis) -> float:
    """The inner wheel's top steering rate, with room to catch up."""
    vehicle = chassis.vehicle
    angles = [vehicle.max_steering_angle * step / 20 for step in range(21)]
    inner = [chassis.wheels[0].angle(math.tan(angle) / vehicle.wheelbase) for angle in angles]
    ratio = max(after - before for before, after in pairwise(inner)) / angles[1]
    return 1.25 * ratio * vehicle.max_steering_rate


def _add_hinge(model: Element, name: str, parent: str, child: str, axis: tuple[int, int, int]) -> Element:
    joint = add(model, "joint", name=name, type="revolute")
    add(joint, "parent", parent)
    add(joint, "child", child)
    add(joint, "axis/xyz", axis)
    return joint
