"""What a release offers to programs. In its checkout, `python surface.py FILE` brings the record in FILE up to date.

The record's keys under "names" say what to describe; add one for each name that the release has made public.
"""

import argparse
import contextlib
import importlib
import inspect
import io
import json
import re
import sys
from pathlib import Path

COMMANDS = ("drive", "plan", "paper", "fit-radius")


def parameters_of(thing):
    """As "name", or "name=" if optional; "*" before those that only take a keyword. None if it has no signature."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    return " ".join(
        "*" * (each.kind > each.POSITIONAL_OR_KEYWORD)
        + each.name
        + "=" * (each.default is not each.empty or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD))
        for each in parameters
    )


def described(name):
    """The parameters of a name, under "", and of each of its public members."""
    module, _, attribute = name.rpartition(".")
    thing = getattr(importlib.import_module(f"cca_planner.{module}"), attribute)
    found = {"": parameters_of(thing)}
    for kind in getattr(thing, "__mro__", ()):
        members = [*vars(kind), *inspect.get_annotations(kind)] if kind.__module__.startswith("cca_planner") else []
        for member in members:
            value = getattr(thing, member, None)
            if not member.startswith("_"):
                found[member] = parameters_of(value) if inspect.isroutine(value) else None
    return found


def flags_of(command):
    from cca_planner.cli.main import main

    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([command, "--help"])
    return sorted(set(re.findall(r"--[a-z][a-z-]+", text.getvalue())))


def node_parameters():
    from cca_planner.ros.settings import NodeSettings
    from cca_planner.ros.simulator_settings import SimulatorSettings
    from cca_planner.vehicle.declaration import declarations

    return {"planner": list(declarations(NodeSettings)), "simulator": list(declarations(SimulatorSettings))}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    path = parser.parse_args().file
    sys.path.insert(0, ".")
    record = {
        "names": {name: described(name) for name in json.loads(path.read_text())["names"]},
        "flags": {command: flags_of(command) for command in COMMANDS},
        "parameters": node_parameters(),
    }
    groups = (",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in group.items()) for group in record.values())
    path.write_text(
        "{" + ",\n".join(f'"{key}": {{\n{text}\n}}' for key, text in zip(record, groups, strict=True)) + "}\n"
    )
