"""An RViz configuration whose view and grid fit a robot."""

from pathlib import Path

import yaml

from cca_planner.vehicle.model import Vehicle

_CAR_PIXELS = 90.0
_CELLS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)


def fitted_config(path: Path, vehicle: Vehicle, scan: bool = False) -> str:
    """With `scan`, that display is switched on."""
    config = yaml.safe_load(path.read_bytes())
    manager = config["Visualization Manager"]
    # RViz zooms about the view's centre, so the robot has to be there.
    manager["Views"]["Current"] |= {"Scale": _CAR_PIXELS / vehicle.length, "X": 0, "Y": 0}
    for display in manager["Displays"]:
        if "Cell Size" in display:
            display["Cell Size"] = min(_CELLS, key=lambda size: abs(size - vehicle.length))
        if scan and display["Name"] == "Scan":
            display |= {"Enabled": True, "Value": True}
    return yaml.safe_dump(config, sort_keys=False)
