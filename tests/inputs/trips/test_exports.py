"""The layouts, times and files that agencies really have."""

import gzip
import threading
import zipfile
from datetime import datetime

import polars as pl
import pytest
import taproute
import xlsxwriter
import xlwt
from taproute import InputError
from taproute.concurrency import limited_to
from taproute.inputs.trips import parsing

from tests.inputs.trips.support import HEADER, PLAIN, assert_plain, read
from tests.support import TOWN, write_lines, written

TAPS = {
    "columns": {"card": "card", "station": "stop", "time": "time", "direction": "way"},
    "entry": "in",
    "exit": "out",
}


def rows(inputs):
    return [" ".join(row) for row in inputs.trips.table(inputs.model.paths.network).rows()]


@pytest.mark.parametrize(
    ("tap_in", "tap_out", "settings"),
    [
        ("13/03/2024 19:05", "13/03/2024 19:20", {}),
        ("3/13/24 7:05 PM", "3/13/24 7:20:00 p.m.", {}),
        ("04/03/2024 19:05", "04/03/2024 19:20", {"date_order": "day_first"}),
        ("13.03.2024 19:05", "13-Mar-2024 19:20", {}),
        ("45364.795138889", "45364.805555556", {}),
        ("1710356700", "1710357600", {}),
        ("1710327900000", "1710328800000", {"timezone": "Asia/Shanghai"}),
        ("2024-07-01T18:05:00Z", "2024-07-01T18:20:00Z", {"timezone": "Europe/London"}),
        ("20240313190500", "20240313192000", {}),
        ("1905", "1920", {}),
        ("1145", "1160", {"time_format": "minutes"}),
        ("2024年3月13日 下午7:05", "2024/3/13 19:20", {}),
    ],
)
def test_forms_of_time(tmp_path, tap_in, tap_out, settings):
    inputs = read(written(tmp_path, f"{HEADER}A,B,{tap_in},{tap_out}"), **settings)
    assert rows(inputs) == ["A B 19:05:00 19:20:00"]


def test_ambiguous_dates_name_the_setting(tmp_path):
    with pytest.raises(InputError, match=r"'04/03/2024'.*data.date_order"):
        read(written(tmp_path, f"{HEADER}A,B,04/03/2024 19:05,04/03/2024 19:20"))


def test_local_times_over_a_clock_change(tmp_path):
    text = f"{HEADER}A,B,2024-03-31 00:55,2024-03-31 02:10\nA,B,2024-10-27 01:55,2024-10-27 01:10"
    trips = read(written(tmp_path, text), timezone="Europe/London").trips
    assert trips.seconds.tolist() == [900, 900]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("origin,destination,tap_in,took\nA,D,07:05,630\nB,F,08:00,540", {"duration": "took"}),
        ("origin;destination;tap_in;took\nA;D;07:05;10,5\nB;F;08:00;9", {"duration": "took"}),
        ("on," + HEADER + "13/3/2024,A,D,7:05,7:15:30\n14/3/2024,B,F,8:00,8:09", {"date": "on"}),
        ("Trips in March\n\n" + PLAIN + "\n\n", {}),
        (PLAIN.removeprefix(HEADER), {}),
    ],
    ids=["seconds", "decimal minutes", "date apart", "title rows", "no header"],
)
def test_layouts(tmp_path, text, columns):
    assert_plain(read(written(tmp_path, text), columns=columns))


def test_weights_and_filters(tmp_path):
    text = (
        f"mode,n,{HEADER}"
        "rail,2,A,B,2024-03-04 07:00,2024-03-04 07:09\n"
        "bus,1,A,C,2024-03-04 07:00,2024-03-04 07:09\n"
        "Rail,1,A,D,2024-03-09 07:00,2024-03-09 07:09\n"
        "rail,1,A,E,2024-03-11 07:00,2024-03-11 07:09\n"
        "rail,x,A,F,2024-03-04 07:00,2024-03-04 07:09"
    )
    chosen = {"keep": {"mode": "RAIL"}, "weekdays": ["Mon"], "last_day": "2024-03-10"}
    inputs = read(written(tmp_path, text), columns={"weight": "n"}, filter=chosen)
    assert rows(inputs) == ["A B 07:00:00 07:09:00"] * 2
    assert inputs.ledger.rejected == {"filtered_out": 3, "bad_weight": 1}


def test_missing_doubled_and_unordered_taps_spoil_only_themselves(tmp_path):
    taps = (
        "1,C,8:10,out 1,A,7:00,in 1,B,8:00,in 2,D,7:01,out 2,A,9:00,in 2,A,9:01,in "
        "2,B,9:09,out 2,B,9:10,out 3,A,7:00,load 1,D,9:00,in 1,A,9:20,out"
    )
    inputs = read(written(tmp_path, "card,stop,time,way\n" + taps.replace(" ", "\n")), **TAPS)
    assert rows(inputs) == [
        "B C 08:00:00 08:10:00",
        "A B 09:01:00 09:09:00",
        "D A 09:00:00 09:20:00",
    ]
    assert inputs.ledger.rejected == {"not_a_tap": 1, "doubled_tap": 2, "unpaired_tap": 2}


def test_a_zero_fare_marks_an_entry(tmp_path):
    text = "card,stop,time,fare\n1,A,7:05,0\n2,B,8:00,0.00\n1,D,7:15:30,2.5\n2,F,8:09,-2"
    columns = {"card": "card", "station": "stop", "time": "time", "fare": "fare"}
    assert_plain(read(written(tmp_path, text), columns=columns))


@pytest.mark.parametrize(
    ("text", "settings"),
    [(PLAIN, {}), ("card,stop,time,way\n1,A,7:00,in\n1,B,7:09,out", TAPS)],
    ids=["trips", "taps"],
)
def test_a_limit_of_one_thread_keeps_parsing_in_the_callers(tmp_path, monkeypatch, text, settings):
    find_stations = parsing.find_stations
    threads = set()

    def find_and_note_thread(*arguments):
        threads.add(threading.current_thread())
        return find_stations(*arguments)

    monkeypatch.setattr(parsing, "find_stations", find_and_note_thread)
    monkeypatch.setattr(pl, "thread_pool_size", lambda: 8)
    with limited_to(1):
        read(written(tmp_path, text), **settings)
    assert threads == {threading.current_thread()}
    read(written(tmp_path, text), **settings)
    assert len(threads) > 1


def test_tides_needs_no_setting_and_a_walk_joins_two_trips(tmp_path):
    events = [
        "A,07:00,Enter",
        "E,07:08,Transfer exit",
        "F,07:12,Transfer entrance",
        "C,07:20,Exit",
        "C,07:21,Purchase",
    ]
    lines = [f"SECRET,{event[:2]}2024-03-04T{event[2:]},NA" for event in events]
    taps = written(
        tmp_path, "\n".join(["token_id,stop_id,event_timestamp,fare_action,num_riders", *lines])
    )
    assert rows(read(taps)) == ["A C 07:00:00 07:20:00"]
    assert len(read(taps, join_seconds=60).trips) == 2
    spec = {
        "data": {"network": TOWN, "trips": taps},
        "time": {"start": "07:00", "end": "07:30"},
        "sampler": {"warmup": 1, "draws": 8},
    }
    run = taproute.fit(spec, progress=False)
    assert not any(
        b"SECRET" in path.read_bytes() for path in run.folder.rglob("*.*") if path.is_file()
    )


def test_workbooks_zips_and_globs(tmp_path):
    sheet_rows = [
        ["Trips"],
        HEADER.strip().split(","),
        ["A", "D", datetime(2024, 3, 4, 7, 5), datetime(2024, 3, 4, 7, 15, 30)],
        ["B", "F", "08:00", "08:09"],
    ]
    old = xlwt.Workbook()
    with xlsxwriter.Workbook(
        tmp_path / "trips.xlsx", {"default_date_format": "yyyy-mm-dd hh:mm"}
    ) as new:
        new.add_worksheet("notes").write(0, 0, "Read me")
        sheet = new.add_worksheet()
        old_sheet = old.add_sheet("trips")
        for row, values in enumerate(sheet_rows):
            sheet.write_row(row, 0, values)
            for column, value in enumerate(values):
                old_sheet.write(row, column, value, xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm"))
    old.save(tmp_path / "trips.xls")
    with zipfile.ZipFile(tmp_path / "trips.zip", "w") as archive:
        for number, line in enumerate(PLAIN.splitlines()[1:]):
            archive.writestr(f"march/{number}.csv", HEADER + line)
            written(tmp_path, gzip.compress((HEADER + line).encode()), f"part-{number}.csv.gz")
    for name in ("trips.xlsx", "trips.xls", "trips.zip", "part-*.gz"):
        assert_plain(read(tmp_path / name))


@pytest.mark.parametrize(
    ("encoding", "first", "second"),
    [
        ("gbk", "罗湖", "老街"),
        ("gbk", "Opéra", "唉叉疥划"),
        ("big5", "中環", "金鐘"),
        ("cp1252", "Châtelet", "Opéra"),
        ("utf-16-be", "Ὀμόνοια", "Б"),
    ],
)
def test_legacy_encodings_in_trips_networks_and_specs(tmp_path, encoding, first, second):
    written(
        tmp_path,
        f"line,sequence,station\nX,1,{first}\nX,2,{second}\n".encode(encoding),
        "lines.csv",
    )
    written(tmp_path, f"{HEADER}{first},{second},7:00,7:05\n".encode(encoding))
    spec = written(
        tmp_path,
        f'# {first}\n[data]\nnetwork = "."\ntrips = "trips.csv"\n'.encode(encoding),
        "spec.toml",
    )
    taproute.export_network(tmp_path, tmp_path / "net")
    assert pl.read_csv(tmp_path / "net/lines.csv")["station"].to_list() == [first, second]
    facts = taproute.check(spec)
    assert facts["trips"] == 1
    if not encoding.startswith("utf"):
        assert any("spec.toml is not UTF-8" in notice for notice in facts["notices"])


def test_stations_match_however_they_are_typed_and_rejected_rows_are_listed(tmp_path):
    write_lines(tmp_path, {"X": "007 7 Opéra"}, aliases="alias,station\nKing's Cross,7")
    names = ["007", "OPE\u0301RA station", " king\u2019s  cross ", "07"]
    trips = written(tmp_path, HEADER + "".join(f"{name},007,7:00,7:05\n" for name in names))
    data = {"network": tmp_path, "trips": trips, "strip_suffixes": " Station"}
    assert taproute.check({"data": data}, rejected=tmp_path / "rejected.csv")["trips"] == 2
    assert pl.read_csv(tmp_path / "rejected.csv").select("row", "reason").rows() == [
        (2, "same_station"),
        (5, "unknown_station"),
    ]
