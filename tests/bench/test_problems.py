import csv
from pathlib import Path

import numpy as np
import pytest
from pymoo.problems import get_problem

import raymoo as rm
from raymoo.bench.problems import BENCHMARKS, cheng, de_winter

with (Path(__file__).parent / "problem_values.csv").open(encoding="utf-8") as file:
    ROWS = list(csv.DictReader(file))
CHECKED = list(dict.fromkeys(row["problem"] for row in ROWS))


def published(name):
    rows = [row for row in ROWS if row["problem"] == name]
    return [np.array([row[part].split() for row in rows], dtype=float) for part in "xfg"]


def close(values):
    return pytest.approx(values, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("name", CHECKED)
def test_problems_give_the_published_values(name):
    x, f, g = published(name)
    benchmark = BENCHMARKS[name]
    assert ((benchmark.bounds[:, 0] <= x) & (x <= benchmark.bounds[:, 1])).all()
    assert benchmark.evaluate(x)[0] == close(f)
    assert benchmark.evaluate(x)[1] == close(g)


def test_every_problem_has_check_values_or_is_pymoos():
    assert (len(de_winter.PROBLEMS), len(cheng.PROBLEMS)) == (22, 18)
    assert all(name.startswith(("ZDT", "DTLZ")) for name in BENCHMARKS.keys() - CHECKED)


@pytest.mark.parametrize(
    ("name", "percent"),
    [("BNH", 96.89), ("OSY", 3.27), ("DBD", 32.17), ("SRD", 0.57), ("MW11", 2.5), ("SPD", 3.33)],
)
def test_bounds_give_the_known_feasible_share(name, percent):
    low, high = BENCHMARKS[name].bounds.T
    g = BENCHMARKS[name].evaluate(np.random.default_rng(1).uniform(low, high, (50_000, len(low))))[
        1
    ]
    assert 100 * (g <= 0).all(axis=1).mean() == pytest.approx(percent, abs=0.2 * percent**0.5)


def test_srn_is_the_same_as_pymoos():
    x = published("SRN")[0]
    assert np.hstack(BENCHMARKS["SRN"].evaluate(x)) == close(
        np.hstack(get_problem("srn").evaluate(x))
    )


def test_chengs_unconstrained_problems_have_the_sizes_of_the_papers_table():
    sizes = [(problem.d, problem.m) for problem in cheng.PROBLEMS.values() if not problem.c]
    assert [d for d, _ in sizes] == [30, 30, 30, 10, 10, 7, 9, 12, 14, 22, 24]
    assert [m for _, m in sizes] == [2, 2, 2, 2, 2, 3, 5, 3, 5, 3, 5]


@pytest.mark.parametrize(
    ("name", "cheap", "expensive"),
    [
        ("SPD", "constraints", ("f1", "f2", "f3")),
        ("MW2", "constraints", ("f1", "f2")),  # its constraint is written in terms of f1 and f2
        ("TBTD", ["f1", "g3"], ("f2", "g1", "g2")),
        ("CTP1", "objectives", ("g1", "g2")),
        ("ZDT4", "f1", ("f2",)),
        ("BNH", (), ("f1", "f2", "g1", "g2")),
    ],
)
def test_a_function_has_the_same_value_whether_cheap_or_expensive(name, cheap, expensive):
    benchmark = BENCHMARKS[name]
    problem = benchmark.problem(cheap)
    assert problem.outputs == expensive
    design = problem.example()
    values = problem.assess(design, problem.simulate(design)).values
    assert values == close(benchmark.simulate(design))


def test_the_papers_reference_point_is_given_only_on_request():
    assert BENCHMARKS["BNH"].problem().reference == {}
    assert BENCHMARKS["BNH"].problem(reference=True).reference == {"f1": 140, "f2": 50}
    assert BENCHMARKS["ZDT1"].problem(reference=True).reference == {}


def test_an_unknown_cheap_function_is_refused():
    with pytest.raises(rm.InputError, match="Did you mean 'constraints'"):
        BENCHMARKS["BNH"].problem("constraint")
