"""The test problems of the papers, by name: `BENCHMARKS["OSY"].problem(cheap="constraints")`."""

from raymoo.bench.problems import cheng, de_winter
from raymoo.bench.problems.benchmark import Benchmark

BENCHMARKS: dict[str, Benchmark] = {
    **de_winter.PROBLEMS,
    **cheng.PROBLEMS,
    **cheng.VARIANTS,
    "Nowacki": de_winter.PROBLEMS["NBP"],  # as Singh et al. (2014) state it
}

__all__ = ["BENCHMARKS", "Benchmark"]
