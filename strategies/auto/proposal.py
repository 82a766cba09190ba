"""One proposal: model, score, search, and believe the result before choosing the next design."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raymoo.strategies.auto.models import MAX_ROWS, Models, without_wild_results
from raymoo.strategies.auto.score import Gain, Score
from raymoo.strategies.auto.spacing import placeholder
from raymoo.strategies.base import Context, Proposal, State
from raymoo.strategies.crashes import Crashes
from raymoo.strategies.domain import Array
from raymoo.strategies.gain import EXACT_FRONT, BoxRegion, RayRegion, Region
from raymoo.strategies.polish import polish
from raymoo.strategies.reference import reference_point, spans
from raymoo.strategies.search import maximize
from raymoo.strategies.view import View

FAR_EVERY = 4
TIE = 1e-3
BACK = 8
DESIGNS_PER_NEIGHBORHOOD = 8


class Effort(NamedTuple):
    candidates: int
    generations: int
    polish_calls: int


FULL = Effort(256, 3, 10)
LIGHT = Effort(96, 1, 5)  # for the later designs of a batch, which start from the runners-up


def propose(view: View, state: State, q: int, context: Context) -> Proposal:
    view = without_wild_results(view)
    crashes = Crashes(view, state, context)
    chosen: list[Array] = []
    for number in range(q):
        if number == 0 or (view.n > MAX_ROWS and number % DESIGNS_PER_NEIGHBORHOOD == 0):
            models = Models(view, state, context, crashes)
            runners_up = view.x[:0]
            effort = FULL
        else:
            models.believe(chosen[-1][None])
            effort = FULL if q <= 2 else LIGHT
        far = _time_to_look_far(view)
        score = Score(
            models, _gain(models, models.front, far, context) if len(models.front) else None
        )
        parents = np.vstack([runners_up, models.parents()])
        ranked = maximize(score, view, context.rng, parents, effort.candidates, effort.generations)
        if not len(ranked.x):
            break
        runners_up, best = ranked.x[4 : len(ranked.x) // 2 : 6], ranked.x[:1]
        if view.domain.m == 2 and len(models.front):
            f = view.domain.f(models.predicted(best))[0]
            later = placeholder(models.front, f, view.remaining - number)
            if len(later):
                score = Score(models, _gain(models, np.vstack([models.front, later]), far, context))
        x = np.vstack([best, polish(score.terms, best[0], view.domain, effort.polish_calls)])
        x = x[view.fresh(x)]
        chosen.append(x[np.fmax(score(x), -np.inf).argmax()])
        view = replace(view, pending=np.vstack([view.pending, chosen[-1]]))
    return Proposal(np.reshape(chosen, (-1, view.domain.d)), state)


def _gain(models: Models, front: Array, far: bool, context: Context) -> Gain:
    view = models.view
    reference, span = reference_point(view, models.front, far), spans(view, models.front)
    front = (front - reference) / span
    floor = np.full(len(span), -np.inf) if far else (_floor(models, span) - reference) / span
    region: Region
    if len(front) > EXACT_FRONT.get(view.domain.m, 0):
        region = RayRegion(front, floor, context.rng, context.device)
    else:
        region = BoxRegion(front, floor, context.device)
    return Gain(models, region, reference, span)


def _time_to_look_far(view: View) -> bool:
    """Every few designs, and ever more seldom while no objective's best value moves."""
    stalled = 0
    if len(view.front):
        f = view.f[view.front]
        close = view.feasible[:, None] & (view.f <= f.min(axis=0) + 0.01 * np.ptp(f, axis=0))
        stalled = view.n - close.argmax(axis=0).max()
    return bool(len(view.taken) % (FAR_EVERY * min(1 + stalled // (2 * BACK), 4)) == 0)


def _floor(models: Models, span: Array) -> Array:
    """(m,) a best value that several designs share is probably the objective's limit. A model
    cannot know that, and would spend the budget on undercutting it."""
    view, best = models.view, models.front.min(axis=0)
    if len(models.front) < 3:
        return np.full(len(best), -np.inf)
    best = view.f[view.feasible].min(axis=0, initial=np.inf)
    ties = (view.f[view.feasible] <= best + TIE * span).sum(axis=0)
    return np.where(ties >= 3, best - TIE * span, -np.inf)
