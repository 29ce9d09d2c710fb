"""`ros2 launch cca_nav2 nav2.launch.py`, as a process."""

import contextlib
import os
import re
import signal
import subprocess

import psutil


class Launched:
    def __init__(self, setup, log, **arguments):
        self._log = log
        words = [f"{name}:={value}" for name, value in arguments.items()]
        self._command = ["bash", "-c", f'{setup} && exec ros2 launch cca_nav2 nav2.launch.py "$@"', "ros2", *words]
        self._start()

    def _start(self):
        options = {"cwd": self._log.parent, "env": os.environ | {"PYTHONUNBUFFERED": "1"}, "start_new_session": True}
        with self._log.open("w") as output:
            self.process = subprocess.Popen(self._command, stdout=output, stderr=output, **options)

    def restart_if_stuck(self):
        """Nav2's bring-up never gets over a reply that DDS has lost. It may also take a server for dead at once."""
        if re.search("failed to send response to .*_state|IS DOWN", self.output):
            self.close()
            self._start()

    @property
    def output(self):
        return self._log.read_text()

    def child(self, executable):
        children = psutil.Process(self.process.pid).children()
        return next(each for each in children if any(word.endswith(f"/{executable}") for word in each.cmdline()[:2]))

    def close(self):
        """Nav2's servers sometimes ignore SIGINT."""
        self.process.send_signal(signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(8)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
