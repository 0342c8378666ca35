import gzip
from datetime import datetime, time, timedelta
from itertools import chain

import polars as pl
import pytest
import taproute
from taproute import InputError
from taproute.inputs.trips.ledger import REMEDIES

from tests.inputs.trips.support import HEADER, PLAIN, assert_plain, read
from tests.support import shared, write_lines, written


@pytest.mark.parametrize(
    ("tap_in", "tap_out", "clock", "seconds"),
    [
        ("7:05", "7:20", 25_500, 900),
        ("07:05:10.25", "07:05:40", 25_510.25, 29.75),
        ("23:55", "24:15", 86_100, 1200),
        ("23:55", "00:15", 86_100, 1200),
        ("25:00", "25:10", 90_000, 600),
        ("01:00", "01:10", 90_000, 600),
        ("2024-03-04 07:05:00", "2024-03-04T07:20:00", 25_500, 900),
        ("2024-12-31T23:55", "2025-01-01T00:15", 86_100, 1200),
        ("2024-03-31T00:50:00Z", "2024-03-31T02:10:00+01:00", 89_400, 1200),
        ("2024-11-03 01:50:00-0400", "2024-11-03 01:05:00-05", 93_000, 900),
    ],
)
def test_times(tmp_path, tap_in, tap_out, clock, seconds):
    trips = read(written(tmp_path, f"{HEADER}A,B,{tap_in},{tap_out}")).trips
    assert (trips.tap_in[0], trips.seconds[0]) == (clock, seconds)


def test_days_pool_by_time_of_day_and_intervals_include_their_start(tmp_path):
    starts = ["01 07:00:00", "02 07:29:59", "09 07:30:00"]
    rows = "".join(f"A,B,2024-03-{start},2024-03-{start[:2]} 08:00\n" for start in starts)
    inputs = read(written(tmp_path, HEADER + rows), time={"start": "07:00", "end": "08:00"})
    assert inputs.trips.interval(inputs.model.spec.time).tolist() == [0, 0, 1]


def test_every_row_is_kept_or_counted_under_one_reason(tmp_path):
    rows = {
        "blank_row": [",,,", ""],
        "extra_fields": ["A,B,07:00,07:10,surprise"],
        "missing_value": ["A,,07:00,07:10", "A,B,07:00"],
        "unreadable_time": ["A,B,07:61,08:10", "A,B,soon,07:10", "A,B,2024-02-30 07:00,07:10"],
        "unknown_station": ["A,Lighthous,07:00,07:10", "Lighthous,Lighthous,07:00,07:10"],
        "same_station": ["A,A,07:00,07:10"],
        "non_positive_duration": ["A,B,07:00,07:00", "A,B,07:10,07:05"],
        "too_long": ["A,B,07:00,10:01", "A,B,2024-03-01 07:00,2024-03-02 07:10"],
        "outside_time_window": ["A,B,05:59:59,06:10", "A,B,22:00,22:10"],
        "no_path": ["A,Lighthouse,07:00,07:10"],
    }
    assert list(rows) == [reason for reason in REMEDIES if reason in rows]
    write_lines(tmp_path, {"X": "A B", "Y": "C Lighthouse"})
    text = HEADER + "\n".join([*chain.from_iterable(rows.values()), "A,B,07:00,07:10"])
    facts = taproute.check({"data": {"network": tmp_path, "trips": written(tmp_path, text)}})
    assert facts["rejected"] == {reason: len(lines) for reason, lines in rows.items()}
    assert (facts["rows"], facts["trips"], facts["median_seconds"]) == (19, 1, 600)
    assert facts["rejected_examples"]["same_station"] == "row 12: 'A', 'A', '07:00', '07:10'"
    assert facts["unknown_stations"] == [
        {"station": "Lighthous", "rows": 2, "nearest": "Lighthouse"}
    ]
    assert [warning[:20] for warning in facts["warnings"]] == [
        "94% of rows were rej",
        "The network is in 2 ",
        "The trips cover only",
    ]


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(PLAIN.encode()),
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", ";"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , "),
        "\n" + PLAIN.replace("A,", '"A",'),
    ],
    ids=range(9),
)
def test_files_as_people_save_them(tmp_path, content):
    assert_plain(read(written(tmp_path, content)))


@pytest.mark.parametrize(
    "typed",
    [
        time,
        lambda *hms: datetime(2024, 6, 1, *hms),
        lambda h, m, s: timedelta(hours=h, minutes=m, seconds=s),
    ],
    ids=["time", "datetime", "duration"],
)
def test_frames_and_parquet_with_typed_times_and_other_names(tmp_path, typed):
    import pandas as pd

    columns = {"origin": "from", "destination": "to", "tap_in": "in", "tap_out": "out"}
    content = {
        "from": ["A", "B"],
        "to": ["D", "F"],
        "in": [typed(7, 5, 0), typed(8, 0, 0)],
        "out": [typed(7, 15, 30), typed(8, 9, 0)],
    }
    frame = pl.DataFrame(content, schema_overrides={"from": pl.Categorical})
    frame.write_parquet(tmp_path / "trips.parquet")
    for trips in (frame, frame.lazy(), pd.DataFrame(content), tmp_path / "trips.parquet"):
        assert_plain(read(trips, columns=columns))


def test_zoned_frames_use_local_time_of_day():
    utc = pl.DataFrame(
        {"tap_in": [datetime(2024, 6, 1, 6)], "tap_out": [datetime(2024, 6, 1, 6, 9)]}
    )
    local = utc.select(pl.all().dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/London"))
    trips = read(local.with_columns(origin=pl.lit("A"), destination=pl.lit("B"))).trips
    assert (trips.tap_in[0], trips.seconds[0]) == (7 * 3600, 540)


def test_numeric_ids_in_pandas_survive_a_missing_value(tmp_path):
    import pandas as pd

    write_lines(tmp_path, {"X": "1 20"})
    trips = pd.DataFrame(
        {"origin": [1, None], "destination": 20, "tap_in": "7:00", "tap_out": "7:05"}
    )
    facts = taproute.check({"data": {"network": tmp_path, "trips": trips}})
    assert (facts["trips"], facts["rejected"]) == (1, {"missing_value": 1})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (HEADER, "no usable trips"),
        (HEADER + "A,B,dawn,dusk", "(?s)no usable trips.*unreadable_time.*dawn"),
        (PLAIN.replace("tap_in", "entry"), r"no column 'tap_in'.*\[data.columns\]"),
        (PLAIN.replace("destination", "origin"), "two columns are called 'origin'"),
        (PLAIN.replace("B,F", '"B,F'), "line 3: .* a quotation mark is misplaced"),
        (PLAIN.replace("F", "é" * 9).encode() + b"\xe9", "line 4: the bytes .* are not UTF-8"),
        (gzip.compress(PLAIN.encode())[:-9], "damaged gzip"),
        (b"PAR1 and no more", "damaged Parquet"),
    ],
    ids=range(9),
)
def test_unusable_files_are_explained(tmp_path, content, message):
    with pytest.raises(InputError, match=message) as raised:
        read(written(tmp_path, content))
    assert "trips.csv" in str(raised.value)


def test_londons_ledger_balances():
    data = {"network": shared("london/network"), "trips": shared("london/trips.csv.gz")}
    facts = taproute.check({"data": data})
    assert facts["trips"] + sum(facts["rejected"].values()) == facts["rows"] == 459_589
    assert "unreadable_time" not in facts["rejected"]
