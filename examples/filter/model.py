"""A circuit model of the double-folded-stub filter: two open stubs with a line between them."""

import numpy as np
import skrf
from skrf.media import MLine

GHZ = np.linspace(5, 20, 91)
STOP_BAND = (GHZ > 11.99) & (GHZ < 14.01)
PASS_BANDS = (GHZ < 8.01) | (GHZ > 17.99)


def simulate(design: dict[str, float]) -> dict[str, float]:
    """The worst transmission and reflection in each band, in dB, of a design given in mm."""
    microstrip = MLine(  # gold on alumina
        skrf.Frequency.from_f(GHZ, unit="GHz"),
        z0_port=50,
        w=design["width"] * 1e-3,
        h=0.254e-3,
        t=5e-6,
        ep_r=9.9,
        tand=2e-4,
        rho=2.44e-8,
    )
    # A stub leaves the main line, crosses the spacing and then runs beside the line.
    stub = microstrip.line(design["spacing"] + design["length"], "mm") ** microstrip.open()
    branch = microstrip.shunt(stub)
    decibels = (branch ** microstrip.line(design["length"], "mm") ** branch).s_db
    s11, s21 = decibels[:, 0, 0], decibels[:, 1, 0]
    return {
        "pass_s21": float(s21[PASS_BANDS].min()),
        "pass_s11": float(s11[PASS_BANDS].max()),
        "stop_s21": float(s21[STOP_BAND].max()),
        "stop_s11": float(s11[STOP_BAND].min()),
    }
