"""Where the simulator fails. No output's model ever sees a made-up value for a failed design."""

import numpy as np
from scipy.special import log_ndtr

from raymoo.strategies.base import Context, State
from raymoo.strategies.domain import Array, Mask
from raymoo.strategies.view import View
from raymoo.surrogates.kriging import Form, Kriging, fit_kriging
from raymoo.surrogates.posterior import Posterior


class Crashes:
    """A classifier of the view's failed against its finished designs. Its fit stays in `state`."""

    def __init__(self, view: View, state: State, context: Context) -> None:
        self._posterior = None
        if not len(view.failed) or not view.n:
            return
        x = np.vstack([view.x, view.failed])[-300:]
        y = np.repeat([1.0, -1.0], [view.n, len(view.failed)])[-300:, None]
        kriging = Kriging.from_state(state["crashes"]) if "crashes" in state else None
        if kriging is None or kriging.due(y):
            kriging = fit_kriging(x, y, context.fit, Form(1.5, warps=False), kriging)
            state["crashes"] = kriging.to_state()
        self._posterior = Posterior(kriging, x, y, context.device)

    def log_safe(self, x: Array) -> Array:
        """(N,) a cautious log probability that each design gives a result."""
        if self._posterior is None:
            return np.zeros(len(x))
        return np.asarray(4 * log_ndtr(self._posterior.mean(x)[:, 0] / 0.4))

    def safe(self, x: Array) -> Mask:
        """(N,) which designs are worth a simulation."""
        return self.log_safe(x) > np.log(0.3)
