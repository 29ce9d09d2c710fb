"""Writes declared settings out: as ROS parameter values, as the commented YAML file and as the reference page.

`python -m cca_planner.ros.parameter_text` rewrites config/planner.yaml and docs/parameters.md in the current folder.
"""

import itertools
import json
import math
import textwrap
from pathlib import Path
from typing import Any

from cca_planner.base.declaration import Declaration, declarations, parameter_value
from cca_planner.ros.simulator.settings import SimulatorSettings
from cca_planner.settings.node import READ_ONLY, NodeSettings

_YAML_HEAD = """\
# Every parameter of the planner node, at its default. Copy this file, or write one with only what differs.
# `make parameters` writes it from the declarations in the source.
/**/cca_planner:
  ros__parameters:
"""
_PAGE_HEAD = f"""\
# Parameters

`make parameters` writes this page and `config/planner.yaml` from the declarations in the source.
[Tuning](tuning.md) says which to change for a symptom.

- A bad value is refused with its name and range: at start the node exits with status 2, and while it runs the
  parameter service gives the reason.
- A name that does not exist is reported with the nearest one that does: at start as a warning and in `/diagnostics`,
  later as a refusal.
- `2` serves for `2.0`. `vehicle.footprint` is Nav2's string `"[[x, y], [x, y], ...]"` or a flat list of numbers, which
  ROS wants all written with a decimal point or all without.
- All of the planner's but `{"`, `".join(READ_ONLY)}` can change while the robot drives, and commands go on meanwhile:
  `ros2 param set /cca_planner vehicle.max_speed 3`.
"""


def planner_yaml() -> str:
    text = _YAML_HEAD
    for group, settings in _by_group(NodeSettings):
        indent = " " * (6 if group else 4)
        text += f"\n    {group}:\n" if group else ""
        for name, declaration in settings:
            comment = f"{declaration.description} {_range(declaration)}".replace("`", "").strip()
            text += textwrap.fill(comment, 120, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# ")
            text += f"\n{indent}{name.removeprefix(f'{group}.')}: {_literal(declaration.default)}\n"
    return text


def reference_page() -> str:
    text = _PAGE_HEAD
    for group, settings in _by_group(NodeSettings):
        text += f"\n## {f'`{group}`' if group else 'General'}\n\n{_table(settings)}"
    simulator = _table(list(declarations(SimulatorSettings).items()))
    return f"{text}\n## The simulator node\n\nThese are read at start.\n\n{simulator}"


def _by_group(kind: type) -> list[tuple[str, list[tuple[str, Declaration]]]]:
    settings = sorted(declarations(kind).items(), key=lambda setting: "." in setting[0])
    return [(group, list(members)) for group, members in itertools.groupby(settings, lambda s: s[0].rpartition(".")[0])]


def _table(settings: list[tuple[str, Declaration]]) -> str:
    rows = [("Parameter", "Default", "Range", "Meaning"), ("---",) * 4]
    for name, declaration in settings:
        meaning = declaration.description.replace("|", "\\|").replace("*", "\\*")
        rows.append((f"`{name}`", f"`{_literal(declaration.default)}`", _range(declaration).strip("[]"), meaning))
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _range(declaration: Declaration) -> str:
    if declaration.choices:
        return f"[{', '.join(declaration.choices)}]"
    if declaration.low is not None and declaration.high is not None:
        return f"[{f'{declaration.low:g} to {declaration.high:g} {declaration.unit}'.strip()}]"
    return f"[{declaration.unit}]" if declaration.unit else ""


def _literal(value: Any) -> str:
    return ".inf" if value == math.inf else json.dumps(parameter_value(value))


if __name__ == "__main__":
    Path("config/planner.yaml").write_text(planner_yaml(), encoding="utf-8")
    Path("docs/parameters.md").write_text(reference_page(), encoding="utf-8")
