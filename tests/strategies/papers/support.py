import numpy as np

import raymoo as rm
from raymoo.strategies import Context, View

SQUARE = {"a": rm.Real(0, 1), "b": rm.Real(0, 1)}


def view_of(problem, x, y, notes=None, pending=(), failed=(), failed_notes=None):
    domain = problem.domain
    x, pending, failed = (np.reshape(part, (-1, domain.d)) * 1.0 for part in (x, pending, failed))
    return View(
        domain,
        budget=1000,
        remaining=100,
        x=x,
        quantities=domain.quantities(x, np.reshape(y, (len(x), domain.k))),
        notes=notes or [{}] * len(x),
        pending=pending,
        pending_notes=[{}] * len(pending),
        failed=failed,
        failed_notes=failed_notes or [{}] * len(failed),
    )


def context(synchronous=False):
    return Context(np.random.default_rng(0), synchronous=synchronous)


def drive(optimizer, simulate, in_flight=3, results=None):
    """Keep some designs pending, and answer the oldest. `simulate` returns None for a crash."""
    flying = []
    for _ in range(results or 10_000):
        try:
            flying += optimizer.ask(in_flight - len(flying))
        except rm.Finished:
            if not flying:
                break
        trial = flying.pop(0)
        if (outputs := simulate(trial.x)) is None:
            optimizer.fail(trial)
        else:
            optimizer.tell(trial, outputs)
    return optimizer.result()
