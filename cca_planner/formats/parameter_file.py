"""Writes a parameter file in which each setting says where it came from, or why it is missing."""

import json
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from cca_planner.base.declaration import declarations, parameter_value, updated
from cca_planner.formats.input_file import printable
from cca_planner.settings.node import NodeSettings


class Finding(NamedTuple):
    name: str
    #: None if it is not known.
    value: Any
    comment: str = ""


def parameter_file(remarks: Iterable[str], findings: Sequence[Finding]) -> str:
    """ASCII text that `--params` and the node both load, or SettingError. At least one value must be known."""
    known = {name: value for name, value, _ in findings if value is not None}
    updated(NodeSettings(), known)
    lines = [line for remark in remarks for line in _comment(remark, "")]
    lines += ["/**/cca_planner:", "  ros__parameters:"]
    for name, value, comment in findings:
        if value is None:
            lines += _comment(f"{name} is not known: {comment}", "    ")
        else:
            lines += [
                *_comment(comment, "    "),
                f"    {name}: {literal(declarations(NodeSettings)[name].read(value))}",
            ]
    return "\n".join(lines) + "\n"


def literal(value: Any) -> str:
    return json.dumps(parameter_value(value))


def _comment(text: str, indent: str) -> list[str]:
    plain, start = printable(text).encode("ascii", "backslashreplace").decode(), f"{indent}# "
    return textwrap.wrap(plain, 120, initial_indent=start, subsequent_indent=start, break_on_hyphens=False)
