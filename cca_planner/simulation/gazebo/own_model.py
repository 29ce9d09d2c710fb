"""A user's Gazebo model, in place of the one that is made from the vehicle."""

from pathlib import Path
from xml.etree.ElementTree import Element

from cca_planner.simulation.gazebo.car import add_publishers
from cca_planner.simulation.gazebo.chassis import Setpoints, Velocity
from cca_planner.simulation.gazebo.sdf import add
from cca_planner.simulation.gazebo.xml_file import numbers, read_xml
from cca_planner.vehicle.kinematics import yaw_rate
from cca_planner.vehicle.model import Pose, Vehicle

_DRIVES = {"AckermannSteering": "ackermann", "DiffDrive": "differential"}


class OwnModel:
    """An SDF file with one of Gazebo's drives, which takes a Twist. Any other raises ValueError."""

    def __init__(self, path: Path | str, vehicle: Vehicle) -> None:
        self.vehicle, self._path = vehicle, Path(path).expanduser().absolute()
        model = read_xml("model", self._path).find("model")
        try:
            if model is None:
                raise ValueError("it has no <model> in its <sdf>. A whole world is given as `world`")
            drive = self._drive_of(model)
            self._height = numbers(" ".join((model.findtext("pose") or "0 0 0").split()[:3]), 3)[2]
        except ValueError as error:
            raise ValueError(f"model: {self._path}: {error}") from None
        default = f"/model/car/{drive.findtext('sub_topic', 'cmd_vel').strip()}"
        #: Gazebo's topic for its commands.
        self.topic = drive.findtext("topic", default).strip()

    def _drive_of(self, model: Element) -> Element:
        for plugin in model.findall("plugin"):
            system = plugin.get("name", "").rpartition("::")[2]
            if system not in _DRIVES:
                continue
            if _DRIVES[system] != self.vehicle.drive:
                raise ValueError(f"it has a {system}, so params_file must set vehicle.drive to {_DRIVES[system]}")
            if self.vehicle.steers_at_rest:
                raise ValueError(f"its {system} takes a Twist, so leave car_obeys and steers_at_rest out")
            return plugin
        raise ValueError(f"it has no {' or '.join(_DRIVES)} system")

    def included(self, pose: Pose) -> Element:
        """The element that puts it into a world. Gazebo reads the file where it is, and so finds its meshes."""
        include, (x, y, yaw) = Element("include"), pose
        add(include, "uri", str(self._path))
        add(include, "name", "car")
        add(include, "pose", (x, y, self._height, 0, 0, yaw))
        add_publishers(include)
        return include

    def setpoints(self, speed: float, steering: float) -> Setpoints:
        return {"cmd_vel": Velocity(speed, 0.0, yaw_rate(speed, steering, self.vehicle.model.wheelbase))}
