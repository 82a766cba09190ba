"""The engineering designs among the problems of de Winter et al. (2024), oddities included."""

from raymoo.bench.problems.benchmark import Stated

_TWO_BAR_TRUSS = Stated(  # height, and the two cross sections
    [(1, 3), (0.0005, 0.05), (0.0005, 0.05)],
    f=["x2 * sqrt(16 + x1**2) + x3 * sqrt(1 + x1**2)", "20 * sqrt(16 + x1**2) / (x1 * x2)"],
    g=["f1 - 0.1", "f2 - 1e5", "80 * sqrt(1 + x1**2) / (x1 * x3) - 1e5"],
    reference=(0.1, 50_000),
    nadir=(0.1, 10_000),  # as printed; the front reaches 66,667
)

_NOWACKI_BEAM = Stated(  # height and breadth in mm of a cantilever of 1,500 mm under 5,000 N
    [(20, 250), (10, 50)],
    terms={"strong": "x2 * x1**3 / 12", "weak": "x2**3 * x1 / 12"},  # second moments of area
    f=["x1 * x2", "6 * 5000 * 1500 / (x2 * x1**2)"],
    g=[
        "5000 * 1500**3 / (3 * 216620 * strong) - 5",
        "f2 - 240",
        "3 * 5000 / (2 * x1 * x2) - 120",
        "x1 / x2 - 10",
        "2 * 5000 - 4 / 1500**2 * sqrt(86650 * (strong + weak) * 216620 * weak / (1 - 0.27**2))",
    ],
    reference=(11_150, 12_500),
    nadir=(12_500, 114.09),
)

_DISC_BRAKE = Stated(  # inner and outer radius, force, friction surfaces
    [(55, 80), (75, 110), (500, 3000), (2, 20)],
    terms={"squares": "x2**2 - x1**2", "cubes": "x2**3 - x1**3"},
    f=["4.9e-5 * squares * (x4 - 1)", "9.82e6 * squares / (x3 * x4 * cubes)"],
    g=[
        "20 - (x2 - x1)",
        "2.5 * (x4 + 1) - 30",
        "x3 / (3.14 * squares) - 0.4",
        "0.00222 * x3 * cubes / squares**2 - 1",
        "900 - 0.0266 * x3 * x4 * cubes / squares",
    ],
    reference=(5, 50),
    nadir=(2.79, 16.86),
)

_SPEED_REDUCER = Stated(
    [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
    terms={"bending1": "745 * x4 / (x2 * x3)", "bending2": "745 * x5 / (x2 * x3)"},
    f=[
        "0.7854 * x1 * x2**2 * (10 * x3**2 / 3 + 14.933 * x3 - 43.0934)"
        " - 1.508 * x1 * (x6**2 + x7**2) + 7.477 * (x6**3 + x7**3)"
        " + 0.7854 * (x4 * x6**2 + x5 * x7**2)",
        "sqrt(bending1**2 + 1.691e7) / (0.1 * x6**3)",
    ],
    g=[
        "1 / (x1 * x2**2 * x3) - 1 / 27",
        "1 / (x1 * x2**2 * x3**2) - 1 / 397.5",
        "x4**3 / (x2 * x3 * x6**4) - 1 / 1.93",
        "x5**3 / (x2 * x3 * x7**4) - 1 / 1.93",
        *("x2 * x3 - 40", "x1 / x2 - 12", "5 - x1 / x2"),
        *("1.9 + 1.5 * x6 - x4", "1.9 + 1.1 * x7 - x5"),
        # Powers where the textbook has 1.691e7 and 1.5751e8, and no root: these never bind.
        "(bending1 + 1.691**7) / (0.1 * x6**3) - 1300",
        "(bending2 + 1.5751**8) / (0.1 * x7**3) - 1100",
    ],
    reference=(7000, 1700),
    nadir=(5879.98, 1696.46),
)

_WELDED_BEAM = Stated(  # 6,000 lb at 14 in
    [(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)],
    terms={
        "radius": "sqrt(x2**2 / 4 + (x1 + x3)**2 / 4)",
        "polar": "2 * sqrt(2) * x1 * x2 * (x2**2 / 12 + (x1 + x3)**2 / 4)",
        "direct": "6000 / (sqrt(2) * x1 * x2)",
        "twist": "6000 * (14 + x2 / 2) * radius / polar",
    },
    f=[
        "1.10471 * x1**2 * x2 + 0.04811 * x3 * x4 * (14 + x2)",
        "4 * 6000 * 14**3 / (3e7 * x4 * x3**3)",
    ],
    g=[
        "sqrt(direct**2 + twist**2 + direct * twist * x2 / radius) - 13600",
        "6 * 6000 * 14 / (x4 * x3**2) - 30000",
        "x1 - x4",
        "0.125 - x1",
        "6000 - 4.013 * 3e7 * x3 * x4**3 / (6 * 14**2) * (1 - x3 / 28 * sqrt(3e7 / 4.8e7))",
    ],
    reference=(350, 0.1),
    nadir=(35.31, 0.0145),
)

_SHIP = Stated(  # length, beam, depth, draft, speed, block coefficient
    [(150, 274.32), (25, 32.31), (12, 22), (8, 11.71), (14, 18), (0.63, 0.75)],
    terms={
        "displacement": "1.025 * x1 * x2 * x4 * x6",
        "froude": "0.5144 * x5 / sqrt(9.8065 * x1)",
        "admiralty": "4977.06 * x6**2 - 8105 * x6 + 4456.51"
        " + (-10847.2 * x6**2 + 12817 * x6 - 6960.32) * froude",
        "power": "displacement**(2 / 3) * x5**3 / admiralty",
        "steel": "0.034 * x1**1.7 * x2**0.7 * x3**0.4 * x6**0.5",
        "outfit": "x1**0.8 * x2**0.6 * x3**0.3 * x6**0.1",
        "lightship": "steel + outfit + 0.17 * power**0.9",
        "deadweight": "displacement - lightship",
        "days": "5000 / (24 * x5)",
        "fuel": "0.00456 * power + 0.2",
        "cargo": "deadweight - fuel * (days + 5) - 2 * sqrt(deadweight)",
        "trips": "350 / (days + 1 + cargo / 4000)",
        "cost": "0.26 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8)"
        " + 40000 * deadweight**0.3 + trips * (105 * fuel * days + 6.3 * deadweight**0.8)",
    },
    f=["cost / (cargo * trips)", "lightship", "-cargo * trips"],
    g=[
        *("6 - x1 / x2", "x1 / x3 - 15", "x1 / x4 - 19"),
        *("x4 - 0.45 * deadweight**0.31", "x4 - 0.7 * x3 - 0.7"),
        *("3000 - deadweight", "deadweight - 500000", "froude - 0.32"),
        "0.07 * x2 + 1 + 0.52 * x3 - 0.53 * x4 - (0.085 * x6 - 0.002) * x2**2 / (x4 * x6)",
    ],
    reference=(16, 19_000, -260_000),
    nadir=(11.16, 12_435.27, -259_148.04),
)

_CAR_SIDE_IMPACT = Stated(
    [(0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), (0.4, 1.2), (0.4, 1.2)],
    terms={
        "pillar": "10.58 - 0.674 * x1 * x2 - 0.67275 * x2",
        "door": "16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6",
    },
    f=[
        "1.98 + 4.9 * x1 + 6.67 * x2 + 6.98 * x3 + 4.01 * x4 + 1.78 * x5 + 1e-5 * x6 + 2.73 * x7",
        "4.72 - 0.5 * x4 - 0.19 * x2 * x3",
        "(pillar + door) / 2",
    ],
    g=[
        "0.16 - 0.3717 * x2 * x4 - 0.0092928 * x3",
        "-0.059 - 0.0159 * x1 * x2 - 0.06486 * x1 - 0.019 * x2 * x7 + 0.0144 * x3 * x5"
        " + 0.0154464 * x6",
        "-0.106 - 0.0587118 * x1 + 0.030408 * x3 + 0.00817 * x5 + 0.03099 * x2 * x6"
        " - 0.018 * x2 * x7 - 0.00364 * x5 * x6 - 0.018 * x2**2",
        "0.42 - 0.61 * x2 + 0.227 * x2**2 - 0.031296 * x3 - 0.031872 * x7",
        "-3.02 + 3.818 * x3 - 4.2 * x1 * x2 + 1.27296 * x6 - 2.68065 * x7",
        "3.31728 + 2.95 * x3 - 5.057 * x1 * x2 - 3.795 * x2 - 3.4431 * x7",
        "14.36 - 4.4505 * x1 - 9.9 * x2",
        *("f2 - 4", "pillar - 9.9", "door - 15.7"),
    ],
    reference=(42, 4.5, 13),
    nadir=(42.77, 4.00, 12.52),
)

_WATER_PLANNING = Stated(
    [(0.01, 0.45), (0.01, 0.1), (0.01, 0.1)],
    terms={"inverse": "1 / (x1 * x2)"},
    f=[
        "106780.37 * (x2 + x3) + 61704.67",
        "3000 * x1",
        "699.7473 * x2 / 137.34**0.65",
        "572250 * exp(2.74 - 39.75 * x2 + 9.9 * x3)",
        "25 * (1.39 * inverse + 4940 * x3 - 80)",
    ],
    g=[
        "0.00139 * inverse + 4.94 * x3 - 1.08",
        "0.000306 * inverse + 1.082 * x3 - 1.0986",
        "12.307 * inverse + 49408.24 * x3 - 45948.98",
        "2.098 * inverse + 8046.33 * x3 - 16696.71",
        "2.138 * inverse + 7883.39 * x3 - 10705.04",
        "0.417 * x1 * x2 + 1721.26 * x3 - 2136.54",  # the product here, not its inverse
        "0.164 * inverse + 631.13 * x3 - 604.48",
    ],
    reference=(83_000, 1350, 2.85, 15_989_825, 25_000),
    nadir=(74_573, 1350, 2.85, 7_874_925, 25_000),
)

PROBLEMS = {
    "TBTD": _TWO_BAR_TRUSS,
    "NBP": _NOWACKI_BEAM,
    "DBD": _DISC_BRAKE,
    "SRD": _SPEED_REDUCER,
    "WB": _WELDED_BEAM,
    "SPD": _SHIP,
    "CSI": _CAR_SIDE_IMPACT,
    "WP": _WATER_PLANNING,
}
