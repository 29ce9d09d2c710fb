"""A child process that can be given up on."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from cca_planner.base.child import Child, ChildError, ChildLostError
from processes import assert_ends


def test_it_answers_and_outlives_what_a_function_raises():
    with closing(Child()) as child:
        with pytest.raises(ChildError, match="ZeroDivisionError"):
            child.call(60, divmod, 1, 0)
        assert child.call(60, bytes.upper, b"a" * 5_000_000) == b"A" * 5_000_000


def test_one_that_hangs_is_killed():
    with closing(Child()) as child:
        pid = child.call(60, os.getpid)
        with pytest.raises(ChildLostError, match="did not answer"):
            child.call(0.1, time.sleep, 3600)
    assert not psutil.pid_exists(pid)


def test_a_frozen_one_cannot_hold_up_a_large_question():
    with closing(Child()) as child:
        os.kill(child.call(60, os.getpid), signal.SIGSTOP)
        with pytest.raises(ChildLostError, match="did not answer"):
            child.call(0.1, len, bytes(5_000_000))


def test_one_that_crashes_is_reported():
    with closing(Child()) as child, pytest.raises(ChildLostError, match="status 3"):
        child.call(60, os._exit, 3)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux kills a child that is not reading")
@pytest.mark.parametrize("fork", [False, True])
def test_a_busy_one_dies_with_a_parent_that_is_killed(fork):
    script = f"""
import os, time
from cca_planner.base.child import Child
child = Child({fork})
print(child.call(60, os.getpid), flush=True)
child.call(3600, time.sleep, 3600)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        child.suspend()
        parent.kill()
    assert_ends(child)
