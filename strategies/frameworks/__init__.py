"""Roy's (2019) ten metamodeling frameworks, and the adaptive switching among them.

Start with table.py, then epoch.py. Equation, section and table numbers are the thesis's.
H is the number of reference directions, and z (H, m) are their points on the unit simplex.
"""

from functools import partial

from raymoo.strategies.frameworks.strategy import M6, SWITCHING, Metamodeling
from raymoo.strategies.frameworks.table import FRAMEWORKS

STRATEGIES = {
    name: partial(M6 if name == "m6" else Metamodeling, name) for name in (*FRAMEWORKS, *SWITCHING)
}
