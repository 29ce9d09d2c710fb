"""The life of a node's process: start, signals, an orderly end, and errors without tracebacks."""

import gc
import importlib.util
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any, Protocol

from cca_planner.base.tuning import tune_process

BAD_INPUT = 2
_NESTED_LIST = '\nROS takes no list of lists. Put a footprint in quotes: footprint: "[[0.4, 0.2], [-0.1, 0.2], ...]"'


class Runnable(Protocol):
    def run(self, stopping: threading.Event) -> int:
        """Works until `stopping` is set or the work is done, while messages are delivered; gives the exit status."""

    def destroy_node(self) -> None: ...


def run(make_node: Callable[[], Runnable], prepare: Callable[[], None] = lambda: None) -> int:
    """Makes a node and runs it. A ValueError from `make_node` is the user's mistake, and is reported as such.

    `prepare` is called before ROS has started any thread.
    """
    stopping = threading.Event()
    _stop_on_signals(stopping)
    if importlib.util.find_spec("rclpy") is None:
        return _refuse("ROS 2 was not found. Source a ROS install, or in the checkout run: pip install '.[jazzy]'")
    tune_process()
    prepare()

    import rclpy
    from rclpy.signals import SignalHandlerOptions

    try:
        # rclpy's own handlers would close the publishers before the last command is sent.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        advice = _NESTED_LIST * ("Sequences cannot be" in str(error))
        return _refuse(f"ROS 2 refused the arguments or a parameter file: {error}{advice}")
    try:
        node = make_node()
    except ValueError as error:
        return _refuse(str(error))

    # A full collection stops every thread, and would spend its time on the libraries that were just imported.
    gc.freeze()
    executor = make_executor()
    executor.add_node(node)
    crashed = threading.Event()
    spinner = threading.Thread(target=_spin, args=(executor, stopping, crashed), name="executor", daemon=True)
    spinner.start()
    status = node.run(stopping)
    stopping.set()
    spinner.join(1.0)
    executor.shutdown()
    node.destroy_node()
    rclpy.try_shutdown()
    # A thread may still be inside compiled code, and tearing the interpreter down under it would crash.
    sys.stdout.flush()
    os._exit(1 if crashed.is_set() else status)


def make_executor(context: Any = None) -> Any:
    """The events executor where rclpy has it: the other one rebuilds its wait set in Python for every message."""
    try:
        from rclpy.experimental.events_executor import EventsExecutor
    except ImportError:
        from rclpy.executors import SingleThreadedExecutor

        return SingleThreadedExecutor(context=context)
    return EventsExecutor(context=context)


def _spin(executor: Any, stopping: threading.Event, crashed: threading.Event) -> None:
    try:
        while not stopping.is_set():
            executor.spin_once(timeout_sec=0.1)
    except Exception:
        crashed.set()
        raise
    finally:
        stopping.set()


def _stop_on_signals(stopping: threading.Event) -> None:
    def stop(*_: object) -> None:
        # A handler interrupts the main thread, which may hold the event's lock.
        threading.Thread(target=stopping.set).start()

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), stop)


def _refuse(reason: str) -> int:
    print(f"error: {reason}", file=sys.stderr)
    return BAD_INPUT
