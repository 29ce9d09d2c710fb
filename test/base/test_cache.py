"""Compiled code that is damaged, or lies where it cannot be written to."""

import os
import subprocess
import sys

import pytest

from cca_planner.base import cache
from cca_planner.optimization.layout import StageShape
from cca_planner.optimization.native import NativeBlock
from cca_planner.optimization.stage import stage_function
from cca_planner.optimization.transcription import Block

PROGRAM = """
from cca_planner.base.compiled import kernel

@kernel("f8")
def doubled(value):
    return 2.0 * value

print(doubled.is_cached(), doubled(21.0))
"""


@pytest.mark.many_cases
@pytest.mark.parametrize("kept", [0.0, 0.5])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_kernel_that_was_cut_short_is_compiled_again(tmp_path, suffix, kept):
    (tmp_path / "program.py").write_text(PROGRAM)
    environment = os.environ | {"CCA_PLANNER_CACHE": str(tmp_path / "cache")}

    def printed():
        return subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment, text=True).split()

    assert printed() == ["False", "42.0"]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    os.truncate(file, short := int(kept * file.stat().st_size))
    assert printed() == ["True", "42.0"] and file.stat().st_size > short


def test_a_library_that_was_cut_short_is_not_loaded(tmp_path, monkeypatch):
    block = Block.differentiated(stage_function(StageShape(2)))
    if NativeBlock(block).block(wait=True) is None:
        pytest.skip("there is no C compiler")
    subprocess.run(["cp", "-r", cache.cache_directory() / "stages", tmp_path], check=True)
    monkeypatch.setenv("CCA_PLANNER_CACHE", str(tmp_path))
    monkeypatch.setenv("CC", "no-such-compiler")
    for library in tmp_path.rglob("*.so"):
        os.truncate(library, library.stat().st_size // 2)
    assert NativeBlock(block).block(wait=True) is None


def test_a_read_only_cache_is_copied_to_where_it_can_grow(tmp_path, monkeypatch):
    shipped, spare = tmp_path / "shipped", tmp_path / "spare"
    (shipped / "kernels/a").mkdir(parents=True)
    (shipped / "kernels/a/code").write_text("compiled")
    spare.mkdir()
    monkeypatch.setenv("CCA_PLANNER_CACHE", str(shipped))
    # Permissions do not hold root back.
    monkeypatch.setattr(cache.os, "access", lambda path, _: path != shipped)
    monkeypatch.setattr(cache, "_spare_directory", lambda: spare)
    assert cache.cache_folder("kernels/a") == spare / "kernels/a"
    assert (spare / "kernels/a/code").read_text() == "compiled"
