"""Calls functions in a child process, which can be given up on at any moment and never outlives its parent."""

import contextlib
import fcntl
import gc
import os
import pickle
import signal
import socket
import struct
import subprocess
import sys
import traceback
from collections.abc import Callable
from typing import Any, BinaryIO, TypeVar

from cca_planner.base.tuning import tune_process

Result = TypeVar("Result")

_LENGTH = struct.Struct("!Q")


class ChildError(RuntimeError):
    """The function raised, and the child goes on. The text names what it raised."""


class ChildLostError(RuntimeError):
    """The child has died, or was killed for not answering. The text says which."""


class Child:
    """One thread may `call`, and any may `kill`. What functions keep in their modules stays from call to call."""

    def __init__(self, fork: bool = False) -> None:
        """With `fork` it shares the memory of all that is imported. That is safe only without other threads."""
        self._channel, theirs = socket.socketpair()
        lifeline, held = os.pipe()
        self._held = os.fdopen(held, "wb")
        with theirs, os.fdopen(lifeline, "rb"):
            self._process = _Fork(theirs, self._channel, self._held) if fork else _spawn(theirs, lifeline)
            _kill_on_hangup(lifeline, self._process.pid)

    def call(self, patience: float, function: Callable[..., Result], *arguments: Any) -> Result:
        """Raises ChildError or ChildLostError. It waits `patience` seconds, by the wall clock, for the answer."""
        try:
            self._channel.settimeout(patience)
            _send(self._channel, (function, arguments))
            raised, answer = _receive(self._channel)
        except TimeoutError:
            self.close()
            raise ChildLostError(f"it did not answer within {patience:g} s") from None
        except (OSError, EOFError):
            self.close()
            raise ChildLostError(f"its process ended with the status {self._process.returncode}") from None
        if raised:
            raise ChildError(answer)
        result: Result = answer
        return result

    def kill(self) -> None:
        if self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._channel.close()
        self._held.close()


def _spawn(channel: socket.socket, lifeline: int) -> "subprocess.Popen[bytes]":
    program = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as m; m.serve(int(sys.argv[1]))"
    return subprocess.Popen(
        [sys.executable, "-c", program, str(channel.fileno()), *map(str, sys.path)],
        stdin=subprocess.DEVNULL,
        pass_fds=(channel.fileno(), lifeline),
        # Ctrl-C is for the parent, and the child's own children are to die with it.
        start_new_session=True,
    )


class _Fork:
    """As much of a Popen as a Child needs."""

    def __init__(self, channel: socket.socket, *parents: socket.socket | BinaryIO) -> None:
        # A collection would write to the pages that are shared.
        gc.freeze()
        self.pid = os.fork()
        self.returncode: int | None = None
        os.setpgid(self.pid, self.pid)
        if self.pid == 0:
            try:
                for each in parents:
                    each.close()
                for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                    signal.signal(number, signal.SIG_DFL)
                serve(channel.detach())
            finally:
                os._exit(1)

    def wait(self) -> None:
        if self.returncode is None:
            self.returncode = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


def _kill_on_hangup(pipe: int, group: int) -> None:
    """Has Linux kill a process group, even a stopped one, when the pipe's other end closes, as it does when we die.

    Elsewhere a child ends when it next reads from its parent.
    """
    if hasattr(fcntl, "F_SETSIG"):
        fcntl.fcntl(pipe, fcntl.F_SETOWN, -group)
        fcntl.fcntl(pipe, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)


def _send(channel: socket.socket, value: object) -> None:
    data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    channel.sendall(_LENGTH.pack(len(data)) + data)


def _receive(channel: socket.socket) -> Any:
    return pickle.loads(_read(channel, _LENGTH.unpack(_read(channel, _LENGTH.size))[0]))


def _read(channel: socket.socket, size: int) -> bytearray:
    data = bytearray(size)
    unfilled = memoryview(data)
    while len(unfilled):
        if not (count := channel.recv_into(unfilled)):
            raise EOFError
        unfilled = unfilled[count:]
    return data


def serve(descriptor: int) -> None:
    """The child's life."""
    tune_process()
    channel = socket.socket(fileno=descriptor)
    channel.set_inheritable(False)
    with contextlib.suppress(OSError, EOFError):
        while True:
            function, arguments = _receive(channel)
            try:
                answer = False, function(*arguments)
            except Exception as error:  # the parent reports it
                answer = True, "".join(traceback.format_exception_only(error)).strip()
            _send(channel, answer)
    # A thread may still be inside a search.
    os._exit(0)
