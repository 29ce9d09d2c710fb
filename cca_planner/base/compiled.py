"""Inner loops are plain Python that Numba compiles and caches by content.

`@inner` marks a function that kernels call; `@kernel` marks an entry point. Both run interpreted too, which is how a
node serves its very first seconds while another process fills the cache. `@group` lets a kernel take a NamedTuple.
"""

import fcntl
import functools
import hashlib
import importlib.metadata
import pickle
import re
import sys
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

from cca_planner.base.cache import cache_directory, cache_folder, processor

__all__ = ["Kernel", "cache_directory", "group", "inner", "is_interpreted", "kernel", "kernels", "set_interpreted"]

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])
Group = TypeVar("Group", bound=type)

_unregistered: list[Callable[..., Any]] = []
_groups: dict[str, tuple[type, str]] = {}
_compiling = threading.RLock()
_interpreting = threading.Event()
kernels: list["Kernel[..., Any]"] = []


@functools.cache
def _source(module: str) -> bytes:
    return Path(sys.modules[module].__file__ or "").read_bytes()


@functools.cache
def _toolchain() -> str:
    return f"{sys.version_info[:2]} {importlib.metadata.version('numba')} {processor()} {_source(__name__)!r}"


def _called_modules(function: Callable[..., Any], seen: set[Callable[..., Any]]) -> set[str]:
    """The modules of a function and of all that it calls: Numba's own cache watches only the first."""
    seen.add(function)
    modules = {function.__module__}
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if callee is not None and getattr(callee, "is_inner", False) is True and callee not in seen:
            modules |= _called_modules(callee, seen)
    return modules


def inner(function: Function) -> Function:
    """Lets kernels call `function`. Called from Python it stays interpreted."""
    function.is_inner = True  # type: ignore[attr-defined]
    _unregistered.append(function)
    return function


def group(signature: str) -> Callable[[Group], Group]:
    """Lets signatures name a NamedTuple, whose fields have these types. A field of type f8 does not take an int."""

    def register(kind: Group) -> Group:
        _groups[kind.__name__] = kind, signature
        return kind

    return register


def _named_groups(signature: str) -> dict[str, tuple[type, str]]:
    return {name: _groups[name] for name in re.findall(r"\w+", signature) if name in _groups}


def _group_modules(signature: str) -> set[str]:
    groups = _named_groups(signature).values()
    return {module for kind, fields in groups for module in (kind.__module__, *_group_modules(fields))}


def _numba_types(signature: str) -> tuple[Any, ...]:
    from numba import types as known

    groups = _named_groups(signature).items()
    ours = {name: known.BaseTuple.from_types(_numba_types(fields), kind) for name, (kind, fields) in groups}
    # As Numba itself reads a signature, which is a literal in our source.
    return eval(f"({signature},)", vars(known) | ours)


class Kernel(Generic[Arguments, Result]):
    """An entry point into compiled code. Arguments must match its signature: arrays writable and C-contiguous."""

    def __init__(self, function: Callable[Arguments, Result], signature: str, long: bool = False) -> None:
        self.interpreted = function
        self._signature, self._long = signature, long
        self._compiled: Callable[Arguments, Result] | None = None
        self.__doc__ = function.__doc__
        kernels.append(self)

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        function = self._compiled or (self.interpreted if _interpreting.is_set() else self.compile())
        return function(*args, **kwargs)

    def compile(self) -> Callable[Arguments, Result]:
        """Loads the machine code from the cache, or makes it, which takes seconds."""
        with _compiling:
            if self._compiled is None:
                self._compiled = self._build()
            return self._compiled

    def is_cached(self) -> bool:
        """Whether `compile` would only have to load it."""
        return self._compiled is not None or self._receipt.exists()

    @functools.cached_property
    def _receipt(self) -> Path:
        """A file that says that this kernel is in its cache folder, which is named after all that it is made from."""
        # The layout of packed obstacles is a set of constants that every kernel may have folded in.
        modules = _called_modules(self.interpreted, set()) | ({"cca_planner.geometry.field"} & sys.modules.keys())
        modules |= _group_modules(self._signature)
        content = b"".join(_source(module) for module in sorted(modules)) + _toolchain().encode()
        return cache_folder(f"kernels/{hashlib.sha256(content).hexdigest()[:16]}") / self.interpreted.__name__

    def _build(self) -> Callable[Arguments, Result]:
        from numba.extending import register_jitable

        while _unregistered:
            register_jitable(error_model="numpy")(_unregistered.pop())
        folder = self._receipt.parent
        folder.mkdir(parents=True, exist_ok=True)
        # Processes that start together share the work: one compiles, and the others then load it.
        with open(folder / "lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            try:
                dispatcher = self._dispatcher(folder)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                # A file of the cache is damaged, as after a power cut.
                for file in folder.glob(f"__pycache__/*.{self.interpreted.__name__}-*"):
                    file.unlink()
                dispatcher = self._dispatcher(folder)
        self._receipt.touch()
        dispatcher.disable_compile()
        compiled: Callable[Arguments, Result] = dispatcher
        return compiled

    def _dispatcher(self, folder: Path) -> Any:
        import numba

        dispatcher: Any = numba.njit(nogil=self._long, cache=True, error_model="numpy")(self._filed_in(folder))
        dispatcher.compile(_numba_types(self._signature))
        return dispatcher

    def _filed_in(self, folder: Path) -> Callable[..., Any]:
        """The function as if its source lay in `folder`. Numba caches by path and date, which every install changes."""
        function = self.interpreted
        copy = folder / f"{function.__module__.replace('.', '_')}.py"
        if not copy.exists():
            copy.write_bytes(_source(function.__module__))
        return types.FunctionType(function.__code__.replace(co_filename=str(copy)), function.__globals__)


def kernel(signature: str, *, long: bool = False) -> Callable[[Callable[Arguments, Result]], Kernel[Arguments, Result]]:
    """Makes an entry point. `signature` lists the argument types in Numba's notation: "f8[:, ::1], f8, Body".

    Only one that may take `long` lets go of the GIL: on a busy computer, getting it back takes milliseconds.
    """
    return lambda function: Kernel(function, signature, long)


def set_interpreted(interpreted: bool) -> None:
    """While true, a kernel that is not loaded yet runs interpreted and does not wait for the compiler."""
    if interpreted:
        _interpreting.set()
    else:
        _interpreting.clear()


def is_interpreted() -> bool:
    return _interpreting.is_set()
