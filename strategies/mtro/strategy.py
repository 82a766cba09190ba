"""The paper's steps, with the regions taking turns: A1 and A2 (ROD), then B1 and B2 (K-Opp)."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from raymoo.strategies.archive import spans, tamed_functions
from raymoo.strategies.base import Context, Proposal, State, Strategy
from raymoo.strategies.crashes import Crashes
from raymoo.strategies.domain import Array, Domain
from raymoo.strategies.mtro import merit
from raymoo.strategies.mtro.regions import Pair, sample
from raymoo.strategies.mtro.saks import Prediction, Surrogates, recently_broken
from raymoo.strategies.sampling import allowed_sample, repair, unexplored
from raymoo.strategies.settings import require_between, require_count
from raymoo.strategies.view import View

REGIONS = ("A1", "A2", "B1", "B2")
FIRST_RADIUS = {"A": 0.3, "B": 0.5}
ENOUGH = 500  # candidates that are predicted feasible
ROUND_SIZE = 600
ROUNDS = 5


@dataclass(frozen=True)
class SaksMtro(Strategy):
    initial: int = 6  # random designs
    shrink: float = 0.7  # k_reduction
    patience: int = 2  # iterations without progress before a pair of regions shrinks
    history: int = 5  # l: iterations for which a broken constraint keeps its own model

    def __post_init__(self) -> None:
        require_count("initial", self.initial, 2)
        require_between("shrink", self.shrink, 0, 1)
        require_count("patience", self.patience)
        require_count("history", self.history)

    @property
    def name(self) -> str:
        return "saks-mtro"

    def initial_designs(self, domain: Domain, budget: int, rng: np.random.Generator) -> Array:
        return allowed_sample(domain, self.initial, rng)

    def propose(self, view: View, state: State, q: int, context: Context) -> Proposal:
        first = "pairs" not in state
        pairs = self._digest(view, state)
        single = ~view.domain.cheap_g
        if not first:
            single &= recently_broken(view.g, len(REGIONS) * self.history)
        crashes = Crashes(view, state, context)
        models: dict[str, Surrogates] = {}
        x, notes = view.x[:0], []
        for _ in range(2 if context.synchronous else q):
            # Until a design is feasible only the first pair works (step 4).
            turn = state.get("turn", 0) % (len(REGIONS) if len(view.front) else 2)
            region = REGIONS[turn]
            pair = pairs[region[0]]
            if region[0] not in models:
                models[region[0]] = Surrogates(view, single, pair.rho, context)
            ahead = replace(view, pending=np.vstack([view.pending, x]))
            design = Turn(ahead, pair, models[region[0]], crashes, context.rng).play(region, state)
            x = np.vstack([x, design])
            notes += [{"region": region}] * len(design)
            state["turn"] = turn + 1
        state["pairs"] = {name: asdict(pair) for name, pair in pairs.items()}
        diagnostics = {"single_constraints": float(single.sum())}
        for name, pair in pairs.items():
            diagnostics |= {f"radius_{name}": pair.radius, f"rho_{name}": pair.rho}
        return Proposal(x, state, notes, diagnostics)

    def _digest(self, view: View, state: State) -> dict[str, Pair]:
        """The pairs, adapted to the outcomes since the last proposal."""
        saved = state.get("pairs") or {name: {"radius": r} for name, r in FIRST_RADIUS.items()}
        pairs = {name: Pair(**fields) for name, fields in saved.items()}
        outcomes = [
            (view.notes[row], advanced(view, row), not view.feasible[row])
            for row in range(state.get("results", view.n), view.n)
        ]
        outcomes += [(note, False, False) for note in view.failed_notes[state.get("failures", 0) :]]
        for note, improved, violated in outcomes:
            if note.get("region") in REGIONS:
                pairs[note["region"][0]].record(improved, violated, self.shrink, self.patience)
        state.update(results=view.n, failures=len(view.failed))
        return pairs


def advanced(view: View, row: int) -> bool:
    """Whether a result joined the front or, before there was one, came closest to feasibility."""
    earlier = view.f[:row][view.feasible[:row]]
    if len(earlier) or view.feasible[row]:
        return bool(view.feasible[row] and not (earlier <= view.f[row]).all(axis=1).any())
    return int(violations(view)[: row + 1].argmin()) == row


def violations(view: View) -> Array:
    """(n,) how far each result is from feasible, with each constraint as a share of its range."""
    _, g = tamed_functions(view)
    return np.asarray((np.maximum(g, 0) / spans(g)).sum(axis=1))


@dataclass
class Turn:
    """One region's choice of one design."""

    view: View
    pair: Pair
    models: Surrogates
    crashes: Crashes
    rng: np.random.Generator

    def play(self, region: str, state: State) -> Array:
        """(1, d), or no row if the space is used up."""
        view, rng = self.view, self.rng
        if not len(view.front):  # steps 7 and 8
            found, violation = self._candidates(view.x[violations(view).argmin()], seeking=True)
            return (
                found.x[[merit.discriminative_choice(violation, rng)]] if len(found.x) else found.x
            )

        x, f = view.x[view.front], tamed_functions(view)[0][view.front]
        if region == "A1":
            objective = int(rng.integers(view.domain.m))
            center = f[:, objective].argmin()
        elif region == "A2":
            weights = rng.dirichlet(np.ones(view.domain.m))
            center = merit.weighted_merit(f, weights).argmin()
        elif region == "B1":
            center = merit.clustered_choice(f, rng)
            state["b1"] = int(view.front[center])
        else:
            center = merit.nearest_to_opposite(x, view.x[state["b1"]])

        found, violation = self._candidates(x[center])
        if not len(found.x):
            return found.x
        if violation.min() > 0:
            return found.x[[violation.argmin()]]
        found = found.take(violation == 0)
        if region == "A1":
            merits = merit.extreme_merit(found.f[:, objective], found.x, view.taken)
        elif region == "A2":
            merits = merit.weighted_merit(found.f, weights)
        else:
            pending = self.models.predict(view.pending)
            front = np.vstack([f, pending.f[pending.violation == 0]])
            return found.x[[merit.maximin_fitness(found.f, front).argmax()]]
        return found.x[[merit.discriminative_choice(merits, rng)]]

    def _candidates(self, center: Array, seeking: bool = False) -> tuple[Prediction, Array]:
        """Step 5: admissible designs of the region, and their predicted violation."""
        view, domain = self.view, self.view.domain
        center = repair(domain, center[None])[0]
        radius = self.pair.radius
        rounds, passed = [], 0
        for _ in range(ROUNDS):
            share = 10 ** self.rng.uniform(-1, 0)
            x = sample(domain, center, radius, share, ROUND_SIZE, self.rng)
            rounds.append(self.models.predict(x))
            excess = rounds[-1].violation + np.maximum(rounds[-1].envelopes[:, 0], 0)
            passed += int((excess == 0).sum())
            if passed >= ENOUGH:
                break
            if not passed:
                center = x[excess.argmin()]
        found = Prediction(*map(np.concatenate, zip(*rounds)))
        found = found.take(view.fresh(found.x))
        if not len(found.x):
            found = self.models.predict(unexplored(view, 32, self.rng))
        violation = found.violation + ~self.crashes.safe(found.x)
        passes = (found.envelopes[violation == 0] <= 0).any(axis=0)
        level = int(passes.argmax())
        self.pair.rho = self.models.rhos[level]
        return found, violation + np.maximum(found.envelopes[:, level], 0)
