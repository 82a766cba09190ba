"""Simulates designs one at a time, without Ray."""

import os
import tempfile
import time
from pathlib import Path

from raymoo.errors import InputError, StudyStopped
from raymoo.problem.problem import Problem
from raymoo.simulator.base import Attempt, Denials, Design, Outcome, Simulator

LOST_ATTEMPTS = 3
LONGEST_WAIT = 300  # seconds between two tries for a license seat


class Simulation:
    """A plain function is called in this process. Any other simulator gets a temporary folder."""

    def __init__(self, problem: Problem, denials: Denials | None = None) -> None:
        if problem.runner is None:
            raise InputError("the problem has no simulator. Add one to compare strategies on it.")
        self._problem, self._runner, self._denials = problem, problem.runner, denials or Denials()

    def __call__(self, design: Design) -> Outcome:
        """Ends ok, failed or timeout: it waits for a seat where one is denied."""
        function = self._problem.simulate
        if function and not isinstance(function, Simulator):
            return Outcome("ok", function(dict(design)))
        wait, lost = 1.0, 0
        while (outcome := self._attempt(design)).status in ("denied", "lost"):
            lost += outcome.status == "lost"
            if lost == LOST_ATTEMPTS:
                raise StudyStopped(f"the simulator was ended {lost} times: {outcome.reason}")
            time.sleep(wait)
            wait = min(2 * wait, LONGEST_WAIT)
        return outcome

    def close(self) -> None:
        self._runner.close()

    def _attempt(self, design: Design) -> Outcome:
        formulas = self._problem.cheap_values(design)
        with tempfile.TemporaryDirectory(prefix="raymoo-", ignore_cleanup_errors=True) as folder:
            attempt = Attempt(design, formulas, Path(folder), dict(os.environ), self._denials)
            return self._runner.run(attempt)
