"""Small studies with known answers, run by ask and tell."""

import math

import raymoo as rm

SCRIPT = "</script><img src=x onerror='window.injected=1'><b>bold</b>"


def run(problem, simulate, budget, *, seats=1, strategy="sobol", **options):
    """`simulate` returns outputs, or the reason of a failure."""
    optimizer = rm.Optimizer(problem, budget, strategy=strategy, seed=1, strict=True, **options)
    while not optimizer.study.finished:
        for trial in optimizer.ask(seats):
            outcome = simulate(trial.x)
            (optimizer.fail if isinstance(outcome, str) else optimizer.tell)(trial, outcome)
    return optimizer.result()


def beam_problem(objectives=None, stress=240):
    return rm.Problem(
        variables={
            "width": rm.Real(10, 50),
            "height": rm.Real(20, 200, log=True),
            "ribs": rm.Integer(1, 8),
            "alloy": rm.Choice(["steel", "aluminum"]),
        },
        objectives=objectives or {"mass": "min", "stiffness": "max"},
        constraints=[f"stress <= {stress}", "height / width <= 12", "0 <= frequency <= 1e5"],
        formulas={"mass": '(7.8e-3 if alloy == "steel" else 2.7e-3) * width * height'},
    )


def beam(x):
    """`ribs` only raises the frequency."""
    modulus = 210 if x["alloy"] == "steel" else 70
    return {
        "stiffness": modulus * x["width"] * x["height"] ** 3 / 1e7,
        "stress": 3e7 / (x["width"] * x["height"] ** 2),
        "frequency": 20 * x["ribs"] + 0.01 * x["width"],
    }


def crashing_beam(x):
    return f"mesh failed at width {x['width']:.2f}" if x["width"] > 42 else beam(x)


def sphere_problem(m):
    """DTLZ2 with two distance variables: a concave front."""
    variables = {f"x{i}": rm.Real(0, 1) for i in range(m + 1)}
    return rm.Problem(variables, {f"f{i}": "min" for i in range(m)})


def sphere(x):
    *angles, a, b = x.values()
    radius, f = 1 + (a - 0.5) ** 2 + (b - 0.5) ** 2, []
    for angle in angles:
        f.append(radius * math.sin(angle * math.pi / 2))
        radius *= math.cos(angle * math.pi / 2)
    return {f"f{i}": value for i, value in enumerate([*f, radius])}


def hostile(**options):
    """Markup in every place that a user or a simulator can write to."""
    name = "<b>V(out)</b> & co"
    problem = rm.Problem(
        {"<i>x</i>": rm.Real(0, 1), "__proto__": rm.Choice([SCRIPT, "{{ 7 * 7 }}"])},
        {name: "max", "<i>x</i>": "min"},
        [f"`{name}` <= 0.9"],
    )

    def simulate(design):
        x = design["<i>x</i>"]
        return SCRIPT if x < 0.15 else {name: math.sqrt(x), SCRIPT: SCRIPT}

    return run(problem, simulate, 24, **options)
