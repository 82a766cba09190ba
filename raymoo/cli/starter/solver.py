"""Stands in for your simulator: a cantilevered tube under a load at its tip, in N and mm."""

import math
import sys
from pathlib import Path

if __name__ == "__main__":
    cards = (line.split() for line in Path(sys.argv[1]).read_text().splitlines() if line.strip())
    tube = {name: float(value) for name, value in cards}
    inertia = math.pi / 64 * (tube["outer_diameter"] ** 4 - tube["inner_diameter"] ** 4)
    moment = tube["load"] * tube["length"]
    print("stress =", moment * tube["outer_diameter"] / 2 / inertia)
    print("deflection =", moment * tube["length"] ** 2 / (3 * tube["modulus"] * inertia))
