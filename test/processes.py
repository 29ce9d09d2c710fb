"""Watches processes that are not the test's own children."""

import contextlib
import time

import psutil


def assert_ends(process):
    """An orphan stays a zombie where nobody collects it."""
    deadline = time.monotonic() + 60.0
    with contextlib.suppress(psutil.NoSuchProcess):
        while process.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline, f"{process} lives on"
            time.sleep(0.01)
