"""Studies that go as planned, on real Ray."""

import os
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import raymoo as rm
from raymoo.cli import main
from raymoo.strategies import Proposal, Strategy
from tests.cluster.lab import OBJECTIVES, PATIENCE, VARIABLES, actors, events, outputs, until

pytestmark = [pytest.mark.ray, pytest.mark.usefixtures("local_ray")]


def raymoo(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def test_a_slow_simulation_holds_up_no_other_seat(lab):
    lab.let_through(10**9, except_for=[1])
    run = lab.launch(24, 3, strategy="auto")
    until(lambda: run.status().done == 23)
    assert run.status().running == 1
    kinds = ("Coordinator", "StrategyActor", "SurrogateActor", "Evaluator")
    assert [len(actors(kind)) for kind in kinds] == [1, 1, 1, 1]
    for actor in actors("Evaluator") + actors("Coordinator"):
        assert not any("torch" in mapped.path for mapped in actor.memory_maps())

    lab.open()
    result = run.result(PATIENCE)
    lab.assert_complete(24)
    assert lab.most_at_once() <= 3
    assert set(result.history.origin) == {"initial", "auto"}
    assert result.front.b.median() < 0.05
    assert len(pd.read_csv(lab.directory / "history.csv")) == 24
    assert len(pd.read_csv(lab.directory / "front.csv")) == len(result.front)
    assert (lab.directory / "report.html").exists()
    until(lambda: not any(actors(kind) for kind in kinds))


def test_scale_grows_shrinks_and_pauses_the_pool(lab):
    lab.let_through(0)
    run = lab.launch(20, 2)
    until(lambda: len(lab.started()) == 2)
    assert raymoo("scale", lab.directory, 6).exit_code == 0  # more seats than CPUs
    until(lambda: len(lab.started()) == 6)

    run.scale(0)
    until(lambda: run.status().state == "paused")
    assert run.status().running == 6
    lab.open()
    until(lambda: run.status().done == 6)
    assert (run.status().running, len(lab.started())) == (0, 6)
    assert "paused" in raymoo("status", lab.directory).output

    run.scale(1)
    run.result(PATIENCE)
    lab.assert_complete(20)
    assert lab.most_at_once(skip=6) == 1
    assert raymoo("scale", lab.directory, 2).exit_code == 2


def test_stop_drains_stop_now_cancels_and_the_study_resumes(lab):
    lab.let_through(2)
    run = lab.launch(10, 2, start=[{"a": 0.25, "b": 0.5}])
    until(lambda: len(lab.started()) == 4)
    with pytest.raises(rm.InputError, match="already running"):
        lab.launch(10, 2)
    with pytest.raises(rm.InputError, match="already running"):
        rm.Optimizer(lab.problem(), 10, directory=lab.directory)
    assert len(rm.load(lab.directory).history) == 2
    raymoo("stop", lab.directory)
    until(lambda: run.status().state == "stopping")
    lab.let_through(4)
    drained = run.result(PATIENCE)
    assert (len(drained.history), drained.reason) == (4, "stopped")
    assert drained.history.loc[0, ["origin", "a", "b"]].tolist() == ["start", 0.25, 0.5]

    run = lab.launch(10, 2)
    until(lambda: len(lab.started()) == 6)
    raymoo("stop", lab.directory, "--now")
    assert len(run.result(PATIENCE).history) == 4
    assert not lab.survivors()
    assert '"state": "stopped"' in raymoo("status", lab.directory, "--json").output

    lab.open()
    assert lab.optimize(12, 2).reason == "budget"
    lab.assert_complete(12)
    assert sorted(lab.started()) == sorted([*range(1, 13), 5, 6])
    assert len(lab.optimize(12, 2).history) == 12
    assert len(lab.started()) == 14


def test_a_synchronous_study_repeats_ask_and_tell_exactly(lab):
    lab.let_through(10**9, except_for=[1])
    run = lab.launch(15, 4, strategy="auto", synchronous=True)
    until(lambda: run.status().done == 4)
    assert run.status().running == 1  # the barrier
    lab.open()
    history = run.result(PATIENCE).history

    optimizer = rm.Optimizer(rm.Problem(VARIABLES, OBJECTIVES), 15, seed=1)
    while not optimizer.result().reason:
        for trial in optimizer.ask_batch(4):
            optimizer.tell(trial, outputs(trial.x))
    assert history[["a", "b"]].equals(optimizer.result().history[["a", "b"]])


def test_a_used_up_space_ends_normally(tmp_path):
    problem = rm.Problem(
        {"n": rm.Integer(1, 3), "alloy": rm.Choice(["a b", "$(c)"])},
        {"cost [EUR]": "min"},
        ["n + heavy <= 3"],
        formulas={"heavy": lambda design: design["alloy"] == "a b"},
        simulate=rm.Command("echo 'cost [EUR] =' {{ n }}; echo {{ alloy }} > alloy.txt"),
    )
    result = rm.optimize(
        problem, 50, workers=4, strategy="sobol", directory=tmp_path, tracking_uri=False
    )
    assert (len(result.history), result.reason) == (5, "space")
    for row in result.history.itertuples():
        assert (tmp_path / row.run_folder / "alloy.txt").read_text() == row.alloy + "\n"


def where_it_ran(*, device):
    return os.getpid()


@dataclass(frozen=True)
class Diagonal(Strategy):
    uses_torch = False

    def propose(self, view, state, q, context):
        fitters = context.fit([partial(where_it_ran)] * context.fit.shares)
        steps = state.get("steps", 0) + np.arange(1, q + 1)
        diagnostics = {"processes": len({os.getpid(), *fitters})}
        return Proposal(np.outer(steps / 100, [1, 1]), {"steps": steps[-1]}, (), diagnostics)


def test_a_users_strategy_runs_on_the_actors(lab):
    history = lab.optimize(12, 1, strategy=Diagonal(), surrogates=2).history
    assert list(history[history.origin == "diagonal"].a) == [0.01, 0.02, 0.03, 0.04, 0.05]
    assert events(lab.directory, "proposal")[-1]["diagnostics"] == {"processes": 3}


def test_a_study_ends_on_its_targets(lab):
    result = lab.optimize(500, 1, targets={"f": 0.3, "g": 0.7})
    reached = (result.history.f <= 0.3) & (result.history.g <= 0.7)
    assert (result.reason, list(reached)) == ("targets", [False] * (len(reached) - 1) + [True])


def test_a_study_ends_when_the_hypervolume_stalls(lab):
    result = lab.optimize(500, 1, act=lambda *_: {"f": 1.0, "g": 1.0}, stall=7)
    assert (result.reason, len(result.history)) == ("stall", 10 + 7)


def test_the_time_limit_ends_even_a_hanging_simulation(lab):
    lab.let_through(0)
    result = lab.optimize(5, 2, time_limit="4s")
    assert (result.reason, len(result.history)) == ("time_limit", 0)
    assert not lab.survivors()


def test_resources_place_the_simulations_and_set_their_threads(lab, caplog):
    def threads(*_):
        return {"threads": int(os.environ["OMP_NUM_THREADS"])}

    lab.let_through(0)
    run = lab.launch(6, 3, threads, resources={"CPU": 2, "solver": 1, "memory": "100MB"})
    until(lambda: len(lab.started()) == 2)
    lab.open()
    assert list(run.result(PATIENCE).history.threads) == [2] * 6
    assert lab.most_at_once() == 2
    assert "has room for 2 of 3 simulations" in caplog.text


def test_a_request_that_no_node_meets_is_an_error(lab):
    with pytest.raises(rm.InputError, match=r"no node has .*'solver': 3.*most on one node .* 2"):
        lab.optimize(6, 1, resources={"solver": 3})
