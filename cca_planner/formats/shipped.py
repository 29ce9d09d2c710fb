"""Finds the scenarios that come with the package."""

import os
from pathlib import Path

from cca_planner.formats.input_file import ScenarioError

_FOLDER = Path(__file__).parents[1] / "scenarios"


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.yaml"))


def scenario_path(name_or_path: str | Path) -> Path:
    """The file of that path or, if there is none, of that shipped name."""
    path = os.path.expanduser(name_or_path)
    if str(name_or_path) in shipped_names() and not os.path.isfile(path):
        return _FOLDER / f"{name_or_path}.yaml"
    if not os.path.exists(path):
        raise ScenarioError(path, "", f"is neither a file nor a shipped scenario ({', '.join(shipped_names())})")
    return Path(path)
