"""The built-in strategies by name. A module loads only when one of its strategies is asked for."""

from collections.abc import Callable
from importlib import import_module

from raymoo.strategies.base import Strategy

# Each of these modules has a dict STRATEGIES: name -> a callable that takes the settings.
_MODULES = {
    "auto": ("auto",),
    "ecmo": ("ecmo",),
    "cobra": ("samo-cobra", "ioc-samo-cobra"),
    "sa_nsga2": ("sa-nsga2", "ic-sa-nsga2"),
    "mtro": ("saks-mtro",),
    "frameworks": (
        *("m1-1", "m1-2", "m2-1", "m2-2", "m3-1", "m3-2", "m4-1", "m4-2", "m5", "m6"),
        *("asm", "s-asm"),
    ),
    "qlognehvi": ("qlognehvi",),
    "nsga2": ("nsga2",),
    "sobol": ("sobol",),
}
_MODULE_OF = {name: module for module, names in _MODULES.items() for name in names}
NAMES = tuple(_MODULE_OF)


def factory(name: str) -> Callable[..., Strategy]:
    module = import_module(f"raymoo.strategies.{_MODULE_OF[name]}")
    make: Callable[..., Strategy] = module.STRATEGIES[name]
    return make
