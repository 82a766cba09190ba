"""Results that would mislead the models as they stand, and how `auto` reads them instead."""

from dataclasses import replace

import numpy as np

from raymoo.strategies.base import State
from raymoo.strategies.domain import Constraint
from raymoo.strategies.view import View
from raymoo.surrogates.wild import wild

TINY_LIMIT = 1e-8  # of the largest result: below that, no warp resolves a limit
BELOW_LIMIT = 1e-4  # of the limit: smaller values are as good as zero


def without_wild_results(view: View) -> View:
    """A result with a value such as 1e50 is a failure that the simulator did not own up to."""
    failed = wild(view.y).any(axis=1)
    if not failed.any() or failed.all():
        return view
    return replace(
        view,
        x=view.x[~failed],
        quantities=view.quantities[~failed],
        notes=[view.notes[row] for row in np.flatnonzero(~failed).tolist()],
        failed=np.vstack([view.failed, view.x[failed]]),
        failed_notes=[*view.failed_notes, *[{}] * int(failed.sum())],
    )


def with_tiny_limits_in_logarithms(view: View, state: State) -> View:
    """For a constraint such as an error rate of at most 1e-12, where results reach 0.5."""
    domain, quantities = view.domain, view.quantities.copy()
    objectives = {objective.column for objective in domain.objectives}
    constraints, changed = list(domain.constraints), []
    for index, (column, low, high) in enumerate(domain.constraints):
        values, limit = quantities[:, column], low if low > 0 else high
        tiny = 0 < limit < TINY_LIMIT * values.max() and values.min() >= 0
        if tiny and column < domain.k and column not in objectives:
            shift = BELOW_LIMIT * limit
            bottom = np.log(low + shift) if low > 0 else -np.inf
            constraints[index] = Constraint(column, bottom, np.log(high + shift))
            quantities[:, column] = np.log(values + shift)
            changed.append(column)
    if changed != state.get("logarithms", []):
        state["logarithms"] = changed
        state.pop("kriging", None)
    if not changed:
        return view
    domain = replace(domain, constraints=tuple(constraints))
    return replace(view, domain=domain, quantities=quantities)


def is_flat(view: View) -> bool:
    """Whether what decides has been the same in every result: a test that all designs fail, or
    objectives on a plateau. The models then know only their doubt, which is largest in corners."""
    if len(view.front):
        return bool((np.ptp(view.f, axis=0) == 0).all())
    return bool(((np.ptp(view.g, axis=0) == 0) & (view.g[0] > 0) & ~view.domain.cheap_g).any())
