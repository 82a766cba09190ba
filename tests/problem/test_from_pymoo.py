import numpy as np
import pytest
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.problems import get_problem

import raymoo as rm
from raymoo.problem.from_pymoo import from_pymoo


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {
            "ribbed": variable.Binary(),
            "shape": variable.Choice(options=["flat", (2, 3), None]),
            "count": variable.Integer(bounds=(1, 4)),
            "width": variable.Real(bounds=(0, 5)),
        }
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=1)

    def _evaluate(self, x, out):
        out["F"] = [x["width"] * x["count"] + x["ribbed"], sum(x["shape"])]
        out["G"] = [x["width"] - 2]


class Sum(Problem):
    def _evaluate(self, x, out):
        out["F"] = x.sum(axis=1)


@pytest.mark.parametrize("name", ["osy", "zdt4", "g1"])
def test_a_converted_problem_has_pymoos_bounds_and_values(name):
    source = get_problem(name)
    problem = from_pymoo(source)
    assert [v.low for v in problem.variables.values()] == source.xl.tolist()
    assert [v.high for v in problem.variables.values()] == source.xu.tolist()
    assert len(problem.constraints) == source.n_ieq_constr
    x = np.random.default_rng(1).uniform(source.xl, source.xu)
    outputs = problem.simulate(dict(zip(problem.variables, x, strict=True)))
    expected = np.hstack(source.evaluate(x, return_values_of=["F", "G"]))
    assert list(outputs.values()) == pytest.approx(expected)


def test_mixed_variables_keep_their_names_and_reach_pymoo_as_its_own_objects():
    problem = from_pymoo(Mixed())
    assert problem.variables == {
        "ribbed": rm.Choice([False, True]),
        "shape": rm.Choice(["flat", "(2, 3)", "None"]),
        "count": rm.Integer(1, 4),
        "width": rm.Real(0, 5),
    }
    design = {"ribbed": True, "shape": "(2, 3)", "count": 3, "width": 1.5}
    assert problem.simulate(design) == {"f1": 5.5, "f2": 5, "g1": -0.5}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"xl": 0, "xu": 5, "vtype": int}, rm.Integer(0, 5)),
        ({"vtype": bool}, rm.Choice([False, True])),
        ({"xl": np.array([2.0, 0]), "xu": np.array([2.0, 1])}, rm.Choice([2.0])),
    ],
)
def test_the_variable_type_is_honored(settings, expected):
    assert from_pymoo(Sum(n_var=2, **settings)).variables["x1"] == expected


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (Sum(n_var=2, xl=0, xu=1, n_eq_constr=1), "two inequalities"),
        (Sum(n_var=2), "xl and xu"),
        (Sum(n_var=2, xl=0, xu=np.inf), "'x1': needs finite bounds"),
    ],
)
def test_what_cannot_be_solved_is_refused(source, message):
    with pytest.raises(rm.InputError, match=message):
        from_pymoo(source)
