"""What raymoo itself costs: to start, in memory, and as the archive grows."""

import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import click
import psutil

import raymoo as rm
from benchmarks.cluster.sleeper import CAR, peak_megabytes, read_log, sleeper, titled
from raymoo.study_file import read_study_file

FILTER = Path(__file__).parents[2] / "examples" / "filter" / "study.toml"


@click.command()
def start() -> None:
    """`raymoo --help`, the wait for the first simulation, and the filter example's memory."""
    seconds = []
    for _ in range(9):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "raymoo", "--help"], capture_output=True, check=True)
        seconds.append(time.perf_counter() - began)
    click.echo(f"raymoo --help: {statistics.median(seconds):.2f} s")

    for _ in range(3):
        with tempfile.TemporaryDirectory() as scratch:
            problem, launched = sleeper(Path(scratch), 1, 1, 4), time.time()
            run = rm.launch(problem, 4, workers=4, directory=Path(scratch, "s"), progress=False)
            while not _ray_takes_actors():
                time.sleep(0.05)
            up = time.time()
            run.result()
            first = read_log(Path(scratch))[0].time
        click.echo(f"first simulation: {first - up:.1f} s after Ray, {first - launched:.1f} in all")

    with tempfile.TemporaryDirectory() as scratch:
        problem = read_study_file(FILTER).problem
        run = rm.launch(problem, 150, workers=4, directory=Path(scratch, "s"), progress=False)
        click.echo(f"filter, 4 workers: {peak_megabytes(run, interval=0.5):.0f} MB at the peak")


@click.command()
@click.option("--results", default=50_000)
def archive(results: int) -> None:
    """The coordinator's CPU per result in a small and in a large study, and the time to load."""
    with tempfile.TemporaryDirectory() as scratch:
        problem, directory = sleeper(Path(scratch), 0.01, 1, results + 1000), Path(scratch, "s")
        click.echo(f"coordinator, from 0 results: {_cost(problem, directory, 500):.2f} ms each")
        with rm.Optimizer(problem, results, strategy="sobol", directory=directory) as optimizer:
            for trial in optimizer.ask(results):
                optimizer.tell(trial, CAR.simulate(trial.x))
        began = time.perf_counter()
        result = rm.load(directory)
        rows, front = len(result.history), len(result.front)
        click.echo(f"{rows} results, {front} on the front: {time.perf_counter() - began:.1f} s")
        cost = _cost(problem, directory, results + 500)
        click.echo(f"coordinator, from {results} results: {cost:.2f} ms each")


def _ray_takes_actors() -> bool:
    """The first worker is spawned the moment that `ray.init` has returned."""
    with suppress(psutil.Error):
        workers = (child for raylet in titled("raylet") for child in raylet.children())
        return any("worker.py" in " ".join(child.cmdline()) for child in workers)
    return False


def _cost(problem: rm.Problem, directory: Path, budget: int) -> float:
    """CPU milliseconds per result, over the last 400 results but 50."""
    options = {"strategy": "sobol", "tracking_uri": False, "progress": False}
    run = rm.launch(problem, budget, workers=8, directory=directory, **options)
    marks = []
    for done in (budget - 450, budget - 50):
        while (status := run.status()).done < done:
            time.sleep(0.1)
        marks.append((status.done, sum(titled("ray::Coordinator")[0].cpu_times()[:2])))
    run.result()
    return 1000 * (marks[1][1] - marks[0][1]) / (marks[1][0] - marks[0][0])
