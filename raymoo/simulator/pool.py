"""Child processes that have one function loaded, kept between attempts."""

import fcntl
import json
import os
import pickle
import re
import socket
import sys
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from raymoo.simulator.base import Attempt, Outcome
from raymoo.simulator.denials import Clock
from raymoo.simulator.logs import recording
from raymoo.simulator.process import Process, Wake
from raymoo.simulator.shell import simulator_environment
from raymoo.simulator.shipping import Code
from raymoo.simulator.verdict import CANCELLED, Evidence, brief, describe_exit, killed_from_outside

# A library may hold its license for as long as its process lives.
IDLE_SECONDS = 60.0
# Imports happen once per process, so they are not charged to one design's timeout.
_LEAST_LOAD_SECONDS = 600.0
# Libraries read these when they load, so a change takes a new process.
_READ_AT_START = re.compile(r"THREADS|VISIBLE_DEVICES|^LD_|^PYTHON|^LANG$|^LC_")


@dataclass(frozen=True)
class Returned:
    value: Any


class _Worker:
    def __init__(self, folder: Path, environment: Mapping[str, str]) -> None:
        self.environment = environment
        self.loaded = False
        self._channel, theirs = socket.socketpair()
        with theirs:  # the watchdog's shell has its own use for the low numbers
            descriptor = fcntl.fcntl(theirs, fcntl.F_DUPFD_CLOEXEC, 10)
        try:
            script = str(Path(__file__).with_name("worker.py"))
            argv = [sys.executable, "-P", "-u", script, str(descriptor)]
            self.process = Process(argv, folder, environment, pass_fds=[descriptor])
        finally:
            os.close(descriptor)

    def ask(
        self, request: tuple[str, list[object]], clock: Clock, cancelled: threading.Event
    ) -> dict[str, Any] | Literal["exited", "timeout", "cancelled"]:
        received = b""
        wake: Wake
        try:
            self._channel.sendall(pickle.dumps(request))
            while not received.endswith(b"\n"):
                wake = self.process.wait(clock.seconds_left, cancelled, self._channel.fileno())
                if wake != "readable":
                    return wake
                if not (chunk := self._channel.recv(2**20)):
                    raise BrokenPipeError
                received += chunk
        except ConnectionError:  # it is dying, and its exit code will say why
            wake = self.process.wait(clock.seconds_left, cancelled)
            return "exited" if wake == "readable" else wake
        self.process.drain()
        return dict(json.loads(received))

    def changes_to(self, environment: Mapping[str, str]) -> dict[str, str | None]:
        names = {name for name, _ in environment.items() ^ self.environment.items()}
        return {name: environment.get(name) for name in names}

    def end(self) -> None:
        self.process.end()
        self._channel.close()


class Pool:
    """Calls `code` in a child process; calls at the same time get a child each."""

    def __init__(self, code: Code) -> None:
        self.code = code
        self._idle: dict[_Worker, threading.Timer] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["Pool"], tuple[Code]]:
        return Pool, (self.code,)

    def call(
        self, attempt: Attempt, arguments: Sequence[object], timeout: float | None, prefix: str = ""
    ) -> Returned | Outcome:
        """What the function returned, or why it did not. `prefix` goes before the logs' names."""
        parcel = self.code.parcel
        environment = simulator_environment(attempt.environment)
        worker = self._take(environment) or _Worker(attempt.folder, environment)
        reply: dict[str, Any] | str = {"value": None}
        clock = Clock(timeout and max(timeout, _LEAST_LOAD_SECONDS))
        reusable = False
        with recording(
            worker.process, attempt.folder, prefix, lambda chunk: clock.hear(chunk)
        ) as logs:
            if not worker.loaded:
                modules = {name: tuple(source) for name, source in parcel.modules.items()}
                load = [parcel.target, modules, list(parcel.roots), parcel.folder]
                reply = worker.ask(("load", [*load]), clock, attempt.cancelled)
                worker.loaded = isinstance(reply, dict) and "value" in reply
            if worker.loaded:
                clock = Clock(timeout, attempt.denials.patterns)
                call = [str(attempt.folder.absolute()), arguments, worker.changes_to(environment)]
                worker.environment = environment
                reply = worker.ask(("call", [*call]), clock, attempt.cancelled)
                # With its helpers ended, whatever state refers to them would be stale.
                reusable = isinstance(reply, dict) and not worker.process.has_descendants()
            if not reusable:
                worker.end()
        if reusable:
            self._put_back(worker)

        if isinstance(reply, dict) and "value" in reply:
            return Returned(reply["value"])
        if reply == "cancelled":
            return CANCELLED
        evidence = Evidence(attempt, logs, ())
        if reply == "timeout":
            return evidence.timeout(f"no result after {timeout:g} s", clock)
        if isinstance(reply, dict):
            if "denied" in reply:
                return Outcome("denied", reason=brief(reply["denied"]))
            return evidence.failure(brief(reply["error"]), quote=False)
        code = worker.process.exit_code or 0
        what = f"the function's process {describe_exit(code)}"
        if code < 0 and killed_from_outside(code):
            return Outcome("lost", reason=what)
        return evidence.failure(what, code)

    def close(self) -> None:
        for worker in list(self._idle):
            self._retire(worker)

    def _take(self, environment: Mapping[str, str]) -> _Worker | None:
        while True:
            with self._lock:
                if not self._idle:
                    return None
                worker, timer = self._idle.popitem()  # the latest, so that spare ones retire
            timer.cancel()
            stale = any(map(_READ_AT_START.search, worker.changes_to(environment)))
            if not stale and worker.process.exit_code is None:
                return worker
            worker.end()

    def _put_back(self, worker: _Worker) -> None:
        timer = threading.Timer(IDLE_SECONDS, self._retire, [worker])
        timer.daemon = True
        with self._lock:
            self._idle[worker] = timer
            timer.start()

    def _retire(self, worker: _Worker) -> None:
        with self._lock:
            timer = self._idle.pop(worker, None)
        if timer:
            timer.cancel()
            worker.end()
