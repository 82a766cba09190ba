"""Simulators that crash, and outputs in odd units."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from benchmarks.auto.trials import Function, Trials, dtlz2, zdt1
from raymoo.bench.indicators import hypervolume
from raymoo.bench.problems import BENCHMARKS
from raymoo.bench.table import Table, figure
from raymoo.strategies.domain import Array

ALONG = np.linspace(0, 1, 2000)


def crash_region(seeds: Sequence[int]) -> Table:
    """Each region is a third of the box and holds all the best designs. Regret is measured
    against the true front on the region's edge."""
    sample = np.random.default_rng(0).random((100_000, 5))
    plane = float(np.quantile(sample.mean(axis=1), 1 / 3))
    ball = float(np.quantile(((sample[:, 1:] - 0.5) ** 2).sum(axis=1), 1 / 3))
    circle = np.column_stack([np.cos(ALONG * np.pi / 2), np.sin(ALONG * np.pi / 2)])
    regions: dict[str, tuple[Function, int, Callable[[Array], bool], Array]] = {
        "one variable, ZDT1": (zdt1, 6, lambda x: x[1] < 1 / 3, _zdt1_front(1 / 15)),
        "slanted plane, ZDT1": (zdt1, 6, lambda x: x[1:].mean() < plane, _zdt1_front(plane)),
        "ball, DTLZ2": (
            partial(dtlz2, m=2),
            5,
            lambda x: ((x[1:] - 0.5) ** 2).sum() < ball,
            (1 + ball) * circle,
        ),
    }
    rows = []
    for name, (function, d, crashes, front) in regions.items():
        runs = [Trials(_crashing(function, crashes), d, 2, seed=seed).run() for seed in seeds]
        late = np.mean([np.isnan(run.outputs)[50:, 0] for run in runs])
        rows.append([name, f"{100 * late:.0f}", figure(_regret(runs, front), 2)])
    return Table("A crash region", ["region", "% of designs 51-100 that crash", "regret"], rows)


def random_crashes(seeds: Sequence[int]) -> Table:
    rows = []
    circle = np.column_stack([np.cos(ALONG * np.pi / 2), np.sin(ALONG * np.pi / 2)])
    cases: dict[str, tuple[Function, Array]] = {
        "ZDT1": (zdt1, _zdt1_front(0)),
        "DTLZ2": (partial(dtlz2, m=2), circle),
    }
    for name, (function, front) in cases.items():
        flaky = [Trials(_flaky(function, seed), 8, 2, seed=seed).run() for seed in seeds]
        shorter = [Trials(function, 8, 2, budget=90, seed=seed).run() for seed in seeds]
        rows.append([name, figure(_regret(flaky, front), 2), figure(_regret(shorter, front), 2)])
    header = ["problem", "regret, 10 of 100 crash", "regret, 90 without a crash"]
    return Table("Random crashes", header, rows)


def units(seeds: Sequence[int]) -> Table:
    """The welded beam of de Winter et al., 60 simulations."""
    beam = BENCHMARKS["WB"]
    low, high = beam.bounds.T

    def simulate(x: Array, factors: Array) -> Array:
        return np.asarray(np.hstack(beam.evaluate(low + x * (high - low)))[0] * factors)

    ones = np.ones(beam.m + beam.c)
    changes = {
        "as they are": ones,
        "times 1e-17": 1e-17 * ones,
        "times 1e12": 1e12 * ones,
        "cost negated and maximized": np.array([-1, *ones[1:]]),
    }
    rows = []
    for name, factors in changes.items():
        function, volumes = partial(simulate, factors=factors), []
        for seed in seeds:
            run = Trials(function, beam.d, beam.m, beam.c, 60, seed, maximized=factors[0] < 0).run()
            volumes.append(run.hypervolume(np.zeros(2), beam.nadir * factors[:2]))
        rows.append([name, figure(float(np.mean(volumes)), 5)])
    return Table("Units", ["outputs", "hypervolume"], rows)


def _crashing(function: Function, crashes: Callable[[Array], bool]) -> Function:
    return lambda x: None if crashes(x) else function(x)


def _flaky(function: Function, seed: int) -> Function:
    """Exactly 10 of 100 simulations crash, whatever their design."""
    draws = iter(np.random.default_rng(seed).permutation(100))
    return _crashing(function, lambda _: next(draws) < 10)


def _zdt1_front(mean: float) -> Array:
    """Where all variables but the first have this mean."""
    return np.array([zdt1(np.array([first, mean])) for first in ALONG])


def _regret(runs: Sequence[Trials], front: Array) -> float:
    ideal, nadir = front.min(axis=0), front.max(axis=0)
    best = hypervolume((front - ideal) / (nadir - ideal), [1.1, 1.1])
    return 1 - float(np.mean([run.hypervolume(ideal, nadir) for run in runs])) / best
