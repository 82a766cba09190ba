"""How ASM chooses an epoch's framework (section 5.2)."""

from collections.abc import Mapping

import numpy as np
from scipy.stats import ranksums

from raymoo.strategies.domain import Array, Indices
from raymoo.strategies.frameworks.searches import Scores

FOLDS = 10
SIGNIFICANCE = 0.05
MOST_DIRECTIONS = 24  # more would add time, and little knowledge


def random_folds(n: int, rng: np.random.Generator) -> Indices:
    """(n,) each result's fold. Below 20 results there are fewer folds, so that each has a pair."""
    return rng.permutation(n) % min(FOLDS, max(n // 2, 2))


def selection_error(truth: Scores, predicted: Scores) -> float:
    """SEP, equation 5.9: the share of pairs with the wrong winner, averaged over directions."""
    pairs = np.triu_indices(len(truth.violation), 1)
    wrong = _winners(truth, *pairs) != _winners(predicted, *pairs)
    return float(wrong.mean()) if wrong.size else 0.0


def fold_errors(truth: Scores, held_out: Scores, folds: Indices) -> Array:
    """(folds,) the selection error within each fold."""
    members = [np.flatnonzero(folds == fold) for fold in np.unique(folds)]
    return np.array([selection_error(truth.take(rows), held_out.take(rows)) for rows in members])


def statistically_best(errors: Mapping[str, Array]) -> list[str]:
    """The framework of least median error, and those that a rank-sum test cannot tell from it."""
    best = min(errors.values(), key=lambda sample: (np.median(sample), sample.mean()))
    return [name for name in errors if ranksums(errors[name], best).pvalue > SIGNIFICANCE]


def _winners(scores: Scores, first: Indices, second: Indices) -> Array:
    """(pairs, directions) -1 where the first wins, 1 where the second does, 0 for a tie."""
    count = scores.values.shape[1]
    values = scores.values[:, np.linspace(0, count - 1, min(count, MOST_DIRECTIONS)).astype(int)]
    by_violation = np.sign(scores.violation[first] - scores.violation[second])[:, None]
    return np.where(by_violation != 0, by_violation, np.sign(values[first] - values[second]))
