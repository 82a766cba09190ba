"""One proposal: model, score, search, and believe the result before choosing the next design."""

from dataclasses import replace

import numpy as np
import torch

from raymoo.strategies.auto.models import Models
from raymoo.strategies.auto.score import Gain, Score
from raymoo.strategies.base import Context, Proposal, State
from raymoo.strategies.crashes import Crashes
from raymoo.strategies.gain import EXACT_OBJECTIVES, BoxRegion, RayRegion, Region
from raymoo.strategies.polish import polish
from raymoo.strategies.reference import reference_point, spans
from raymoo.strategies.search import maximize
from raymoo.strategies.view import View
from raymoo.surrogates.warps import wild

FAR_EVERY = 4
CANDIDATES = 256
GENERATIONS = 3
CALLS = 10
WINDOW_SIZE = 128


def propose(view: View, state: State, q: int, context: Context) -> Proposal:
    view = _without_wild_results(view)
    models = Models(view, state, context, Crashes(view, state, context))
    chosen = []
    for _ in range(q):
        far = len(view.taken) % FAR_EVERY == 0
        score = Score(models, _gain(models, far, context) if len(models.front) else None)
        ranked = maximize(score, view, context.rng, models.parents(), CANDIDATES, GENERATIONS)
        if not len(ranked.x):
            break
        ranked = ranked.merged(polish(score.terms, ranked.x[0], view.domain, CALLS), score, view)
        chosen.append(ranked.x[0])
        if len(chosen) < q:
            view = replace(view, pending=np.vstack([view.pending, ranked.x[:1]]))
            models.believe(ranked.x[:1])
    return Proposal(np.reshape(chosen, (-1, view.domain.d)), state)


def _gain(models: Models, far: bool, context: Context) -> Gain:
    view = models.view
    reference, span = reference_point(view, models.front, far), spans(view, models.front)
    front = (models.front - reference) / span
    region: Region
    if view.domain.m > EXACT_OBJECTIVES:
        region = RayRegion(front, context.rng, context.device)
    else:
        region = BoxRegion(front, None, context.device)
    return Gain(models, region, reference, span)


def _without_wild_results(view: View) -> View:
    """A result with a value such as 1e50 is a failure that the simulator did not own up to."""
    failed = wild(view.y).any(axis=1)
    if not failed.any() or failed.all():
        return view
    return replace(
        view,
        x=view.x[~failed],
        quantities=view.quantities[~failed],
        notes=[note for note, dropped in zip(view.notes, failed, strict=True) if not dropped],
        failed=np.vstack([view.failed, view.x[failed]]),
        failed_notes=[*view.failed_notes, *[{}] * int(failed.sum())],
    )
