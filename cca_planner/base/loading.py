"""Loads compiled kernels, now or while they run interpreted."""

import importlib
import os
import sys
import threading
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import Any

from cca_planner.base import compiled
from cca_planner.base.child import Child, ChildError, ChildLostError

#: Importing these modules reaches every kernel of the process that plans, and of the one that sends commands.
PLANNING = ("cca_planner.planning.planner",)
COMMANDING = ("cca_planner.control.pilot", "cca_planner.perception.perception")
#: These reach the kernels of both without importing CasADi, which stays out of the process that sends commands.
SHARED = COMMANDING + tuple(
    f"cca_planner.planning.{each}" for each in ("route.job", "path.smoothing", "horizon.traffic", "horizon.planes")
)

_LONGEST_COMPILATION = 3600.0


def import_lean_numba() -> None:
    """For a process of our own. Numba imports these, 17 MB, only to see whether they are there."""
    hidden = [name for name in ("scipy.linalg", "coverage") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        with suppress(ImportError):
            importlib.import_module("numba.np.arraymath")
    finally:
        for name in hidden:
            del sys.modules[name]


def _kernels(modules: Sequence[str]) -> list[compiled.Kernel[..., Any]]:
    for module in modules:
        importlib.import_module(module)
    return list(compiled.kernels)


def load_kernels(modules: Sequence[str] = PLANNING + COMMANDING) -> None:
    """Loads the kernels of these modules and of all that is imported, compiling those that the cache lacks."""
    for kernel in _kernels(modules):
        kernel.compile()


def load_if_cached(modules: Sequence[str]) -> bool:
    if is_cached := all(kernel.is_cached() for kernel in _kernels(modules)):
        load_kernels(modules)
    return is_cached


def load_in_background(modules: Sequence[str]) -> None:
    """Loads the kernels if they are cached. If not, they run interpreted until another process has compiled them."""
    if compiled.is_interpreted() or load_if_cached(modules):
        return
    compiled.set_interpreted(True)
    threading.Thread(target=_compile_and_load, args=(modules,), name="kernel-loader", daemon=True).start()


def _compile_and_load(modules: Sequence[str]) -> None:
    try:
        # Compiling here would hold the GIL, and keep the compiler's memory for good.
        with closing(Child()) as compiler, suppress(ChildError, ChildLostError):
            compiler.call(_LONGEST_COMPILATION, os.nice, 5)
            compiler.call(_LONGEST_COMPILATION, load_kernels, modules)
        load_kernels(modules)
    finally:
        compiled.set_interpreted(False)
