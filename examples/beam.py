"""The Nowacki beam: a cantilever of small section and low stress. Lengths in mm, loads in N."""

import raymoo as rm

LENGTH, LOAD, E, G, POISSON = 1500, 5000, 216_620, 86_650, 0.27


def simulate(design: dict[str, float]) -> dict[str, float]:
    b, h = design["breadth"], design["height"]
    strong, weak = b * h**3 / 12, h * b**3 / 12
    return {
        "stress": 6 * LOAD * LENGTH / (b * h**2),
        "shear": 1.5 * LOAD / (b * h),
        "deflection": LOAD * LENGTH**3 / (3 * E * strong),
        "buckling": 4 / LENGTH**2 * (G * (strong + weak) * E * weak / (1 - POISSON**2)) ** 0.5,
    }


limits = ["stress <= 240", "shear <= 120", "deflection <= 5", f"buckling >= {2 * LOAD}"]
problem = rm.Problem(
    variables={"breadth": rm.Real(10, 50), "height": rm.Real(20, 250)},
    objectives={"area": "min", "stress": "min"},
    constraints=[*limits, "height / breadth <= 10"],
    formulas={"area": "breadth * height"},
    simulate=simulate,
)

if __name__ == "__main__":
    print(rm.optimize(problem, budget=40, workers=2, seed=1, name="beam").front)
