"""Non-dominated sorting by Best Order Sort (section 4.2)."""

import numpy as np
from pymoo.functions import load_function

from raymoo.strategies.domain import Array, Indices

_compiled_sort = load_function("fast_best_order_sort")


def front_ranks(f: Array) -> Indices:
    """(N,) the front of each row of f (N, m), counted from 0. Equal rows share a front."""
    if not len(f):
        return np.zeros(0, dtype=int)
    # pymoo 0.6.2 misplaces repeated rows, and breaks ties within a column rightly only if the rows
    # come in lexicographic order. So it is given the distinct rows in that order.
    order = np.lexsort(f.T[::-1])
    rows = f[order]
    distinct = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
    distinct_ranks = np.empty(distinct.sum(), dtype=int)
    for rank, front in enumerate(_compiled_sort(rows[distinct])):
        distinct_ranks[front] = rank
    ranks = np.empty(len(f), dtype=int)
    ranks[order] = distinct_ranks[distinct.cumsum() - 1]
    return ranks


def fronts(f: Array) -> list[Indices]:
    """The rows of each front, the best first."""
    ranks = front_ranks(f)
    return np.split(np.argsort(ranks, kind="stable"), np.bincount(ranks).cumsum()[:-1])


def constrained_ranks(f: Array, violation: Array) -> Indices:
    """(N,) fronts by constrained domination: the feasible rows, then the rest by violation."""
    feasible = violation <= 0
    ranks = np.empty(len(f), dtype=int)
    ranks[feasible] = front_ranks(f[feasible])
    levels = np.unique(violation[~feasible], return_inverse=True)[1]
    ranks[~feasible] = ranks[feasible].max(initial=-1) + 1 + levels
    return ranks
