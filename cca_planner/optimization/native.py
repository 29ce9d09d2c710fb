"""Compiles a stage's functions to machine code, where there is a C compiler, and caches them by content."""

import dataclasses
import hashlib
import os
import platform
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

import casadi

from cca_planner.base.cache import cache_folder
from cca_planner.optimization.transcription import Block

_FUNCTIONS = ("cost", "constraints", "gradient", "jacobian", "hessian")
_FLAGS = ("-O2", "-fPIC", "-shared", "-fno-math-errno")


def _checksum(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()[:16]


class NativeBlock:
    """The compiled form of a block. It computes the same numbers, several times faster."""

    def __init__(self, block: Block) -> None:
        self._block = block
        generator = casadi.CodeGenerator("stage")
        for name in _FUNCTIONS:
            generator.add(getattr(block, name))
        self._source: str = generator.dump()
        digest = hashlib.sha256(f"{self._source}{_FLAGS}{platform.machine()}".encode()).hexdigest()[:16]
        self._library = cache_folder(f"stages/{digest}") / "stage.so"
        self._job: threading.Thread | None = None
        self._loaded: Block | None = None
        self._settled = False
        self._load()

    def block(self, *, wait: bool) -> Block | None:
        """The compiled block, or None while it is being made and where it cannot be."""
        if not self._settled:
            if self._job is None:
                self._job = threading.Thread(target=self._compile, name="stage-compiler", daemon=True)
                self._job.start()
            self._job.join(None if wait else 0.0)
            if not self._job.is_alive():
                self._load()
                self._settled = True
        return self._loaded

    def _load(self) -> None:
        try:
            # Loading a library that was cut short would kill the process.
            if not self._library.with_name(_checksum(self._library)).exists():
                return
            loaded = {
                name: casadi.external(getattr(self._block, name).name(), str(self._library)) for name in _FUNCTIONS
            }
        except (OSError, RuntimeError):
            return
        self._loaded, self._settled = dataclasses.replace(self._block, **loaded), True

    def _compile(self) -> None:
        compiler = shutil.which(os.environ.get("CC", "cc"))
        if compiler is None:
            return
        try:
            self._library.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._library.parent) as folder:
                source, library = Path(folder, "stage.c"), Path(folder, "stage.so")
                source.write_text(self._source)
                subprocess.run([compiler, *_FLAGS, source, "-o", library, "-lm"], check=True, capture_output=True)
                self._library.with_name(_checksum(library)).touch()
                library.replace(self._library)
        except (OSError, subprocess.CalledProcessError):
            return  # The interpreted functions go on serving.
