"""Best Order Sort beside the usual non-dominated sort: `python -m benchmarks.sorting`."""

import time
from collections.abc import Callable

import moocore
import numpy as np
from pymoo.functions import load_function

from raymoo.strategies.domain import Array
from raymoo.strategies.frameworks.sorting import front_ranks

SORTS: dict[str, Callable[[Array], object]] = {
    "Best Order Sort": front_ranks,
    "fast non-dominated sort": load_function("fast_non_dominated_sort"),
    "moocore": moocore.pareto_rank,
}
SIZES = (200, 5000)
OBJECTIVES = (2, 3, 5, 10, 15, 20)


def milliseconds(sort: Callable[[Array], object], clouds: Array) -> float:
    """The median CPU time of sorting each of several clouds of points."""
    times = []
    for cloud in clouds:
        start = time.process_time()
        sort(cloud)
        times.append(time.process_time() - start)
    return 1000 * float(np.median(times))


def main() -> None:
    rng = np.random.default_rng(1)
    print("| points | CPU ms for objectives: |", " | ".join(map(str, OBJECTIVES)), "|")
    print("|---" * (2 + len(OBJECTIVES)) + "|")
    for size in SIZES:
        clouds = [rng.random((max(3, 10_000 // size), size, m)) for m in OBJECTIVES]
        for name, sort in SORTS.items():
            cells = (f"{milliseconds(sort, cloud):.3g}" for cloud in clouds)
            print(f"| {size} | {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
