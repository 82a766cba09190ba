"""A journaled problem in words, for MLflow and the report."""

from collections.abc import Mapping
from typing import Any


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def variable_range(variable: Mapping[str, Any]) -> str:
    """Such as "1 to 16, integer, log scale"."""
    if variable["kind"] == "choice":
        return ", ".join(map(str, variable["choices"]))
    parts = [f"{variable['low']:.12g} to {variable['high']:.12g}"]
    if variable["kind"] == "integer":
        parts.append("integer")
    if variable["step"] and (variable["kind"], variable["step"]) != ("integer", 1):
        parts.append(f"step {variable['step']:.12g}")
    return ", ".join(parts + ["log scale"] * variable["log"])


def formula_text(formula: Mapping[str, Any]) -> str:
    return str(formula.get("text", "a Python function"))


def constraint_texts(problem: Mapping[str, Any]) -> list[str]:
    """A chain such as `a <= b <= c` can be two limits, but is one text."""
    return list(dict.fromkeys(limit["text"] for limit in problem["constraints"]))
