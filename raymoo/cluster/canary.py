"""Notices a SIGTERM that went to every process of a job, as a batch scheduler sends it."""

import signal
import subprocess
import threading
from contextlib import suppress

from raymoo.simulator.process import SHELL


class Canary:
    """An idle child that only such a signal ends.

    A solver that gets it may save its last iteration and exit with 0, which looks like a result.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        self._signals = 0

    def signals(self) -> int:
        """How many have come. None is missed: a child with one pending cannot answer."""
        with self._lock:
            if self._child and not _answers(self._child):
                self._child.communicate()
                self._signals += self._child.returncode == -signal.SIGTERM
                self._child = None
            self._child = self._child or subprocess.Popen(
                [SHELL, "-c", "while read _; do echo; done"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                env={},
            )
            return self._signals


def _answers(child: subprocess.Popen[bytes]) -> bool:
    assert child.stdin
    assert child.stdout
    with suppress(BrokenPipeError):
        child.stdin.write(b"\n")
    return bool(child.stdout.read(1))
