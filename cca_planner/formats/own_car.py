"""A scenario with a user's parameter file: what that changes from the defaults wins."""

from dataclasses import replace
from pathlib import Path

from cca_planner.base.declaration import declarations, flatten
from cca_planner.formats.entry import Entry
from cca_planner.formats.scenario import Scenario, load_scenario
from cca_planner.formats.settings_file import apply_settings, read_parameters
from cca_planner.settings.node import NodeSettings


def changed_parameters(path: Path | str) -> dict[str, Entry]:
    """Those that the file gives the planner, and that are not the defaults. No path gives none."""
    known, changed = declarations(NodeSettings), {}
    for name, entry in (read_parameters(Path(path).expanduser(), as_ros_does=True)[0] if path else {}).items():
        with entry.blamed():
            if known[name].read(entry.unquoted()) != known[name].default:
                changed[name] = entry
    return changed


def scenario_for(name: str, params_file: Path | str) -> tuple[Scenario, str]:
    """And a sentence that says what the file has overridden, if it has."""
    own, changed = load_scenario(name), changed_parameters(params_file)
    if not changed:
        return own, ""
    settings = apply_settings(own.settings, changed)
    speed = min(max(own.start_speed, -settings.vehicle.max_reverse_speed), settings.vehicle.max_speed)
    before, after = flatten(own.settings), flatten(settings)
    won = ", ".join(name for name in after if after[name] != before[name])
    said = won and f"{Path(params_file).name} wins over the scenario {own.name} for {won}"
    return replace(own, settings=settings, start_speed=speed), said
