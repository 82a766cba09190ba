"""Which designs to simulate next. Pure computation: no Ray, files, clock or global random state.

Symbols: n results, d columns of the unit cube, m objectives, c constraints, q proposals,
k expensive quantities, N candidates.
"""

from raymoo.strategies.base import Context, Proposal, State, Strategy
from raymoo.strategies.domain import Domain
from raymoo.strategies.view import View

__all__ = ["Context", "Domain", "Proposal", "State", "Strategy", "View"]
