"""A study on a function of the unit cube, with its cost per design."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

import raymoo as rm
from raymoo.bench.indicators import hypervolume
from raymoo.strategies import Strategy
from raymoo.strategies.domain import Array
from raymoo.study.front import Front

# x (d,) -> m objectives to minimize and c values that must be <= 0; None for a crash
Function = Callable[[Array], Sequence[float] | Array | None]


@dataclass
class Trials:
    function: Function
    d: int
    m: int
    c: int = 0
    budget: int = 100
    seed: int = 1
    strategy: str | Strategy = "auto"
    maximized: bool = False  # the first objective

    x: list[Array] = field(default_factory=list)
    outputs: list[Array] = field(default_factory=list)  # NaN for a crash
    seconds: list[float] = field(default_factory=list)  # CPU per design, its report included

    def __post_init__(self) -> None:
        problem = rm.Problem(
            variables={f"x{i}": rm.Real(0, 1) for i in range(self.d)},
            objectives={
                f"y{i}": "max" if self.maximized and not i else "min" for i in range(self.m)
            },
            constraints=[f"y{self.m + j} <= 0" for j in range(self.c)],
        )
        self.optimizer = rm.Optimizer(
            problem, self.budget, strategy=self.strategy, seed=self.seed, strict=True
        )
        self.front = Front(self.optimizer.study)
        self.flying: deque[rm.Trial] = deque()

    def run(self, until: int = 0, in_flight: int = 4, batch: int = 1) -> "Trials":
        """Until so many designs were asked for, by default all. The oldest one ends first."""
        until = until or self.budget
        while len(self.seconds) < until:
            while len(self.flying) + batch > in_flight:
                self._finish()
            self.ask(min(batch, until - len(self.seconds)))
        while self.flying:
            self._finish()
        return self

    def ask(self, count: int) -> float:
        """The CPU seconds that it took."""
        start = time.process_time()
        self.flying += self.optimizer.ask(count)
        seconds = time.process_time() - start
        self.seconds += [seconds / count] * count
        return seconds

    def hypervolume(self, ideal: Array, nadir: Array, first: int | None = None) -> float:
        """Of the feasible designs among the first ones, scaled, with the reference point at 1.1."""
        y = np.array(self.outputs[:first])
        f = y[np.isfinite(y[:, 0]) & (y[:, self.m :] <= 0).all(axis=1), : self.m]
        return hypervolume((f - ideal) / (nadir - ideal), [1.1] * self.m)

    def _finish(self) -> None:
        trial = self.flying.popleft()
        self.x.append(np.array(list(trial.x.values()), dtype=float))
        y = self.function(self.x[-1])
        self.outputs.append(np.full(self.m + self.c, np.nan) if y is None else np.array(y))
        start = time.process_time()
        self.optimizer.tell(trial, {f"y{i}": value for i, value in enumerate(self.outputs[-1])})
        _ = self.front.hypervolume  # what a progress report shows
        self.seconds[len(self.x) - 1] += time.process_time() - start


def zdt1(x: Array) -> Array:
    g = 1 + 9 * x[1:].mean()
    return np.array([x[0], g - np.sqrt(x[0] * g)])


def dtlz2(x: Array, m: int) -> Array:
    angles, radius = x[: m - 1] * np.pi / 2, 1 + ((x[m - 1 :] - 0.5) ** 2).sum()
    return np.asarray(radius * np.cumprod([1, *np.cos(angles)]) * [*np.sin(angles), 1])[::-1]
