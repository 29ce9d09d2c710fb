"""The planner's parameters for driving a scenario's robot."""

from typing import Any

from cca_planner.base.declaration import flatten, parameter_value
from cca_planner.settings.planner import Settings


def scenario_parameters(settings: Settings) -> dict[str, Any]:
    """The whole vehicle, since it is the one simulated, and whatever else the scenario has changed."""
    defaults = flatten(Settings())
    return {
        name: parameter_value(value)
        for name, value in flatten(settings).items()
        if name.startswith("vehicle.") or value != defaults[name]
    }
