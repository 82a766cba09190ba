"""The race's table and its plot."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean, geometric_mean

import numpy as np

from benchmarks.race import cases
from benchmarks.race.case import BUDGET
from benchmarks.race.peers import PEERS, designs_before_model
from benchmarks.race.runs import Run
from benchmarks.race.yardsticks import regret
from raymoo.bench.table import Table, figure
from raymoo.strategies.domain import Array

TIMED = {"optuna-gp": 20, "botorch": 50}  # peer -> how many times less CPU is the target
LEAST_REGRET = 1e-3  # the best known fronts are no more exact than this
# The best peer's regret in an earlier measurement with the same rules, whose runs were not kept.
EARLIER = {
    "osy": ("optuna-gp", 0.036),
    "welded_beam": ("botorch", 0.071),
    "carside": ("optuna-gp", 0.078),
    "zdt1": ("optuna-gp", 0.242),
}
NOTE = (
    f"Regret after {BUDGET} simulations, with the number of seeds in brackets. A run that met its "
    "CPU cap shows the regret where it stopped, and ours at the same point. The ratio is ours over "
    "the lowest figure in the row. CPU is compared over the designs that the peer's model chose."
)


def table(ours: str, runs: Sequence[Run]) -> Table:
    rows, ratios = [], {}
    savings: dict[str, list[float]] = {peer: [] for peer in TIMED}
    for case in _cases(ours, runs):
        mine = _of(runs, ours, case)
        peers = {peer: _of(runs, peer, case) for peer in PEERS}
        figures = [_final_regret(each) for each in peers.values() if each]
        earlier = ""
        if case in EARLIER and EARLIER[case][1] < min(figures, default=math.inf):
            figures.append(EARLIER[case][1])
            earlier = "{1:.3f} {0}".format(*EARLIER[case])
        if earlier or any(each and _reached(each) == BUDGET for each in peers.values()):
            ratios[case] = max(_final_regret(mine), LEAST_REGRET) / max(min(figures), LEAST_REGRET)
        row = [case, cases.load(case).kind, _cell(mine, mine)]
        row += [*(_cell(each, mine) for each in peers.values()), earlier]
        row += [figure(ratios.get(case), 2), f"{fmean(fmean(run.cpu_ms) for run in mine):.0f}"]
        for peer in TIMED:
            saving = _cpu_ratio(mine, peers[peer])
            savings[peer] += [saving] if saving else []
            row.append(f"{saving:.0f}" if saving else "")
        rows.append([*row, str(sum(run.repeats for run in mine) or "")])
    header = ["case", "kind", ours, *PEERS, "better earlier figure", "ratio", "ms a design"]
    header += [*(f"times less CPU than {peer}" for peer in TIMED), "repeats"]
    lines = [NOTE, "", *_verdicts(ratios, savings), *_caveats(ours, runs)]
    return Table("The race", header, rows, "\n".join(lines))


def plot(ours: str, runs: Sequence[Run], path: Path) -> None:
    from matplotlib.figure import Figure

    names = _cases(ours, runs)
    across = min(4, len(names))
    down = math.ceil(len(names) / across)
    drawing = Figure(figsize=(max(3 * across, 7), 2.3 * down + 0.8), layout="constrained")
    lines = {}
    for place, case in enumerate(names, start=1):
        axes = drawing.add_subplot(down, across, place, title=case, xlim=(0, BUDGET), yscale="log")
        for color, optimizer in enumerate([ours, *PEERS]):
            if each := _comparable(_of(runs, optimizer, case)):
                counts = range(1, _reached(each) + 1)
                curve = np.maximum(_mean_regret(each, counts), LEAST_REGRET)
                width = 2.2 if optimizer == ours else 1.2
                [lines[optimizer]] = axes.plot(counts, curve, f"C{color}", linewidth=width)
                if counts[-1] < BUDGET:
                    axes.plot(counts[-1], curve[-1], f"C{color}x")
        axes.set_ylim(min(axes.get_ylim()[0], 0.09), 1.15)
    drawing.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines))
    drawing.supxlabel("simulations (x: stopped at its CPU cap)")
    drawing.supylabel("regret")
    drawing.savefig(path, dpi=110)


def _verdicts(ratios: dict[str, float], savings: dict[str, list[float]]) -> list[str]:
    lines = []
    for group in ("choosing", "confirming", "all", "flawed"):
        part = {case: ratios[case] for case in cases.GROUPS[group] if case in ratios}
        if part:
            worst = max(part, key=part.__getitem__)
            targets = "below 1" if group == "flawed" else "0.5 and 1.25"
            lines.append(
                f"- Regret ratio, {group} ({len(part)} of {len(cases.GROUPS[group])} cases): "
                f"geometric mean {geometric_mean(part.values()):.2f}, "
                f"worst {part[worst]:.2f} on {worst} (targets: {targets})."
            )
    return lines + [
        f"- {geometric_mean(each):.0f} times less CPU than {peer} in geometric mean over "
        f"{len(each)} of the cases (target: {TIMED[peer]})."
        for peer, each in savings.items()
        if each
    ]


def _caveats(ours: str, runs: Sequence[Run]) -> Iterator[str]:
    for peer in TIMED:
        whole = {run.case for run in runs if run.optimizer == peer and run.simulations == BUDGET}
        whole |= {case for case, (earlier, _) in EARLIER.items() if earlier == peer}
        if lacking := [case for case in _cases(ours, runs) if case not in whole]:
            where = ", ".join(lacking) if len(lacking) <= 6 else f"{len(lacking)} of these cases"
            yield f"- No whole run of {peer} on {where}: there the regret ratio may flatter us."


def _cases(ours: str, runs: Sequence[Run]) -> list[str]:
    return list(dict.fromkeys(run.case for run in runs if run.optimizer == ours))


def _of(runs: Sequence[Run], optimizer: str, case: str) -> list[Run]:
    return [run for run in runs if (run.optimizer, run.case) == (optimizer, case)]


def _comparable(runs: Sequence[Run]) -> list[Run]:
    """Whole runs and stopped ones are never averaged together."""
    return [run for run in runs if run.simulations == BUDGET] or list(runs)


def _reached(runs: Sequence[Run]) -> int:
    return min(run.simulations for run in _comparable(runs))


def _mean_regret(runs: Sequence[Run], simulations: Sequence[int]) -> Array:
    return np.asarray(np.mean([regret(run, simulations) for run in runs], axis=0))


def _final_regret(runs: Sequence[Run]) -> float:
    return float(_mean_regret(_comparable(runs), [_reached(runs)])[0])


def _cell(runs: Sequence[Run], mine: Sequence[Run]) -> str:
    if not runs:
        return ""
    reached, text = _reached(runs), f"{_final_regret(runs):.3f} [{len(_comparable(runs))}]"
    if reached == BUDGET:
        return text
    return f"{runs[0].stopped}: {text} after {reached}, ours {_mean_regret(mine, [reached])[0]:.3f}"


def _cpu_ratio(mine: Sequence[Run], theirs: Sequence[Run]) -> float | None:
    if not theirs:
        return None
    first = designs_before_model(theirs[0].optimizer, cases.load(theirs[0].case))
    same = slice(first, _reached(theirs))
    ours, peer = (fmean(sum(run.cpu_ms[same]) for run in r) for r in (mine, _comparable(theirs)))
    return peer / ours if ours else None
