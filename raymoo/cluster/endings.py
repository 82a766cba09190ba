"""The reasons to end a study before its budget does."""

from collections.abc import Collection
from typing import NamedTuple

from raymoo.cluster.settings import Settings
from raymoo.study.front import Front
from raymoo.study.ledger import Ledger, Record

STALL_GAIN = 1e-3  # of the hypervolume


class Ending(NamedTuple):
    reason: str  # a key of result.ENDINGS
    message: str = ""


class Goals:
    """Targets and stall."""

    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        self._settings = settings
        self._ledger = ledger
        self._front = Front(ledger)
        self._checked = 0
        self._best, self._best_at = 0.0, ledger.spent

    def reached(self) -> Ending | None:
        ledger, stall = self._ledger, self._settings.stall
        new, self._checked = ledger.results[self._checked :], len(ledger.results)
        if self._settings.targets and any(map(self._meets_targets, new)):
            return Ending("targets")
        if stall is None or not (volume := self._front.hypervolume):
            return None
        if volume > self._best * (1 + STALL_GAIN):
            self._best, self._best_at = volume, ledger.spent
        return Ending("stall") if ledger.spent - self._best_at >= stall else None

    def _meets_targets(self, record: Record) -> bool:
        values, directions = record.values, self._ledger.problem["objectives"]
        return record.feasible and all(
            values[name] <= target if directions[name] == "min" else values[name] >= target
            for name, target in self._settings.targets.items()
        )


def blame(ledger: Ledger, node: str, nodes: Collection[str], max_failures: int) -> str | None:
    """After a failure on `node`: whether a streak is that "node"'s fault or the "study"'s.

    As long as some other node has not failed, a node is given the time to prove itself bad.
    """
    if any(other != node and not ledger.streaks[other] for other in nodes):
        return "node" if ledger.streaks[node] >= max_failures else None
    return "study" if ledger.streak.total() >= max_failures else None
