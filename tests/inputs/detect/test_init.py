"""`init` must find from content alone what the plain file says."""

import numpy as np
import polars as pl
import pytest
import taproute
from taproute import InputError, Spec
from taproute.fitting.inputs import Inputs

from tests.support import TOWN, shared, written


def stamp(name, form):
    return ("2024-03-14 " + pl.col(name)).str.to_datetime().dt.to_string(form)


def seconds():
    return stamp("tap_out", "%s").cast(int) - stamp("tap_in", "%s").cast(int)


def as_taps(trips, mark):
    cards = pl.int_range(pl.len()).add(10**8).alias("甲")
    ends = (("origin", "tap_in", mark[0]), ("destination", "tap_out", mark[1]))
    return pl.concat(
        trips.select(cards, 乙=stamp(time, "%Y%m%d%H%M%S"), 丙=pl.lit(own), 丁=pl.col(place) + "站")
        for place, time, own in ends
    )


LAYOUTS = {
    "other names, exit first": lambda own: own.select(
        salida="tap_out", destino="destination", origen="origin", hora="tap_in"
    ),
    "us dates": lambda own: own.select(
        pl.int_range(pl.len()).alias("a"),
        b="origin",
        c=stamp("tap_in", "%m/%d/%Y %I:%M:%S %p"),
        d="destination",
        e=stamp("tap_out", "%m/%d/%Y %I:%M:%S %p"),
    ),
    "a duration": lambda own: own.select(
        a="origin",
        b="destination",
        c=stamp("tap_in", "%d.%m.%Y"),
        d="tap_in",
        e=(seconds() / 60).round(3),
        f=2.4,
    ),
    "epoch": lambda own: own.select(
        a="origin", b="destination", c=stamp("tap_in", "%s"), d=stamp("tap_out", "%s")
    ),
    "buses too": lambda own: pl.concat(
        [
            own.with_columns(z=pl.lit("M")),
            own.with_columns(origin=pl.lit("Bus"), destination=pl.lit("Bus"), z=pl.lit("B")),
        ]
    ),
    "taps": lambda own: as_taps(own, ("进", "出")),
    "taps with fares": lambda own: as_taps(own, (0, 3)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_guessed_spec_reads_the_same_trips(town_day, tmp_path, layout):
    plain = pl.read_csv(town_day.parent / "trips.csv").gather_every(4)
    LAYOUTS[layout](plain).write_csv(tmp_path / "export.csv")
    found = taproute.init(tmp_path / "export.csv", TOWN, tmp_path / "spec.toml")
    inputs = Inputs.load(Spec(extends=tmp_path / "spec.toml"))
    assert inputs.trips.table(inputs.model.paths.network).equals(plain)
    assert found["facts"]["warnings"] == []
    lines = (tmp_path / "spec.toml").read_text("utf-8").splitlines()
    for key in found["guesses"]:
        (at,) = np.flatnonzero([line.startswith(f"{key.split('.')[-1]} = ") for line in lines])
        assert lines[at - 1].startswith("# ")


def test_what_content_cannot_settle_is_asked_or_refused(tmp_path):
    rows = "".join(
        f"{pair},04/03/2024 7:{at}0,04/03/2024 7:{at}9\n"
        for at, pair in enumerate(["A,B", "C,D", "E,A"])
    )
    found = taproute.init(written(tmp_path, "a,b,c,d\n" + rows), TOWN, tmp_path / "spec.toml")
    assert "date_order" in found["questions"][0]
    with pytest.raises(InputError, match="no column's values are stations"):
        taproute.init(written(tmp_path, "a,b\nx,y\nz,w"), TOWN, tmp_path / "other.toml")


@pytest.mark.parametrize(
    ("city", "name", "trips"),
    [("london", "raw_export.csv", 4587), ("shenzhen", "taps.csv.gz", 388)],
)
def test_real_exports_need_no_edit(tmp_path, city, name, trips):
    taproute.init(shared(f"{city}/{name}"), shared(f"{city}/network"), tmp_path / "spec.toml")
    assert taproute.check(tmp_path / "spec.toml")["trips"] == trips
