"""Planner settings as they are written in scenario files, ROS parameter files and on the command line."""

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import fields
from pathlib import Path

from cca_planner.base.declaration import SettingError, declarations, updated
from cca_planner.formats.entry import Entry
from cca_planner.formats.input_file import ScenarioError
from cca_planner.formats.yaml_file import parse_yaml, read_yaml
from cca_planner.settings.node import NodeSettings
from cca_planner.settings.planner import Settings

_RADIUS_MODEL = "solver.radius_model"
_NODE = "cca_planner"
_PARAMETERS = "ros__parameters"
# Of the node's own settings only `car_obeys` reaches the planner; of the planner's, these two only read messages.
_FOR_TOPICS = (declarations(NodeSettings).keys() - declarations(Settings).keys() - {"car_obeys"}) | {
    "inputs.hold_time",
    "inputs.steering_joints",
}


def setting_entries(entries: Iterable[Entry], other_keys: Collection[str] = ()) -> dict[str, Entry]:
    """Settings by dotted name, from nested or dotted keys. `other_keys` are only offered as the nearest name."""
    known = declarations(NodeSettings)
    groups = {name.rpartition(".")[0] for name in known} - {""}
    found: dict[str, Entry] = {}
    pending = list(entries)
    for entry in pending:
        if entry.key in found:
            raise entry.error("is given twice")
        if entry.key in known:
            found[entry.key] = entry
        elif entry.key not in groups:
            raise entry.unknown(entry.key, [*known, *groups, *other_keys])
        elif entry.value is not None:
            pending += entry.keys().values()
    return found


def topic_settings(names: Iterable[str]) -> tuple[str, ...]:
    """Those of the settings that mean nothing without topics."""
    return tuple(name for name in names if name in _FOR_TOPICS)


def apply_settings(settings: Settings, entries: Mapping[str, Entry]) -> Settings:
    """Takes every setting of the node. A file that one names is taken from the folder of the file that has it."""
    values = {name: entry.unquoted() for name, entry in entries.items()}
    if values.get(_RADIUS_MODEL):
        model = entries[_RADIUS_MODEL]
        values[_RADIUS_MODEL] = str(Path(model.file).parent / os.path.expanduser(model.text()))
    node = NodeSettings(**{each.name: getattr(settings, each.name) for each in fields(settings)})
    try:
        return updated(node, values).for_planner()
    except SettingError as error:
        blamed = entries.get(error.name) or next(iter(entries.values()))
        raise ScenarioError(blamed.file, error.name, error.problem) from None


def read_assignments(assignments: Iterable[str]) -> dict[str, Entry]:
    """Settings from texts such as `vehicle.max_speed=2`. The last of a name counts."""
    found: dict[str, Entry] = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise ScenarioError("--set", assignment, "must be NAME=VALUE, such as vehicle.max_speed=2")
        name = name.rstrip(":").strip()
        found |= setting_entries([Entry(parse_yaml(value, f"--set {name}"), "--set", name)])
    return found


def read_parameters(path: Path, *, as_ros_does: bool = False) -> tuple[dict[str, Entry], list[str]]:
    """The settings in a ROS parameter file or a bare file of settings, and the names in it that are not settings.

    A ROS file may hold ROS's own parameters, such as `use_sim_time`, so those are returned. In a bare
    file they are errors. `as_ros_does` passes over a section for another node, even if it is the only one.
    """
    document = Entry(read_yaml(path), path)
    sections = _node_sections(document)
    if not sections:
        return setting_entries(document.keys().values()), []
    ours = [section for name, section in sections if name in (_NODE, "*", "**")]
    if not ours and as_ros_does:
        return {}, []
    if not ours and len(sections) > 1:
        raise document.error(f"has no section for the node {_NODE}")
    found: dict[str, Entry] = {}
    others = []
    for section in ours or [sections[0][1]]:
        for entry in _leaves(Entry(section.value or {}, path)):
            if entry.key in declarations(NodeSettings):
                found[entry.key] = entry
            else:
                others.append(entry.key)
    return found, others


def _node_sections(entry: Entry, name: str = "") -> list[tuple[str, Entry]]:
    entries = entry.keys() if isinstance(entry.value, dict) else {}
    if _PARAMETERS in entries:
        return [(name.rpartition("/")[2], entries[_PARAMETERS])]
    return [section for key, child in entries.items() for section in _node_sections(child, key)]


def _leaves(entry: Entry) -> list[Entry]:
    children = entry.keys().values()
    return [leaf for child in children for leaf in (_leaves(child) if isinstance(child.value, dict) else [child])]
