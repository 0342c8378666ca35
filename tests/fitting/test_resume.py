import json
import signal
import subprocess
import sys
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest
import taproute
from taproute import InputError, Spec
from taproute.fitting import chains
from taproute.sampling.engine import Engine
from taproute.storage.durable import read_arrays
from taproute.storage.workspace import Workspace

from tests.support import written


def tables(run):
    return {path.name: path.read_bytes() for path in (run.folder / "tables").iterdir()}


def fit(spec, out, **options):
    return taproute.fit(spec, out, progress=False, **options)


def dying(spec, out, ending):
    """Runs a fit in another process, which ends as `killed_fit.py` is told."""
    script = Path(__file__).with_name("killed_fit.py")
    return subprocess.run(
        [sys.executable, script, spec, out, str(ending)], capture_output=True, text=True
    )


ENDINGS = {
    "warm-up": "taproute.sampling.engine:Engine:_sweep:45",
    "sampling": "taproute.run.checkpoints:ChainStore:_add_draw:25",
    "a checkpoint": "numpy:savez:20",
    "the final write": "taproute.fitting.results:write_csv:2",
    "publishing": "pathlib:Path:rename:3",
}


@pytest.mark.parametrize("during", ENDINGS)
def test_a_killed_fit_resumes_to_the_same_bytes(town_day, town_run, tmp_path, during):
    assert dying(town_day, tmp_path / "run", ENDINGS[during]).returncode == -signal.SIGKILL
    assert list((tmp_path / "run").rglob("chain-1.npz"))
    with pytest.raises(InputError, match="has not finished"):
        taproute.load(tmp_path / "run")
    with pytest.raises(InputError, match=r"unfinished run. Pass --resume"):
        fit(town_day, tmp_path / "run")
    assert tables(fit(town_day, tmp_path / "run", resume=True)) == tables(town_run)
    assert not (tmp_path / "run/unfinished").exists()


@pytest.mark.parametrize("fails_on", ["checkpoints/chain-1.npz", "posterior.nc"])
def test_a_fit_that_runs_out_of_room_says_so_and_resumes(town_day, town_run, tmp_path, fails_on):
    result = dying(town_day, tmp_path / "run", (town_run.folder / fails_on).stat().st_size - 100)
    assert result.returncode == 2, result.stderr
    assert "Make room on the disk" in result.stderr
    assert tables(fit(town_day, tmp_path / "run", resume=True)) == tables(town_run)


def test_ctrl_c_keeps_the_draws_and_prints_the_way_on(town_day, tmp_path):
    spec = written(
        tmp_path, json.dumps({"extends": str(town_day), "sampler": {"draws": 10**6}}), "long.json"
    )
    arguments = [sys.executable, "-m", "taproute", "fit", spec, "--out", tmp_path / "run"]

    def hear_interrupts():  # A shell's background job inherits them ignored.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        arguments, stderr=subprocess.PIPE, text=True, preexec_fn=hear_interrupts
    ) as process:
        try:
            next(line for line in process.stderr if "chain 1: sampling" in line)
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert errors.endswith(f"taproute fit {spec} --out {tmp_path / 'run'} --resume\n")
    assert read_arrays(tmp_path / "run/unfinished/checkpoints/chain-1.npz")[0]["draws"] > 0


def test_a_finished_run_is_extended_without_a_new_warm_up(
    town_day, town_run, tmp_path, monkeypatch
):
    fit(Spec(extends=town_day, sampler={"draws": 12}), tmp_path / "run")
    original = Engine._sweep
    sweeps = []

    def counted_sweep(*arguments):
        sweeps.append(1)
        return original(*arguments)

    monkeypatch.setattr(Engine, "_sweep", counted_sweep)
    for _ in range(2):
        assert tables(fit(town_day, tmp_path / "run", resume=True)) == tables(town_run)
    assert len(sweeps) == 2 * 8


def test_a_budget_ends_in_a_usable_run_that_can_be_extended(town_day, tmp_path, monkeypatch):
    ticks = count()
    start = chains.time.monotonic()
    fast_clock = SimpleNamespace(monotonic=lambda: start + 50 * next(ticks))
    monkeypatch.setattr(chains, "time", fast_clock)
    sampler = {"warmup": 1000, "draws": 1000}
    run = fit(Spec(extends=town_day, sampler=sampler | {"max_minutes": 10}), tmp_path / "run")
    made = run.summary["sampler"]
    assert 0 < made["warmup"] < 50
    assert 8 <= made["draws"] < 50
    assert sum("max_minutes cut" in text for text in run.summary["warnings"]) == 2
    assert run.table("costs")["sd"].min() > 0
    longer = fit(
        Spec(extends=town_day, sampler=sampler | {"draws": made["draws"] + 2}),
        run.folder,
        resume=True,
    )
    assert longer.posterior.sizes["draw"] == made["draws"] + 2


def test_resuming_after_a_change_is_refused_by_name(town_day, town_run, tmp_path):
    out = town_run.save(tmp_path / "run").folder
    fewer = pl.read_csv(town_day.parent / "trips.csv").head(3999)
    changes = {
        "the trips changed": {"data": {"trips": fewer}},
        "sampler.seed was 1 and is now 2": {"sampler": {"seed": 2}},
        "costs.ride.dynamics.step_seconds was 1.0 and is now 2.0": {
            "costs": {"ride": {"dynamics": {"step_seconds": 2}}}
        },
        "20 draws a chain already": {"sampler": {"draws": 10}},
    }
    for message, sections in changes.items():
        with pytest.raises(InputError, match=message):
            fit(Spec(extends=town_day, **sections), out, resume=True)
    assert tables(taproute.load(out)) == tables(town_run)


def test_two_writers_cannot_share_a_run(town_day, tmp_path):
    with Workspace(tmp_path / "run").held(), pytest.raises(InputError, match="another process"):
        fit(town_day, tmp_path / "run")


@pytest.mark.parametrize(
    "name", ["checkpoints/chain-2.npz", "checkpoints/plan.json", "posterior.nc"]
)
def test_a_damaged_file_is_named_on_resuming(town_day, town_run, tmp_path, name):
    path = town_run.save(tmp_path / "run").folder / name
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match=f"{name}: missing or damaged"):
        fit(Spec(extends=town_day, sampler={"draws": 21}), tmp_path / "run", resume=True)
