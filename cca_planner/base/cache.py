"""Where compiled code is kept."""

import functools
import os
import platform
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path


def _chosen_directory() -> Path:
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return Path(os.environ.get("CCA_PLANNER_CACHE") or user_cache / "cca_planner")


def cache_directory() -> Path:
    """$CCA_PLANNER_CACHE, else the user's cache; or a temporary folder if that cannot be written to."""
    directory = _chosen_directory()
    with suppress(OSError):
        directory.mkdir(parents=True, exist_ok=True)
    return directory if directory.is_dir() and os.access(directory, os.W_OK) else _spare_directory()


@functools.cache
def _spare_directory() -> Path:
    """The same at every start. What lies there is run, so it has to be this user's alone."""
    directory = Path(tempfile.gettempdir(), f"cca_planner_{os.getuid()}")
    with suppress(OSError):
        directory.mkdir(mode=0o700, exist_ok=True)
        if (status := directory.lstat()).st_uid == os.getuid() and status.st_mode & 0o40777 == 0o40700:
            return directory
    return Path(tempfile.mkdtemp(prefix="cca_planner_"))


def cache_folder(name: str) -> Path:
    """A folder of the cache, which may not exist yet. It starts as a copy of the same in a read-only cache."""
    folder, original = cache_directory() / name, _chosen_directory() / name
    if not folder.exists() and os.path.isdir(original):
        with suppress(OSError), tempfile.TemporaryDirectory(dir=cache_directory()) as staging:
            copy = Path(shutil.copytree(original, Path(staging, "copy")))
            for each in (copy, *copy.rglob("*")):
                each.chmod(0o700)
            folder.parent.mkdir(parents=True, exist_ok=True)
            copy.rename(folder)
    return folder


@functools.cache
def processor() -> str:
    """Machine code serves only the kind of processor that it was made for."""
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as lines:
        return platform.machine() + next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return platform.machine()
