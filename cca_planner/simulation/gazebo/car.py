"""The robot's SDF model. Its frame is the base frame, on the ground."""

from xml.etree.ElementTree import Element

from cca_planner.simulation.gazebo import sdf
from cca_planner.simulation.gazebo.bodywork import body_looks, body_parts, wheel_looks
from cca_planner.simulation.gazebo.chassis import GRAVITY, Chassis, Wheel
from cca_planner.simulation.gazebo.sdf import add
from cca_planner.vehicle.model import Pose

ODOMETRY_FRAME, BASE_FRAME = "odom", "base_link"

_ODOMETRY_FREQUENCY = 50.0
_WHEEL_SHARE_OF_MASS = 0.015


def car_model(chassis: Chassis, pose: Pose) -> Element:
    """At rest at `pose`. Its body collides with the shape of the footprint."""
    model = Element("model", name="car")
    x, y, yaw = pose
    add(model, "pose", (x, y, 0, 0, 0, yaw))
    _add_body(model, chassis)
    for wheel in chassis.wheels:
        _add_wheel(model, chassis, wheel)
    chassis.add_drive(model)
    add_publishers(model)
    return model


def add_publishers(model: Element) -> None:
    """Of its true pose and its joints."""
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


def _add_body(model: Element, chassis: Chassis) -> None:
    vehicle, radius, (ahead, height) = chassis.vehicle, chassis.wheel_radius, chassis.mass_centre
    link = add(model, "link", name=BASE_FRAME)
    sprung_mass = chassis.mass * (1.0 - 5.0 * _WHEEL_SHARE_OF_MASS)
    size = (0.9 * vehicle.length, 0.9 * vehicle.width, 3.0 * radius)
    sdf.add_inertia(link, sprung_mass, size, (vehicle.rear_axle_x + ahead, 0.0, height))
    for number, part in enumerate(body_parts(vehicle)):
        sdf.add_collision(link, f"body_{number}", sdf.prism(part, 0.9 * radius, 2.7 * radius), sdf.BODY)
    for number, x in enumerate(chassis.casters):
        ball = sdf.solid("sphere", (vehicle.rear_axle_x + x, 0, 0.5 * radius, 0, 0, 0), radius=0.5 * radius)
        sdf.add_collision(link, f"caster_{number}", ball, sdf.TYRES_AND_GROUND, friction=0.0)
    for name, look in body_looks(chassis).items():
        sdf.add_visual(link, name, *look)


def _add_wheel(model: Element, chassis: Chassis, wheel: Wheel) -> None:
    radius, mass = chassis.wheel_radius, _WHEEL_SHARE_OF_MASS * chassis.mass
    hub = (chassis.vehicle.rear_axle_x + wheel.x, wheel.y, radius, 0, 0, 0)
    carrier = _add_knuckle(model, chassis, wheel, hub) if wheel.steers else BASE_FRAME

    link = add(model, "link", name=f"{wheel.name}_wheel")
    add(link, "pose", hub)
    sdf.add_inertia(link, mass, (1.7 * radius, 0.7 * radius, 1.7 * radius))
    # A sphere touches the ground at one point; a cylinder's two would resist steering and chatter.
    sdf.add_collision(link, "tyre", sdf.solid("sphere", radius=radius), sdf.TYRES_AND_GROUND, chassis.grip)
    for name, look in wheel_looks(chassis).items():
        sdf.add_visual(link, name, *look)
    _add_hinge(model, wheel.axle_joint, carrier, f"{wheel.name}_wheel", (0, 1, 0))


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
    return name


def _add_hinge(model: Element, name: str, parent: str, child: str, axis: tuple[int, int, int]) -> Element:
    joint = add(model, "joint", name=name, type="revolute")
    add(joint, "parent", parent)
    add(joint, "child", child)
    add(joint, "axis/xyz", axis)
    return joint
