"""The arguments of `optimize` that say how a study runs, checked before anything starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from raymoo.checks import duration, finite_number, flag, whole_number
from raymoo.errors import InputError, concerning, suggestion
from raymoo.problem.problem import Problem

MAX_WORKERS = 10_000
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_SIZES = {"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12}
_SIZES |= {"kib": 2**10, "mib": 2**20, "gib": 2**30, "tib": 2**40}
_BUILT_IN = {"cpu": "CPU", "cpus": "CPU", "gpu": "GPU", "gpus": "GPU", "memory": "memory"}


@dataclass(frozen=True)
class Settings:
    """Journaled with each start."""

    workers: int
    synchronous: bool
    device: str
    surrogates: int
    resources: dict[str, float]
    wait_for_nodes: float
    retries: int
    max_failures: int
    time_limit: float | None
    targets: dict[str, float]
    stall: int | None
    child_runs: bool

    @classmethod
    def checked(cls, given: Mapping[str, Any], problem: Problem) -> "Settings":
        if given["device"] not in ("auto", "cpu", "cuda"):
            raise InputError(f'device must be "auto", "cpu" or "cuda", not {given["device"]!r}.')
        limit, stall, wait = given["time_limit"], given["stall"], given["wait_for_nodes"]
        return cls(
            workers=seat_count(given["workers"], minimum=1),
            synchronous=flag(given["synchronous"], "synchronous"),
            device=given["device"],
            surrogates=whole_number(given["surrogates"], "surrogates", minimum=1),
            resources=_resources(given["resources"]),
            wait_for_nodes=0.0 if wait is None else duration(wait, "wait_for_nodes"),
            retries=whole_number(given["retries"], "retries", minimum=0),
            max_failures=whole_number(given["max_failures"], "max_failures", minimum=1),
            time_limit=None if limit is None else duration(limit, "time_limit"),
            targets=_targets(given["targets"], problem),
            stall=None if stall is None else whole_number(stall, "stall", minimum=1),
            child_runs=flag(given["child_runs"], "child_runs"),
        )


@dataclass(frozen=True)
class Job:
    """All that the actors need. Users' objects stay bytes until they reach the one that uses them."""

    directory: Path
    settings: Settings
    problem: bytes  # without its simulator
    strategy: bytes
    runner: bytes
    licenses: bytes
    environment: Mapping[str, str]  # the user's, for simulations on the user's own node
    private_ray: bool  # raymoo started it, with a HOME that users' code must not see
    witness: Path  # a node that sees this file shares the directory


def thread_environment(user: Mapping[str, str], resources: Mapping[str, float]) -> dict[str, str]:
    """`user` with a simulator's thread count: its CPUs, or else the user's own setting, or 1."""
    threads = dict.fromkeys(_THREAD_VARIABLES, str(max(int(resources.get("CPU", 1)), 1)))
    return {**user, **threads} if "CPU" in resources else {**threads, **user}


def seat_count(value: object, minimum: int) -> int:
    count = whole_number(value, "workers", minimum)
    if count > MAX_WORKERS:
        raise InputError(f"workers may be at most {MAX_WORKERS:,}, not {count:,}.")
    return count


def _table(value: object, item: str, example: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping | None):
        raise InputError(f"{item} must be a table such as {example}, not {value!r}.")
    return value or {}


def _targets(targets: object, problem: Problem) -> dict[str, float]:
    table = _table(targets, "targets", '{"mass": 12}')
    for name in table:
        if name not in problem.objectives:
            hint = suggestion(name, problem.objectives)
            raise InputError(f"targets: {name!r} is no objective. {hint}")
    return {name: finite_number(value, f"target {name!r}") for name, value in table.items()}


def _resources(resources: object) -> dict[str, float]:
    checked = {}
    for key, value in _table(resources, "resources", '{"CPU": 4, "memory": "8GB"}').items():
        name = _BUILT_IN.get(str(key).lower(), str(key))
        with concerning("resources"):
            amount = _bytes(value) if name == "memory" else finite_number(value, name)
            fractional = amount > 1 and not amount.is_integer() and name != "CPU"
            if amount < 0 or 0 < amount < 1e-4 or fractional:
                raise InputError(f"{name} must be a whole number or a share of 1, not {value!r}.")
        if amount:
            checked[name] = amount
    return checked


def _bytes(value: object) -> float:
    if isinstance(value, str):
        number = value.strip().rstrip("KMGTiBkmgtIb")
        unit = _SIZES.get(value.strip().removeprefix(number).lower())
        if unit and number.strip().replace(".", "", 1).isdecimal():
            return float(round(float(number) * unit))
    elif finite_number(value, "memory") >= 1e6:
        return float(round(finite_number(value, "memory")))
    raise InputError(f'memory must be a size such as "8GB", or a number of bytes, not {value!r}.')
