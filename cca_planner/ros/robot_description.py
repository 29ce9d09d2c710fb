"""The URDF that a launch publishes."""

from pathlib import Path
from xml.etree.ElementTree import tostring

from cca_planner.simulation.gazebo.linkage import Linkage, joints_by_child, rooted_at_base
from cca_planner.simulation.gazebo.xml_file import read_xml
from cca_planner.vehicle.model import Vehicle


def own_description(path: Path, simulated: Vehicle | None) -> str:
    """A user's file, made to fit the simulator's frames if there is a `simulated` vehicle. Or ValueError."""
    robot = read_xml("urdf", path)
    try:
        joints_by_child(robot)
        if simulated is None:
            return tostring(robot, encoding="unicode")
        description = rooted_at_base(robot)
        Linkage(description, simulated)
    except ValueError as error:
        raise ValueError(f"urdf: {path}: {error}") from None
    return description
