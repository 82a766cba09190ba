"""Measures of fronts, and tests between runs. A front is (any, m), with every column minimized."""

from collections.abc import Sequence
from typing import Literal

import moocore
import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from raymoo.strategies.domain import Array

SIGNIFICANCE = 0.05


def hypervolume(f: Array, reference: ArrayLike) -> float:
    """The volume that f dominates below the reference point; 0 for an empty front."""
    point = np.asarray(reference, dtype=float)
    f = f[(f < point).all(axis=1)]
    if not len(f):
        return 0.0
    return float(moocore.hypervolume(f, ref=point) if len(point) > 1 else point[0] - f.min())


def hypervolume_curve(gains: Array, reference: ArrayLike, evaluations: ArrayLike) -> Array:
    """The hypervolume after each number of `evaluations`. A row of `gains` is (evaluation, *f)."""
    counts = np.searchsorted(gains[:, 0], evaluations, side="right")
    distinct, places = np.unique(counts, return_inverse=True)
    return np.array([hypervolume(gains[:count, 1:], reference) for count in distinct])[places]


def igd(f: Array, targets: Array) -> float:
    """The mean distance from a target to the nearest point of f; infinite for an empty front."""
    return float(moocore.igd(_wide(f), ref=_wide(targets))) if len(f) else np.inf


def igd_plus(f: Array, targets: Array) -> float:
    """As `igd`, but only the objectives in which a point is worse than the target count."""
    return float(moocore.igd_plus(_wide(f), ref=_wide(targets))) if len(f) else np.inf


def coverage(a: Array, b: Array) -> float:
    """The share of b that a dominates (Cheng et al. 2021, equation 14).

    Any front covers an empty one, and an empty front covers nothing.
    """
    if not len(a) or not len(b):
        return float(len(a) > 0)
    dominates = (a[:, None] <= b).all(axis=2) & (a[:, None] < b).any(axis=2)
    return float(dominates.any(axis=0).mean())


def mean_coverage(ours: Sequence[Array], theirs: Sequence[Array]) -> float:
    """CMean (equation 15): `coverage` averaged over every pair of runs."""
    return float(np.mean([coverage(a, b) for a in ours for b in theirs]))


def rank_sum(ours: Sequence[float], theirs: Sequence[float]) -> Literal["+", "-", "="]:
    """Whether ours are significantly higher or lower, by Wilcoxon's two-sided test at 5%.

    The test is exact for small samples, so it takes four runs a side to show a difference.
    """
    test = stats.mannwhitneyu(ours, theirs)
    if not test.pvalue < SIGNIFICANCE:
        return "="
    return "+" if test.statistic > len(ours) * len(theirs) / 2 else "-"


def _wide(f: Array) -> Array:
    """moocore needs two objectives. A column of zeros changes no distance."""
    return f if f.shape[1] > 1 else np.column_stack([f, np.zeros(len(f))])
