"""Declared settings as ROS parameters: descriptors, checks at start, and live changes."""

import itertools
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, TypeVar

import yaml
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from cca_planner.base.declaration import (
    Declaration,
    Declared,
    SettingError,
    declarations,
    flatten,
    parameter_value,
    updated,
)

Group = TypeVar("Group", bound=Declared)

#: With these a node shows us every name that the user gave, so that we can report the misspelt ones.
NODE_OPTIONS = {"allow_undeclared_parameters": True, "automatically_declare_parameters_from_overrides": True}
_PARAMETERS_OF_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides.")


class Parameters(Generic[Group]):
    """Declares a group's settings on a node made with NODE_OPTIONS. Raises SettingError for a bad initial value.

    `check` may refuse a whole group with ValueError. `on_change` gets each group that a live change has made.
    """

    def __init__(
        self,
        node: Node,
        defaults: Group,
        read_only: Collection[str] = (),
        check: Callable[[Group], None] = lambda _: None,
        on_change: Callable[[Group], None] = lambda _: None,
    ) -> None:
        self._check, self._on_change = check, on_change
        kind: type = type(defaults)
        known = declarations(kind)
        declared = _ours(node.get_parameters_by_prefix("").values())
        given = _under_bare_name(node) | declared
        #: The names that were given at the start.
        self.given = tuple(given)
        #: One sentence for each name that was given and is no setting.
        self.unknown = [_misspelling(defaults, name) for name in given if name not in known]
        for sentence in self.unknown:
            node.get_logger().warning(f"ignoring the parameter {sentence}")
        self.values = updated(defaults, {name: value for name, value in given.items() if name in known})
        check(self.values)

        for name in declared:
            node.set_descriptor(name, ParameterDescriptor(dynamic_typing=True))
            node.undeclare_parameter(name)
        for name, value in flatten(self.values).items():
            descriptor = _descriptor(known[name], name in read_only)
            node.declare_parameter(name, parameter_value(value), descriptor, ignore_override=True)
        node.add_on_set_parameters_callback(self._take)

    def _take(self, parameters: list[Parameter]) -> SetParametersResult:
        """rclpy has checked the descriptors by now, and Humble has no later callback."""
        try:
            self._check(values := updated(self.values, _ours(parameters)))
        except ValueError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if values != self.values:
            self.values = values
            self._on_change(values)
        return SetParametersResult(successful=True)


def _ours(parameters: Collection[Parameter]) -> dict[str, Any]:
    return {each.name: each.value for each in parameters if not each.name.startswith(_PARAMETERS_OF_ROS)}


def _under_bare_name(node: Node) -> dict[str, Any]:
    """What the parameter files hold under the node's name alone. ROS passes over that for a node in a namespace."""
    found: dict[str, Any] = {}
    for flag, path in itertools.pairwise(sys.argv if node.get_namespace() != "/" else ()):
        if flag == "--params-file":
            with suppress(OSError, ValueError, yaml.YAMLError, KeyError, TypeError, AttributeError):
                found |= _dotted(yaml.safe_load(Path(path).read_bytes())[node.get_name()]["ros__parameters"])
    return {name: value for name, value in found.items() if not name.startswith(_PARAMETERS_OF_ROS)}


def _dotted(nested: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        flat |= _dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def _misspelling(group: Declared, name: str) -> str:
    try:
        updated(group, {name: None})
    except SettingError as error:
        return str(error)
    return name


def _descriptor(declaration: Declaration, read_only: bool) -> ParameterDescriptor:
    unit = f" [{declaration.unit}]" if declaration.unit else ""
    descriptor = ParameterDescriptor(
        description=declaration.description + unit,
        additional_constraints=declaration.accepted,
        read_only=read_only,
        # So that 2 serves for 2.0, and a flat list for a string; the declaration checks the type.
        dynamic_typing=True,
    )
    if declaration.low is not None and declaration.high is not None:
        low, high = declaration.low, declaration.high
        if isinstance(declaration.default, float):
            descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
        else:
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
    return descriptor
