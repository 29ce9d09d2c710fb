"""The links and joints of any URDF: where they are, and how its wheels move as the robot drives."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring, tostring

import numpy as np
from scipy.spatial.transform import Rotation

from cca_planner.base.arrays import Floats
from cca_planner.simulation.gazebo.car import BASE_FRAME
from cca_planner.simulation.gazebo.chassis import Wheel, chassis_of
from cca_planner.simulation.gazebo.sdf import add, text_of
from cca_planner.simulation.gazebo.urdf import add_joint
from cca_planner.simulation.gazebo.xml_file import numbers
from cca_planner.vehicle.kinematics import yaw_rate
from cca_planner.vehicle.model import Vehicle

_ALIGNED = 0.9


class _Hinge(NamedTuple):
    place: Wheel
    #: +1 if its axis points left or up, and otherwise -1.
    sense: float
    radius: float


class Linkage:
    """Wheels are the continuous joints with a sideways axis. An upright joint steers if it carries a front wheel.

    All other joints stay at zero. A description that is no tree with a `base_link` at its root raises ValueError.
    """

    def __init__(self, description: str, vehicle: Vehicle) -> None:
        try:
            robot = fromstring(description)
        except ParseError as error:
            raise ValueError(f"it is not XML: {error}") from None
        self._vehicle, joints = vehicle, joints_by_child(robot)
        self._rolling: list[_Hinge] = []
        self._steering: list[_Hinge] = []
        moving = [each for each in joints.values() if each.get("type") in ("continuous", "revolute", "prismatic")]
        #: By joint, its angle or its travel.
        self.positions = {each.get("name", ""): 0.0 for each in moving if each.find("mimic") is None}
        for link in robot.findall("link"):
            chain = _chain(joints, link.get("name", ""))
            if chain and _end(chain[0], "parent") != BASE_FRAME:
                raise ValueError(f"its root must be {BASE_FRAME}")
            if chain and chain[-1].get("type") == "continuous":
                self._add_wheel(link, chain)

    def _add_wheel(self, link: Element, chain: list[Element]) -> None:
        sizes = [each.get("radius", "") for each in link.iter() if each.tag in ("cylinder", "sphere")]
        radius = max([numbers(size, 1)[0] for size in sizes], default=0.0) or chassis_of(self._vehicle).wheel_radius
        frame, steering = np.eye(4), []
        for joint in chain:
            frame = frame @ _origin(joint)
            axis = frame[:3, :3] @ numbers(_attribute(joint, "axis", "xyz", "1 0 0"), 3)
            place = Wheel(joint.get("name", ""), frame[0, 3] - self._vehicle.rear_axle_x, frame[1, 3])
            if place.name not in self.positions or joint.get("type") == "prismatic":
                continue
            if abs(axis[2]) > _ALIGNED and place.x > 0.5 * self._vehicle.model.wheelbase > 0.0:
                steering.append(_Hinge(place, math.copysign(1.0, axis[2]), radius))
            elif abs(axis[1]) > _ALIGNED and joint is chain[-1]:
                self._rolling.append(_Hinge(place, math.copysign(1.0, axis[1]), radius))
                self._steering += steering[-1:]

    def drive(self, speed: float, steering: float, duration: float) -> None:
        model = self._vehicle.model
        turning = yaw_rate(speed, steering, model.wheelbase)
        for wheel, sense, radius in self._rolling:
            along = speed - turning * wheel.y
            rolled = math.copysign(math.hypot(along, turning * wheel.x), along) * duration / radius
            self.positions[wheel.name] = math.remainder(self.positions[wheel.name] + sense * rolled, math.tau)
        for wheel, sense, _ in self._steering:
            self.positions[wheel.name] = sense * wheel.angle(math.tan(steering) / model.wheelbase)


def rooted_at_base(robot: Element) -> str:
    """The URDF with `base_link` as its root, since a simulator gives that frame its one parent. Or ValueError."""
    links = [link.get("name", "") for link in robot.findall("link")]
    joints = joints_by_child(robot)
    if BASE_FRAME not in links:
        root = next(link for link in links if link not in joints)
        add(robot, "link", name=BASE_FRAME)
        add_joint(robot, f"{BASE_FRAME}_to_root", "fixed", BASE_FRAME, root)
    for joint in _chain(joints, BASE_FRAME):
        if joint.get("type") != "fixed":
            raise ValueError(f"the joint {joint.get('name')!r} is above {BASE_FRAME}, and so must be fixed")
        back, parent, child = np.linalg.inv(_origin(joint)), _end(joint, "parent"), _end(joint, "child")
        joint[:] = []
        add(joint, "parent", link=child)
        add(joint, "child", link=parent)
        add(joint, "origin", xyz=text_of(back[:3, 3]), rpy=text_of(Rotation.from_matrix(back[:3, :3]).as_euler("xyz")))
    return tostring(robot, encoding="unicode")


def joints_by_child(robot: Element) -> dict[str, Element]:
    """Raises ValueError unless it is a URDF whose links form one tree."""
    links = {link.get("name", "") for link in robot.findall("link")}
    if robot.tag != "robot" or not links:
        raise ValueError("it is not a URDF: there is no <robot> with a <link>")
    joints: dict[str, Element] = {}
    for joint in robot.findall("joint"):
        if not {_end(joint, "parent"), _end(joint, "child")} <= links:
            raise ValueError(f"the joint {joint.get('name')!r} names a link that is not there")
        if joints.setdefault(_end(joint, "child"), joint) is not joint:
            raise ValueError(f"the link {_end(joint, 'child')!r} has two parents")
    if len(links - joints.keys()) != 1:
        raise ValueError(f"its links must have one root, and have {len(links - joints.keys())}")
    return joints


def _chain(joints: dict[str, Element], link: str) -> list[Element]:
    """The joints from the root to the link."""
    chain: list[Element] = []
    while link in joints:
        if len(chain) == len(joints):
            raise ValueError(f"the link {link!r} is part of a loop")
        chain.insert(0, joints[link])
        link = _end(joints[link], "parent")
    return chain


def _end(joint: Element, tag: str) -> str:
    return _attribute(joint, tag, "link", "")


def _attribute(joint: Element, tag: str, name: str, default: str) -> str:
    element = joint.find(tag)
    return default if element is None else element.get(name, default)


def _origin(joint: Element) -> Floats:
    shift, turn = (numbers(_attribute(joint, "origin", name, "0 0 0"), 3) for name in ("xyz", "rpy"))
    frame = np.eye(4)
    frame[:3, :3], frame[:3, 3] = Rotation.from_euler("xyz", turn).as_matrix(), shift
    return frame
