"""A small problem with every kind of variable, and a loop that solves problems in process."""

from collections import deque

import raymoo as rm


def bracket(**changes):
    arguments = {
        "variables": {
            "width": rm.Real(10, 50),
            "gap": rm.Real(1e-6, 1e-3, log=True),
            "sheet": rm.Real(1, 3, step=0.5),
            "ribs": rm.Integer(1, 8),
            "alloy": rm.Choice(["steel", "aluminum"]),
        },
        "objectives": {"mass": "min", "stiffness": "max"},
        "constraints": ["stress [MPa] <= 240", "width / sheet <= 30", "stiffness >= 5"],
        "formulas": {"mass": "(7.8e-3 if alloy == 'steel' else 2.7e-3) * width * sheet * ribs"},
    }
    return rm.Problem(**arguments | changes)


def simulate(x):
    section = x["width"] * x["sheet"] * x["ribs"] ** 0.5
    return {
        "stiffness": section * (0.21 if x["alloy"] == "steel" else 0.1) * (1 - 300 * x["gap"]),
        "stress [MPa]": 15000 / section,
    }


def drive(optimizer, simulate=simulate, in_flight=1, results=None):
    """The oldest trial ends first. None from `simulate` is a crash."""
    flying, told = deque(), 0
    while told != results:
        try:
            flying += optimizer.ask(in_flight - len(flying))
        except rm.Finished:
            if not flying:
                break
        trial = flying.popleft()
        if (outputs := simulate(trial.x)) is None:
            optimizer.fail(trial, "crashed")
        else:
            optimizer.tell(trial, outputs)
        told += 1
    return optimizer.result()
