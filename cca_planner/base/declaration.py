"""Settings are declared once, as dataclass fields; ROS parameters, scenario keys and the reference derive from them."""

import dataclasses
import json
import math
import numbers
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

from cca_planner.base.nearest import nearest

Group = TypeVar("Group", bound="Declared")


class SettingError(ValueError):
    """A setting was refused. `name` is its dotted name and `problem` says what would be accepted."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(name, problem)
        self.name, self.problem = name, problem

    def __str__(self) -> str:
        return f"{self.name}: {self.problem}"


@dataclass(frozen=True)
class Declaration:
    """One setting. Its type is that of its default, unless `parse` reads it (and raises ValueError to refuse)."""

    default: Any
    unit: str
    description: str
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    parse: Callable[[Any], Any] | None = None

    @property
    def accepted(self) -> str:
        """What the setting takes, in words."""
        if isinstance(self.default, bool):
            return "true or false"
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if isinstance(self.default, str):
            return "text"
        if self.parse:
            return "a list"
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        if self.low is None or self.high is None:
            return kind
        if self.high == math.inf:
            return f"{kind} from {self.low:.10g} {self.unit}, or .inf for no limit"
        return f"{kind} from {self.low:.10g} to {self.high:.10g} {self.unit}".rstrip()

    def read(self, value: Any) -> Any:
        """The value in the setting's own type, or ValueError."""
        if self.parse:
            return self.parse(value)
        if self.high == math.inf and isinstance(value, str) and value.lower().lstrip("+.") in ("inf", "infinity"):
            return math.inf
        if isinstance(self.default, (bool, str)):
            if isinstance(value, type(self.default)) and (not self.choices or value in self.choices):
                return value
        elif isinstance(value, numbers.Real) and not isinstance(value, bool):
            number: Any = value
            low = -1e300 if self.low is None else self.low
            high = 1e300 if self.high is None else self.high
            if low <= number <= high and (isinstance(self.default, float) or number == math.floor(number)):
                return type(self.default)(number)
        raise ValueError(f"must be {self.accepted}, not {'empty' if value is None else reprlib.repr(value)}")


def setting(
    default: Any,
    unit: str,
    description: str,
    *,
    low: float | None = None,
    high: float | None = None,
    choices: tuple[str, ...] = (),
    parse: Callable[[Any], Any] | None = None,
) -> Any:
    """Declares a field of a `Declared` dataclass. The range includes both ends."""
    declaration = Declaration(default, unit, description, low, high, choices, parse)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


@dataclass(frozen=True)
class Declared:
    """A group of settings, checked when it is made. Nest groups with `field(default_factory=Group)`."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if declaration := field.metadata.get("declaration"):
                try:
                    object.__setattr__(self, field.name, declaration.read(getattr(self, field.name)))
                except ValueError as error:
                    raise SettingError(field.name, str(error)) from None


@cache
def declarations(group: type) -> dict[str, Declaration]:
    """Every setting of a group and of the groups in it, by dotted name."""
    found = {}
    for field in dataclasses.fields(group):
        if "declaration" in field.metadata:
            found[field.name] = field.metadata["declaration"]
        elif isinstance(field.default_factory, type):
            found |= {f"{field.name}.{name}": value for name, value in declarations(field.default_factory).items()}
    return found


def flatten(group: Declared) -> dict[str, Any]:
    """The group's values by dotted name."""
    kind: type = type(group)
    return {name: attrgetter(name)(group) for name in declarations(kind)}


def updated(group: Group, changes: Mapping[str, Any]) -> Group:
    """A copy of `group` with values changed by dotted name, or SettingError."""
    kind: type = type(group)
    known = declarations(kind)
    direct: dict[str, Any] = {}
    nested: dict[str, dict[str, Any]] = {}
    for name, value in changes.items():
        if name not in known:
            raise SettingError(name, f"no such setting; the nearest is {nearest(name, known)}")
        head, dot, rest = name.partition(".")
        if dot:
            nested.setdefault(head, {})[rest] = value
        else:
            direct[name] = value
    for head, inner_changes in nested.items():
        try:
            direct[head] = updated(getattr(group, head), inner_changes)
        except SettingError as error:
            raise SettingError(f"{head}.{error.name}", error.problem) from None
    return dataclasses.replace(group, **direct)


def parameter_value(value: Any) -> Any:
    """A setting's value as ROS can hold it, which rules out nested lists."""
    return json.dumps(value) if isinstance(value, tuple) else value
