"""What changed since a study last ran, and its results under a changed problem."""

import math
from collections.abc import Mapping
from typing import Any

from raymoo.errors import InputError
from raymoo.problem.problem import Problem
from raymoo.study.journal import Event
from raymoo.study.ledger import Ledger


def problem_differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """In words. Order and spacing make no difference."""
    found = []
    for table in ("variables", "objectives", "formulas", "reference"):
        for name in {**old[table], **new[table]}:
            item = f"{table.removesuffix('s')} {name!r}"
            before, after = old[table].get(name), new[table].get(name)
            if before is None or after is None:
                found.append(f"{item} was {'added' if before is None else 'removed'}")
            elif change := _change(before, after):
                found.append(f"{item} {change}")
    before, after = _limits(old), _limits(new)
    found += [f"constraint {before[key]!r} was removed" for key in before if key not in after]
    found += [f"constraint {after[key]!r} was added" for key in after if key not in before]
    return found


def model_differences(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """None where one side has no simulator: ask and tell can continue any study."""
    if not old or not new:
        return []
    return [
        f"{item} {'was added' if item not in old else 'changed' if item in new else 'was removed'}"
        for item in {**old, **new}
        if old.get(item) != new.get(item)
    ]


def rescoring(ledger: Ledger, problem: Problem) -> list[Event]:
    """Each result's score under `problem`. Raises InputError if the results do not suffice."""
    if unshared := ledger.problem["variables"].keys() ^ problem.variables.keys():
        raise InputError(
            f"results cannot be rescored with other variables ({', '.join(sorted(unshared))}). "
            "Choose another directory."
        )
    scores = []
    for record in ledger.results:
        if missing := [name for name in problem.outputs if name not in record.outputs]:
            raise InputError(
                f"results cannot be rescored: trial {record.trial} did not record {missing[0]!r}. "
                "Choose another directory."
            )
        _, derived, violation, failure = problem.assess(record.x, record.outputs)
        scores.append(
            {"trial": record.trial, "derived": derived, "violation": violation, "failure": failure}
            | {"inside": problem.space.contains(record.x)}
        )
    return scores


def disallowed(ledger: Ledger, problem: Problem) -> list[int]:
    """The waiting trials that `problem` no longer allows."""
    return [
        record.trial
        for record in ledger.queued.values()
        if not problem.space.contains(record.x) or problem.broken_by(record.x)
    ]


def _limits(description: Mapping[str, Any]) -> dict[tuple[Any, ...], str]:
    return {(c["quantity"], c["low"], c["high"]): c["text"] for c in description["constraints"]}


def _change(before: Any, after: Any) -> str:
    if before == after:
        return ""
    if not isinstance(before, dict):
        return f"was {before!r} and is {after!r}"
    if "values" in before and "values" in after:
        # Another machine's last digits are no change.
        pairs = zip(before["values"], after["values"], strict=True)
        same = all(a == b or (a and b and math.isclose(a, b, rel_tol=1e-9)) for a, b in pairs)
        return "" if same else "gives other values"
    keys = [key for key in {**before, **after} if before.get(key) != after.get(key)]
    return ", ".join(f"had {key} {before.get(key)!r} and has {after.get(key)!r}" for key in keys)
