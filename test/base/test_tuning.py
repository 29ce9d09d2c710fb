import os
import subprocess
import sys

import pytest

_ASK = """
import os, subprocess, sys, threading
from cca_planner.base.tuning import run_in_real_time
other = threading.Thread(target=threading.Event().wait, daemon=True)
other.start()
granted = run_in_real_time(1)
child = subprocess.check_output([sys.executable, "-c", "import os; print(os.sched_getscheduler(0))"])
policies = [os.sched_getscheduler(each) & ~os.SCHED_RESET_ON_FORK for each in (0, other.native_id)]
print(int(granted), *policies, int(child))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux is asked")
def test_all_threads_run_in_real_time_if_that_is_granted_and_children_never():
    granted, *threads, child = map(int, subprocess.check_output([sys.executable, "-c", _ASK]).split())
    assert (threads, child) == ([os.SCHED_RR if granted else os.SCHED_OTHER] * 2, os.SCHED_OTHER)
