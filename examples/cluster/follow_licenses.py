"""Launch a study, let it follow a license server, and plot its seats against time."""

import argparse
import random
import time
from pathlib import Path

import pandas as pd
from license_server import LicenseServer
from matplotlib.figure import Figure

import raymoo as rm

RESERVE = 1


def simulate(design: dict[str, float]) -> dict[str, float]:
    """A cantilever that takes its time. A real solver would check out its license here."""
    time.sleep(random.lognormvariate(0, 0.4))
    width, height = design["width"], design["height"]
    return {"deflection": 3.1e8 / (width * height**3), "stress": 4.5e7 / (width * height**2)}


def plot(timeline: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    axes = figure.subplots()
    axes.fill_between(timeline.seconds, timeline.running, step="post", alpha=0.4, label="running")
    axes.step(timeline.seconds, timeline.seats, where="post", label="raymoo's limit")
    axes.step(timeline.seconds, timeline.on_offer, "k:", where="post", label="left by colleagues")
    axes.set(xlabel="seconds", ylabel="seats", ylim=0)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--address", help='"auto" on a node of a cluster; by default a local Ray')
    parser.add_argument("--budget", type=int, default=200)
    arguments = parser.parse_args()

    problem = rm.Problem(
        variables={"width": rm.Real(10, 50), "height": rm.Real(20, 250)},
        objectives={"area": "min", "deflection": "min"},
        constraints=["stress <= 240", "height / width <= 10"],
        formulas={"area": "width * height"},
        simulate=simulate,
    )
    server = LicenseServer(total=12)
    run = rm.launch(
        problem,
        budget=arguments.budget,
        workers=10,
        address=arguments.address,
        licenses=rm.Licenses(command=server.lmstat, feature="solver", reserve=RESERVE, poll=0.5),
    )
    samples = []
    while (status := run.status()).state == "running":
        seconds, on_offer = server.update(ours=status.running)
        samples.append((seconds, on_offer, status.seats, status.running))
        time.sleep(0.05)
    print(run.result())
    picture = run.directory / "seats.png"
    plot(pd.DataFrame(samples, columns=["seconds", "on_offer", "seats", "running"]), picture)
    print(f"Seats against time: {picture}")


if __name__ == "__main__":
    main()
