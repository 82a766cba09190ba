"""The default search: one design at a time, each against the others, then exchanges.

The joint contribution of p designs is the sum of what each adds to those before it, so p searches
in d variables climb the same criterion as one search in p d.
"""

from dataclasses import replace

import numpy as np

from raymoo.strategies.cobra.criterion import Criterion, Prediction, joined
from raymoo.strategies.domain import Array
from raymoo.strategies.polish import Terms, polish
from raymoo.strategies.search import maximize
from raymoo.strategies.view import View

CANDIDATES = 256
GENERATIONS = 3
KEPT = 48  # of each search's results, for the later searches and the exchanges
HARD = 1e-8  # a deviation so small that `polish` takes a constraint as exact


def search(criterion: Criterion, view: View, p: int, rng: np.random.Generator) -> Array:
    """(p, d) admissible designs, or fewer if the space is used up."""
    pool = criterion.predict(view.x[:0])
    chosen: list[int] = []
    for _ in range(p):
        batch = pool.take(chosen)
        rest = criterion.assuming(batch)
        leads = pool.x[np.argsort(-rest.rank(pool))[: KEPT // 4]]
        found = _best_designs(
            rest, replace(view, pending=np.vstack([view.pending, batch.x])), leads, rng
        )
        if not len(found):
            break
        chosen.append(len(pool.x))
        pool = joined([pool, criterion.predict(found)])
    return pool.x[exchanged(criterion, pool, chosen)]


def exchanged(criterion: Criterion, pool: Prediction, chosen: list[int]) -> list[int]:
    """Recombine: each member gives way to the row of the pool that adds most to the others.

    The last member is already the best answer to the others.
    """
    chosen = list(chosen)
    for place in range(len(chosen) - 1):
        others = pool.take(chosen[:place] + chosen[place + 1 :])
        scores = criterion.assuming(others).rank(pool)
        scores[(np.abs(pool.x[:, None] - others.x).max(axis=2) < 1e-9).any(axis=1)] = -np.inf
        if scores.max() > max(scores[chosen[place]], 0):
            chosen[place] = int(scores.argmax())
    return chosen


def _best_designs(
    criterion: Criterion, view: View, leads: Array, rng: np.random.Generator
) -> Array:
    """The best design to add, then some runners-up. `leads` are promising designs to breed from."""

    def score(x: Array) -> Array:
        return criterion.rank(criterion.predict(x))

    known = view.x[view.front] if len(view.front) else view.x
    parents = np.vstack([leads, rng.permutation(known)[: CANDIDATES // 4]])
    ranked = maximize(score, view, rng, parents, CANDIDATES, GENERATIONS)
    if not len(ranked.x):
        return ranked.x
    unit = max(abs(ranked.score[0]), 1e-12)

    def terms(x: Array) -> Terms:
        prediction = criterion.predict(x)
        room = -prediction.g
        return Terms(criterion.single(prediction.f) / unit, room, np.full_like(room, HARD))

    return ranked.merged(polish(terms, ranked.x[0], view.domain), score, view).x[:KEPT]
