"""Lets a package offer names that are imported on first use, so that the planner does not pay for the library."""

import importlib
from collections.abc import Callable
from typing import Any


def lazy_exports(package: str, modules: tuple[str, ...], names: list[str]) -> Callable[[str], Any]:
    """A module-level `__getattr__` that finds each of `names` in the first of the package's `modules` to have it."""

    def find(name: str) -> Any:
        for module in modules if name in names else ():
            contents = vars(importlib.import_module(f"{package}.{module}"))
            if name in contents:
                return contents[name]
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
