"""How often `predict`'s 95% intervals hold a new simulation: `python -m benchmarks.intervals`."""

import numpy as np

import raymoo as rm
from raymoo.bench.problems import BENCHMARKS
from raymoo.strategies.domain import Array

PROBLEMS = ("TNK", "TBTD", "WB", "OSY", "DBD", "CSI", "MW3", "ZDT3")
BUDGETS = (20, 60)
DESIGNS = 60
NEARBY = 0.03  # of each range
ROUNDING = 1e-9


def share_held(problem: rm.Problem, result: rm.Result, x: Array) -> float:
    """Over all outputs of designs x (N, d) in the unit cube."""
    assert callable(problem.simulate)
    held: list[bool] = []
    for design in problem.space.decode(x):
        table = result.predict(design)
        for name, value in problem.simulate(design).items():
            slack = ROUNDING * abs(value)
            held.append(table.low[name] - slack <= value <= table.high[name] + slack)
    return float(np.mean(held))


def shares(name: str, budget: int) -> tuple[float, float]:
    """Of designs near the front, and of designs anywhere, after a study with `auto`."""
    problem, rng = BENCHMARKS[name].problem(), np.random.default_rng(0)
    assert callable(problem.simulate)
    optimizer = rm.Optimizer(problem, budget, seed=1)
    for _ in range(budget):
        trial = optimizer.ask()
        optimizer.tell(trial, problem.simulate(trial.x))
    result = optimizer.result()
    best = result.front if len(result.front) else result.history
    near = rng.choice(problem.space.encode(best.to_dict("records")), DESIGNS)
    near = (near + rng.normal(0, NEARBY, near.shape)).clip(0, 1)
    return share_held(problem, result, near), share_held(problem, result, rng.random(near.shape))


def main() -> None:
    for budget in BUDGETS:
        held = np.array([shares(name, budget) for name in PROBLEMS])
        for where, column in zip(("near the front", "anywhere"), held.T, strict=True):
            print(f"{budget} results, {where}: {column.mean():.0%}, at worst {column.min():.0%}")


if __name__ == "__main__":
    main()
