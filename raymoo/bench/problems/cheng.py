"""The 18 problems of Cheng, Wang and Hwang (2021).

ZDT and DTLZ are pymoo's: where the paper's appendix differs (ZDT6, DTLZ1), it looks misprinted.
"""

from raymoo.bench.problems.benchmark import Benchmark, FromPymoo, Stated, total


def _cf(rugged: bool, root: bool = False) -> Stated:
    """CF6, or the rugged CF7. `root` restores a square root that the paper's g2 lacks."""
    amplitude = "1" if rugged else "0.8 * x1"
    terms = {"first": "0.5 * (1 - x1) - (1 - x1)**2"}
    terms["second"] = f"0.25 * {'sqrt' if root else ''}(1 - x1) - 0.5 * (1 - x1)"
    for j in range(2, 11):
        wave = "cos" if j % 2 else "sin"
        terms[f"y{j}"] = f"x{j} - {amplitude} * {wave}(6 * pi * x1 + {j} * pi / 10)"
        smooth = j in (2, 4) or not rugged
        terms[f"h{j}"] = f"y{j}**2" if smooth else f"2 * y{j}**2 - cos(4 * pi * y{j}) + 1"
    return Stated(
        [(0, 1)] + [(-2, 2)] * 9,
        terms=terms,
        f=[
            "x1 + " + total("h{i}", range(3, 11, 2)),
            "(1 - x1)**2 + " + total("h{i}", range(2, 11, 2)),
        ],
        g=["sign(first) * sqrt(abs(first)) - y2", "sign(second) * sqrt(abs(second)) - y4"],
    )


def _beam() -> Stated:
    """A steel cantilever of 10 steps under 50 kN: widths, heights and lengths from the wall on.

    The paper gives only its size. Load, bounds and limits follow a public implementation of the
    authors' earlier paper.
    """
    steps = range(1, 11)
    reach = {f"s{i}": total("x{i}", range(20 + i, 31)) for i in steps}  # from step i to the tip
    cubes = [f"s{i}**3 - s{i + 1}**3" for i in steps[:-1]] + ["s10**3"]
    bending = " + ".join(f"({cubes[i - 1]}) / (x{i} * x{10 + i}**3)" for i in steps)
    return Stated(
        [(0.01, 0.05)] * 10 + [(0.3, 0.65)] * 10 + [(0.5, 1)] * 10,
        terms=reach,
        f=[
            f"4 * 5e4 / 2e11 * ({bending})",
            " + ".join(f"x{i} * x{10 + i} * x{20 + i}" for i in steps),
        ],
        g=[
            *(f"6 * 5e4 * s{i} / (x{i} * x{10 + i}**2) - 3.5e8" for i in steps),
            *(f"x{10 + i} / x{i} - 25" for i in steps),
            "6 - s1",
        ],
    )


_P113 = Stated(
    [(-10, 10)] * 10,
    f=[
        "x1**2 + x2**2 + x1 * x2 - 14 * x1 - 16 * x2 + (x3 - 10)**2 + 4 * (x4 - 5)**2"
        " + (x5 - 3)**2 + 2 * (x6 - 1)**2 + 5 * x7**2 + 7 * (x8 - 11)**2 + 2 * (x9 - 10)**2"
        " + (x10 - 7)**2 + 45",
        "4 * x1 + 5 * x2 - 3 * x7 + 9 * x8 - 105",
    ],
    g=[
        "10 * x1 - 8 * x2 - 17 * x7 + 2 * x8",
        "-8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 - 12",
        "3 * (x1 - 2)**2 + 4 * (x2 - 3)**2 + 2 * x3**2 - 7 * x4 - 120",
    ],
)

_TP3 = Stated(
    [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)],
    f=[
        f"5 * {total('x{i} - x{i}**2', range(1, 5))} - {total('x{i}', range(5, 14))}",
        "2 * x1 + 2 * x2 + x10 + x11 - 10",
    ],
    g=["f2", "2 * x1 + 2 * x3 + x10 + x12 - 10", "2 * x2 + 2 * x3 + x11 + x12 - 10"],
)

_P106 = Stated(
    [(100, 10_000)] + [(1000, 10_000)] * 2 + [(10, 1000)] * 5,
    f=["x1 + x2 + x3", "0.0025 * (x4 + x6) - 1"],
    g=["0.0025 * (x5 + x7 - x4) - 1", "0.01 * (x8 - x5) - 1"],
)

_P116 = Stated(
    [
        *[(0.1, 1)] * 3,
        *((0.0001, 0.1), (0.1, 0.9), (0.1, 0.9), (0.1, 1000), (0.1, 1000), (500, 1000)),
        *((0.1, 500), (1, 150), (0.0001, 150), (0.0001, 150)),
    ],
    f=["x11 + x12 + x13", "x2 - x3", "x1 - x2"],
    g=[
        *("0.002 * (x7 - x8) - 1", "50 - f1", "f1 - 250"),
        "1.262626 * x10 - 1.231059 * x3 * x10 - x13",
        "0.03475 * x2 + 0.975 * x2 * x5 - 0.00975 * x2**2 - x5",
        "0.03475 * x3 + 0.975 * x3 * x6 - 0.00975 * x3**2 - x6",
    ],
)

PROBLEMS: dict[str, Benchmark] = {
    **{f"ZDT{i}": FromPymoo(f"zdt{i}", n_var=30 if i <= 3 else 10) for i in (1, 2, 3, 4, 6)},
    **{
        f"DTLZ{i}-{m}": FromPymoo(f"dtlz{i}", n_var=m + more, n_obj=m)
        for i, more in ((1, 4), (2, 9), (7, 19))
        for m in (3, 5)
    },
    "CF6": _cf(rugged=False),
    "CF7": _cf(rugged=True),
    "P113mod": _P113,
    "TP3mod": _TP3,
    "P106mod": _P106,
    "P116mod": _P116,
    "Beam": _beam(),
}
VARIANTS: dict[str, Benchmark] = {
    "CF6_cec2009": _cf(rugged=False, root=True),
    "CF7_cec2009": _cf(rugged=True, root=True),
}
