"""The 22 problems of de Winter et al. (2024), in the form that gave the published results.

Several differ from the textbook problem, and from pymoo's, of the same name. The differences are
kept on purpose, and marked.
"""

import math

from raymoo.bench.problems.benchmark import Benchmark, Stated, total
from raymoo.bench.problems.engineering import PROBLEMS as ENGINEERING

_TWO_VARIABLES = {
    "BNH": Stated(
        [(0, 5), (0, 3)],
        f=["4 * (x1**2 + x2**2)", "(x1 - 5)**2 + (x2 - 5)**2"],
        g=["(x1 - 5)**2 + x2 - 25", "7.7 - (x1 - 8)**2 - (x2 - 3)**2"],  # usually x2**2, x2 + 3
        reference=(140, 50),
        nadir=(136, 50),
    ),
    "CEXP": Stated(
        [(0.1, 1), (0, 5)],
        f=["x1", "(1 + x2) / x1"],
        g=["6 - 9 * x1 - x2", "1 - 9 * x1 + x2"],
        reference=(1, 9),
        nadir=(1, 9),
    ),
    "SRN": Stated(  # the same as pymoo's, but its constraints have to be formulas to be cheap
        [(-20, 20)] * 2,
        f=["2 + (x1 - 2)**2 + (x2 - 1)**2", "9 * x1 - (x2 - 1)**2"],
        g=["x1**2 + x2**2 - 225", "x1 - 3 * x2 + 10"],
        reference=(301, 72),
        nadir=(222.99, 2.62),
    ),
    "TNK": Stated(
        [(1e-5, math.pi)] * 2,
        f=["x1", "x2"],
        g=[
            "1 + 0.1 * cos(16 * atan(x2 / x1)) - x1**2 - x2**2",
            "(x1 - 0.5)**2 + (x2 - 0.5)**2 - 0.5",
        ],
        reference=(2, 2),
        nadir=(1.04, 1.04),
    ),
    "CTP1": Stated(
        [(0, 1)] * 2,
        f=["x1", "(1 + x2) * exp(-x1 / (1 + x2))"],
        g=["1 - f2 / (0.858 * exp(-0.541 * f1))", "1 - f2 / (0.728 * exp(-0.285 * f1))"],
        reference=(1, 2),
        nadir=(1, 1),
    ),
    "TRICOP": Stated(
        [(-4, 4)] * 2,
        f=[
            "(x1 - 2)**2 / 2 + (x2 + 1)**2 / 13 + 3",
            "(x1 + x2 - 3)**2 / 175 + (2 * x2 - x1)**2 / 17 - 13",
            "(3 * x1 - 2 * x2 + 4)**2 / 8 + (x1 - x2 + 1)**2 / 27 + 15",
        ],
        g=["4 * x1 + x2 - 4", "-x1 - 1", "x1 - x2 - 2"],
        reference=(34, -4, 90),
        nadir=(7.67, -11.77, 25.91),
    ),
}

_MORE_VARIABLES = {
    "C3DTLZ4": Stated(  # without the usual power of 100 on x1
        [(0, 1)] * 6,
        terms={"radius": "1 + " + total("(x{i} - 0.5)**2", range(2, 7))},
        f=["radius * cos(pi * x1 / 2)", "radius * sin(pi * x1 / 2)"],
        g=["1 - f1**2 / 4 - f2**2", "1 - f1**2 - f2**2 / 4"],
        reference=(3, 3),
        nadir=(2, 2),
    ),
    "OSY": Stated(
        [(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)],
        f=[
            "-(25 * (x1 - 2)**2 + (x2 - 2)**2 + (x3 - 1)**2 + (x4 - 4)**2 + (x5 - 1)**2)",
            total("x{i}**2", range(1, 7)),
        ],
        g=[
            *("2 - x1 - x2", "x1 + x2 - 6", "x2 - x1 - 2", "x1 - 3 * x2 - 2"),
            *("(x3 - 3)**2 + x4 - 4", "4 - (x5 - 3)**2 - x6"),
        ],
        reference=(0, 386),
        nadir=(-41.81, 76),
    ),
    "BICOP1": Stated(
        [(0, 1)] * 10,
        terms={"distance": "1 + " + total("x{i}", range(2, 11))},
        f=["x1 * distance", "distance - sqrt(x1)"],
        g=["-distance"],
        reference=(9, 9),
        nadir=(1, 1),
    ),
    "BICOP2": Stated(
        [(0, 1)] * 10,
        terms={"distance": f"({total('x{i}', range(2, 11))} - 9 * sin(pi * x1 / 2))**2"},
        f=["x1 + distance", "1 - x1**2 + distance"],
        g=["0.1 - distance", "distance - 0.9"],
        reference=(70, 70),
        nadir=(1.10, 1.11),
    ),
}

# The sums of the MW problems start at the third variable, not at the second.
_ACROSS = "sqrt(2) * (f2 - f1)"
_WELLS = total("1 - exp(-10 * (x{i} - 0.5 - ({i} - 2) / 16)**2)", range(3, 9))
_RIPPLES = total("1.5 + 0.1 * z{i}**2 / 6 - 1.5 * cos(2 * pi * z{i})", range(3, 7))
_CHAIN = "2 * " + total("(x{i} + (x{before} - 0.5)**2 - 1)**2", range(3, 7))
_MW = {
    "MW1": Stated(
        [(0, 1)] * 8,
        f=["x1", f"1 + {_WELLS} - 0.85 * x1"],
        g=[f"f1 + f2 - 1 - 0.5 * sin(2 * pi * {_ACROSS})**8"],
        reference=(1, 7),
        nadir=(1, 1),
    ),
    "MW2": Stated(
        [(0, 1)] * 6,
        terms={f"z{i}": f"1 - exp(-10 * (x{i} - {i - 2} / 6)**2)" for i in range(3, 7)},
        f=["x1", f"1 + {_RIPPLES} - x1"],
        g=[f"f1 + f2 - 1 - 0.5 * sin(3 * pi * {_ACROSS})**8"],
        reference=(1, 7),
        nadir=(1, 1),
    ),
    "MW3": Stated(
        [(0, 1)] * 6,
        f=["x1", f"1 + {_CHAIN} - x1"],
        g=[
            f"f1 + f2 - 1.05 - 0.45 * sin(0.75 * pi * {_ACROSS})**6",
            f"0.85 - f1 - f2 + 0.3 * sin(0.75 * pi * {_ACROSS})**2",
        ],
        reference=(1, 7),
        nadir=(1, 1),
    ),
    "MW11": Stated(
        [(0, math.sqrt(2))] * 6,
        terms={"distance": f"1 + {_CHAIN}"},
        f=["distance * x1", "distance * sqrt(max(0, 2 - x1**2))"],
        g=[
            "-(3 - f1**2 - f2) * (3 - 2 * f1**2 - f2)",
            "(3 - 0.625 * f1**2 - f2) * (3 - 7 * f1**2 - f2)",
            "-(1.62 - 0.18 * f1**2 - f2) * (1.125 - 0.125 * f1**2 - f2)",
            "(2.07 - 0.23 * f1**2 - f2) * (0.63 - 0.07 * f1**2 - f2)",
        ],
        reference=(30, 30),
        nadir=(2.06, 2.04),
    ),
}

_ALL = _TWO_VARIABLES | _MORE_VARIABLES | _MW | ENGINEERING
_PAPER_ORDER = (
    *("BNH", "CEXP", "SRN", "TNK", "CTP1", "C3DTLZ4", "OSY", "TBTD", "NBP", "DBD", "SRD", "WB"),
    *("BICOP1", "BICOP2", "MW1", "MW2", "MW3", "MW11", "TRICOP", "SPD", "CSI", "WP"),
)
PROBLEMS: dict[str, Benchmark] = {name: _ALL[name] for name in _PAPER_ORDER}
