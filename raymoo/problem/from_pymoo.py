"""A pymoo problem as a raymoo problem."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from raymoo.errors import InputError, concerning
from raymoo.problem.problem import Problem
from raymoo.problem.variables import Choice, Integer, Real, Variable


def from_pymoo(source: Any) -> Problem:
    """Objectives f1, f2, ... and constraints g1 <= 0, g2 <= 0, ..., all expensive.

    Variables keep the names in `vars`, or else are x1, x2, ...
    """
    if source.n_eq_constr:
        raise InputError(
            "the pymoo problem has equality constraints, which no simulated design would meet "
            "exactly. State each as two inequalities with a tolerance, or solve it for a variable."
        )
    named = getattr(source, "vars", None)
    variables: dict[str, Variable] = {}
    for name, variable in (named or _numbered(source)).items():
        with concerning(f"pymoo variable {name!r}"):
            variables[str(name)] = _variable(variable)
    return Problem(
        variables=variables,
        objectives={f"f{i + 1}": "min" for i in range(source.n_obj)},
        constraints=[f"g{j + 1} <= 0" for j in range(source.n_ieq_constr)],
        simulate=_Simulation(source),
    )


@dataclass(frozen=True)
class _Simulation:
    source: Any

    def __call__(self, design: Mapping[str, Any]) -> dict[str, float]:
        if named := getattr(self.source, "vars", None):
            x: Any = [{name: _own_value(v, design[str(name)]) for name, v in named.items()}]
        else:
            x = np.array([[design[f"x{i + 1}"] for i in range(self.source.n_var)]])
        f, g = self.source.evaluate(x, return_values_of=["F", "G"])
        outputs = {f"f{i + 1}": float(value) for i, value in enumerate(f[0])}
        return outputs | {f"g{j + 1}": float(value) for j, value in enumerate(g[0])}


def _numbered(source: Any) -> dict[str, Any]:
    from pymoo.core import variable

    kind = np.dtype(source.vtype or float).kind
    names = [f"x{i + 1}" for i in range(source.n_var)]
    if kind == "b":
        return dict.fromkeys(names, variable.Binary())
    if not names or not source.has_bounds():
        raise InputError("the pymoo problem needs n_var with the bounds xl and xu, or vars.")
    make = variable.Integer if kind in "iu" else variable.Real
    bounds = zip(names, source.xl.tolist(), source.xu.tolist(), strict=True)
    return {name: make(bounds=(low, high)) for name, low, high in bounds}


def _variable(source: Any) -> Variable:
    from pymoo.core import variable

    if isinstance(source, variable.Binary):
        return Choice([False, True])
    if isinstance(source, variable.Choice):
        return Choice([_label(option) for option in source.options])
    if not isinstance(source, variable.Real | variable.Integer):
        raise InputError(f"must be pymoo's Real, Integer, Binary or Choice, not {source!r}.")
    low, high = source.bounds
    if low is None or high is None or not math.isfinite(high - low):
        raise InputError("needs finite bounds.")
    if isinstance(source, variable.Integer):
        return Integer(math.ceil(low), math.floor(high))
    return Choice([float(low)]) if low == high else Real(low, high)


def _label(option: Any) -> Any:
    """pymoo allows any object as an option. raymoo records those by their text."""
    return option if isinstance(option, str | int | float | np.generic) else str(option)


def _own_value(variable: Any, value: Any) -> Any:
    options = getattr(variable, "options", ())
    return next((option for option in options if _label(option) == value), value)
