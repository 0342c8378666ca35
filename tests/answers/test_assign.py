import numpy as np
import polars as pl
import pytest
import taproute
import tomli_w
from numpy.testing import assert_allclose
from taproute import InputError
from taproute.answers import assignment
from taproute.answers.assignment import path_probabilities
from taproute.run.reopening import fitted_trips, reopen_model
from taproute.run.stored_draws import stored_draws

from tests.support import town_spec, written


def test_probabilities_are_calibrated_against_the_true_paths(pooled_run, tmp_path, monkeypatch):
    monkeypatch.setattr(assignment, "_TRIPS_AT_ONCE", 3000)
    simulation = pooled_run.folder / "simulation"
    taproute.assign(pooled_run, simulation / "trips.csv", tmp_path / "paths.parquet")
    table = pl.read_parquet(tmp_path / "paths.parquet")
    assert_allclose(table.group_by("row").agg(pl.sum("probability"))["probability"], 1, atol=1e-5)
    true = (
        pl.read_parquet(simulation / "truth/trip_paths.parquet")
        .select(true="path")
        .with_row_index("row", 2)
    )
    table = table.join(true, on="row", maintain_order="left").with_columns(
        taken=pl.col("path") == pl.col("true")
    )
    chance = pl.col("probability")
    doubtful = table["probability"].is_between(0.01, 0.99).to_numpy()
    bins = np.eye(5)[(table["probability"] * 5).clip(0, 4).cast(int)] * doubtful[:, None]
    assert bins.sum(axis=0).min() > 200
    # Trips share their parameters, so a bin's count varies with those too, not just binomially.
    model = reopen_model(pooled_run)
    trips = fitted_trips(pooled_run, model)
    by_draw = np.array(
        [
            path_probabilities(model, [draw, draw], trips)["probability"]
            for draw in stored_draws(pooled_run, 34)
        ]
    )
    variance = (by_draw @ bins).var(axis=0) + (by_draw * (1 - by_draw)).mean(axis=0) @ bins
    gaps = (table["taken"] - table["probability"]).to_numpy() @ bins
    assert np.abs(gaps / np.sqrt(variance)).max() < 3.5
    # Times must add something to the shares alone.
    both = table.with_columns(alone=chance.mean().over("origin", "destination", "path")).filter(
        "taken"
    )
    assert np.log(both["probability"]).mean() > np.log(both["alone"]).mean() + 0.01


def test_users_columns_and_rejected_rows_are_kept_but_not_cards(town_run, tmp_path):
    trips = written(
        tmp_path,
        "Card No,origin,destination,tap_in,tap_out,route,ticket\n"
        "SECRET,a,B,7:00,7:07,=x,007\nSECRET,A,Nowhere,7:00,7:07,y,008\nSECRET,A,D,7:00,7:11,z,009",
    )
    ledger = taproute.assign(town_run, trips, tmp_path / "out.csv", expansion=20)
    assert ledger == {"rows": 3, "trips": 2, "rejected": {"unknown_station": 1}}
    assert "SECRET" not in (tmp_path / "out.csv").read_text()
    table = pl.read_csv(tmp_path / "out.csv", schema_overrides={"ticket": pl.String})
    rows = table.select("row", "origin", "route_given", "ticket", "route", "rejected").rows()
    assert rows[:2] == [
        (2, "a", "'=x", "007", "North to B", None),
        (3, "A", "y", "008", None, "unknown_station"),
    ]
    assert table["passengers"].sum() == pytest.approx(40, abs=1e-4)
    with pytest.raises(InputError, match="no usable trips"):
        taproute.assign(
            town_run,
            written(tmp_path, "origin,destination,tap_in,tap_out\nA,A,7:00,7:01"),
            tmp_path / "none.csv",
        )
    assert not (tmp_path / "none.csv").exists()


def test_taps_are_paired_and_keep_their_entrys_columns(town_run, tmp_path):
    taps = written(
        tmp_path,
        "who,at,when,way,gate\nSECRET,A,7:00,in,g1\nSECRET,B,7:07,out,g2\nOTHER,B,7:09,out,g3",
    )
    data = {
        "trips": taps,
        "columns": {"card": "who", "station": "at", "time": "when", "direction": "way"},
        "entry": "in",
        "exit": "out",
    }
    run = taproute.fit(town_spec(data=data, sampler={"warmup": 2, "draws": 8}), progress=False)
    taproute.assign(run, taps, tmp_path / "out.parquet")
    spec = written(
        tmp_path, tomli_w.dumps({"data": data | {"network": ".", "trips": taps.name}}), "spec.toml"
    )
    assert taproute.assign(town_run, spec, tmp_path / "other.csv")["trips"] == 1
    table = pl.read_parquet(tmp_path / "out.parquet").sort("row")
    assert "who" not in table
    assert table.select("gate", "journey_destination", "probability", "rejected").rows() == [
        ("g1", "B", 1, None),
        ("g3", "B", None, "unpaired_tap"),
    ]
