"""Plans one epoch: choose a framework, search its models, and take a design for each direction."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from raymoo.strategies.base import Context, State
from raymoo.strategies.crashes import Crashes
from raymoo.strategies.domain import Array, Indices, Mask
from raymoo.strategies.frameworks import directions, switching
from raymoo.strategies.frameworks.models import Models, Selection
from raymoo.strategies.frameworks.searches import Scores
from raymoo.strategies.frameworks.table import FRAMEWORKS, M6, Framework
from raymoo.strategies.frameworks.trust import Regions, Trust, current_radii, forecast
from raymoo.strategies.sampling import repair, unexplored
from raymoo.strategies.view import Note, View

BARRED = 1e9  # the least violation of a design outside the trust regions or likely to crash


@dataclass(frozen=True)
class Epoch:
    x: Array  # (up to H, d)
    notes: list[Note]
    diagnostics: Mapping[str, float | str] = field(default_factory=dict)


@dataclass(frozen=True)
class Planner:
    frameworks: tuple[str, ...]
    count: int  # H
    population: int
    generations: int
    trust: Trust
    selection: Selection

    def plan(self, view: View, state: State, q: int, context: Context) -> Epoch:
        """H designs, or a multiple of H where more than that are wanted at once."""
        domain, rng = view.domain, context.rng
        z, on_lattice = self._reference_points(view, state, math.ceil(q / self.count))
        aims = directions.outward(z)
        rows = {name: FRAMEWORKS[name].on(domain) for name in self.frameworks}
        models = Models(rows.values(), aims, self.selection, view, state, context)
        name, errors = _chosen(rows, models, rng)
        framework = rows[name]

        radii = current_radii(self.trust, view, state)
        regions, crashes = Regions.of(view, radii), Crashes(view, state, context)

        def score(x: Array) -> Scores:
            scores, trespass = models.predicted(framework, x), regions.trespass(x)
            if len(view.failed):
                unsafe = ~crashes.safe(x)
                trespass[unsafe] -= crashes.log_safe(x[unsafe]) if unsafe.any() else 0
            violation = np.minimum(scores.violation, BARRED)
            return scores._replace(
                violation=np.where(trespass > 0, BARRED * (1 + trespass), violation)
            )

        size = max(self.population, len(z))
        known = repair(domain, view.x)
        search = framework.search(
            domain, score, z, on_lattice, known, models.known_orders(), size, rng
        )
        x = search.run(self.generations)
        x = x[view.admissible(x)]
        if len(x) < len(z):  # a finite space is running out
            x = np.unique(np.vstack([x, unexplored(view, len(z), rng)]), axis=0)
        if not len(x):
            return Epoch(x, [])
        apart = regions.proximity if len(z) == self.count else regions.berth(len(z))
        picks = _picks(x, search.preferences(x, score(x)), apart, rng)
        x = x[list(picks.values())]

        expected = models.predicted(framework, x)
        notes = []
        for row, h in enumerate(picks):
            note: dict[str, object] = {"direction": h} if on_lattice[h] else {}
            if self.trust == "adaptive":
                told = _foretold(framework, expected, row, h, aims[h])
                note |= forecast(models.scaling, float(expected.violation[row]), **told)
            notes.append(note)
        diagnostics: dict[str, float | str] = {
            "framework": name,
            "predicted_feasible": float((expected.violation <= 0).mean()),
            **({"trust_radius": float(np.median(radii))} if self.trust != "none" else {}),
            **{f"selection_error/{other}": error for other, error in errors.items()},
        }
        return Epoch(x, notes, diagnostics)

    def _reference_points(self, view: View, state: State, copies: int) -> tuple[Array, Mask]:
        """z (copies * H, m), and which of them lie on the lattice.

        Aimed at the lattice alone, a study finds H spots of the front again and again. So two
        epochs in three shift it, and so does a direction whose last design is still pending.
        """
        z = directions.lattice(self.count, view.domain.m)
        waiting = [note["direction"] for note in view.pending_notes if "direction" in note]
        on_lattice = ~np.isin(np.arange(self.count), waiting) & (state.get("epoch", 0) % 3 == 0)
        turn = state.get("shifts", 0)
        state["shifts"] = turn + copies - int(on_lattice.all())
        points = np.vstack([directions.shifted(z, turn + i) for i in reversed(range(copies))])
        points[: self.count][on_lattice] = z[on_lattice]
        return points, np.pad(on_lattice, (0, len(points) - self.count))


def _chosen(
    rows: Mapping[str, Framework], models: Models, rng: np.random.Generator
) -> tuple[str, dict[str, float]]:
    """The epoch's framework, and the median selection error of each if there was a choice."""
    if len(rows) == 1:
        return next(iter(rows)), {}
    # How the directions are solved makes no difference to the models, except between M5 and M6.
    alike = {
        name: row if row == M6 else row._replace(directions="one at a time")
        for name, row in rows.items()
    }
    measured = {
        row: switching.fold_errors(*models.cross_validated(row), models.folds)
        for row in dict.fromkeys(alike.values())
    }
    errors = {name: measured[row] for name, row in alike.items()}
    best = switching.statistically_best(errors)
    medians = {name: float(np.median(sample)) for name, sample in errors.items()}
    return best[rng.integers(len(best))], medians


def _picks(
    x: Array, preferences: Indices, proximity: float, rng: np.random.Generator
) -> dict[int, int]:
    """Direction -> row of x. In random order, each takes its favorite that is clear of those taken."""
    picks, gaps = {}, np.full(len(x), np.inf)
    for h in rng.permutation(len(preferences))[: len(x)].tolist():
        clear = preferences[h][gaps[preferences[h]] > proximity]
        picks[h] = int(clear[0] if len(clear) else gaps.argmax())
        gaps = np.minimum(gaps, np.linalg.norm(x - x[picks[h]], axis=1))
    return picks


def _foretold(
    framework: Framework, expected: Scores, row: int, h: int, z: Array
) -> dict[str, Array]:
    """What the framework predicts, which decides the indicator (algorithms 4 and 5)."""
    if framework == M6:
        return {"z": z}
    if framework.objectives == "singly" and framework.directions == "together":
        return {"f": expected.f[row]}
    return {"z": z, "value": np.sinh(expected.values[row, h].clip(-100, 100))}
