"""Known trips, written in a random layout with random names, formats and decoy columns.

`python -m tests.inputs.detect.random_exports 1000` counts how `init` does on that many.
"""

import sys
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import polars as pl
import taproute
from taproute.fitting.inputs import Inputs

STATIONS = [
    "Alder Cross",
    "Birch Quay",
    "Cèdre Park",
    "Dune Road",
    "Elm Green",
    "Fern & Hill",
    "St. Gorse",
    "Holly-on-Sea",
    "Ivy Gate",
    "Juniper",
    "Kale Yard",
    "Larch Way",
]
CODES = [f"0{101 + number}" for number in range(len(STATIONS))]
FIRST_DAY = datetime(2024, 3, 13)

SPELLINGS = [
    lambda station: STATIONS[station],
    lambda station: STATIONS[station].upper(),
    lambda station: f"{STATIONS[station]} Station",
    lambda station: f"{STATIONS[station]} [Underground]",
    lambda station: STATIONS[station].replace("è", "e").replace("&", "and").replace(".", ""),
    lambda station: CODES[station],
    lambda station: CODES[station].lstrip("0"),
]


def since_midnight(time):
    return 3600 * time.hour + 60 * time.minute + time.second


# Each has the seconds to which it is rounded.
TIME_FORMATS = [
    (1, lambda time: f"{time:%Y-%m-%d %H:%M:%S}"),
    (1, lambda time: f"{time:%d/%m/%Y %H:%M:%S}"),
    (1, lambda time: f"{time:%m/%d/%Y %I:%M:%S %p}"),
    (1, lambda time: f"{time:%y/%m/%d %H:%M:%S}"),
    (1, lambda time: f"{time:%Y%m%d%H%M%S}"),
    (1, lambda time: f"{time:%H:%M:%S}"),
    (1, lambda time: f"{(time - datetime(1970, 1, 1)).total_seconds():.0f}"),
    (1, lambda time: f"{(time - datetime(1899, 12, 30)) / timedelta(1):.8f}"),
    (1, lambda time: f"{since_midnight(time):,}"),
    (60, lambda time: f"{time:%H:%M}"),
    (60, lambda time: f"{time:%H.%M}"),
    (60, lambda time: f"{time:%H%M}"),
]
DURATION_FORMATS = [
    lambda seconds: f"{seconds}",
    lambda seconds: f"{seconds:,}",
    lambda seconds: f"{seconds:,}".replace(",", " "),
    lambda seconds: f"{seconds / 60:.2f}",
    lambda seconds: f"{seconds / 60:.2f}".replace(".", ","),
    lambda seconds: f"{seconds / 86400:.8f}",
    lambda seconds: f"{seconds // 60}:{seconds % 60:02}",
    lambda seconds: f"{timedelta(seconds=seconds)}",
    lambda seconds: f"0 days {timedelta(seconds=seconds)}",
]
# The origin, the destination, the tap-in, the tap-out and the duration.
TRIP_NAMES = [
    ("origin", "destination", "tap_in", "tap_out", "duration"),
    ("EntryStation", "ExitStation", "EntryTime", "ExitTime", "Elapsed"),
    ("previous_station", "txn_station", "previous_time", "txn_time", "travel_time"),
    ("From", "To", "Start", "End", "Journey length"),
    ("进站名称", "出站名称", "进站时间", "出站时间", "时长"),
    ("a", "b", "c", "d", "e"),
]
# The card, the station, the time and the direction.
TAP_NAMES = [
    ("card", "station", "time", "direction"),
    ("TokenId", "StopName", "Timestamp", "EventType"),
    ("卡号", "站点", "时间", "类型"),
    ("a", "b", "c", "d"),
]
MARKS = [
    (["IN"], ["OUT"]),
    (["1"], ["0"]),
    (["21"], ["22"]),
    (["进站"], ["出站"]),
    (["Entry (card)", "Entry (QR)"], ["Exit (card)", "Exit (QR)"]),
    (["£0.00"], ["£2.40", "£2.90", "£3.50"]),
]


def write_network(folder):
    folder.mkdir()
    lines = {"line": "Red", "sequence": range(len(CODES)), "station": CODES}
    pl.DataFrame(lines | {"run_seconds": [None, *[150] * (len(CODES) - 1)]}).write_csv(
        folder / "lines.csv"
    )
    pl.DataFrame({"station": CODES, "name": STATIONS}).write_csv(folder / "stations.csv")
    return folder


def draw_trips(rng, rounding):
    """The origin, the destination, the tap-in and the tap-out of each."""
    trips = []
    for _ in range(rng.choice([40, 80, 200])):
        origin, destination = rng.sample(range(len(STATIONS)), 2)
        tap_in = 86_400 * rng.randrange(2) + rng.randrange(6 * 3600, 22 * 3600)
        tap_out = tap_in + 150 * abs(origin - destination) + rng.randrange(120, 420)
        times = [
            FIRST_DAY + timedelta(seconds=at // rounding * rounding) for at in (tap_in, tap_out)
        ]
        trips.append((origin, destination, *times))
    return trips


def decoys(rng, ends, times):
    """Some columns that are none of a trip's, for rows with these stations and latest times."""
    columns = {
        "journey_id": [f"{101 + row}" for row in range(len(ends))],
        "gate": [f"{rng.randint(1, 16)}" for _ in ends],
        "distance_km": [f"{1.1 * abs(start - end):.1f}" for start, end in ends],
        "ticket": [rng.choice(["Adult", "Child", "Staff"]) for _ in ends],
        "line": [rng.choice(["North", "South"]) for _ in ends],
        "loaded_at": [f"{time + timedelta(seconds=rng.randrange(900))}" for time in times],
        "battery": [f"{rng.uniform(5, 60):.2f}" for _ in ends],
    }
    return {name: columns[name] for name in rng.sample(sorted(columns), rng.randrange(4))}


def as_trip_rows(rng, trips, spell, stamp):
    names = rng.choice(TRIP_NAMES)
    origins, destinations, tap_ins, tap_outs = zip(*trips, strict=True)
    if rng.random() < 0.2:
        joiner = rng.choice([" to ", " - ", "→"])
        columns = {"Journey": [spell(start) + joiner + spell(end) for start, end, *_ in trips]}
    else:
        columns = {names[0]: list(map(spell, origins)), names[1]: list(map(spell, destinations))}
    columns[names[2]] = list(map(stamp, tap_ins))
    if rng.random() < 0.6:
        columns[names[3]] = list(map(stamp, tap_outs))
    else:
        write = rng.choice(DURATION_FORMATS)
        columns[names[4]] = [write((end - start).seconds) for *_, start, end in trips]
    columns |= decoys(rng, [trip[:2] for trip in trips], tap_outs)
    order = list(columns)
    # With no names to go by, only their order can say which station is the origin.
    if names[0] != "a":
        rng.shuffle(order)
    return [pl.DataFrame(columns).select(order)]


def as_tap_rows(rng, trips, spell, stamp):
    names = rng.choice(TAP_NAMES)
    entries, exits = rng.choice(MARKS)
    taps = []
    for number, (origin, destination, tap_in, tap_out) in enumerate(trips):
        card = f"{70_000_000 + 37 * number}"
        medium = rng.randrange(6)
        taps.append((tap_in, card, origin, entries[medium % len(entries)]))
        taps.append((tap_out, card, destination, exits[medium % len(exits)]))
    times, cards, stations, marks = zip(*sorted(taps), strict=True)
    values = cards, list(map(spell, stations)), list(map(stamp, times)), marks
    columns = dict(zip(names, values, strict=True))
    columns |= decoys(rng, [(station, 0) for station in stations], times)
    table = pl.DataFrame(columns).select(rng.sample(list(columns), len(columns)))
    if rng.random() < 0.15:
        is_entry = pl.col(names[3]).is_in(entries)
        return [table.filter(chosen).drop(names[3]) for chosen in (is_entry, ~is_entry)]
    return [table]


def try_export(seed, network, folder):
    """ "recovered", "declined" or "wrong", and what `init` said."""
    rng = Random(seed)
    rounding, stamp = rng.choice(TIME_FORMATS)
    trips = draw_trips(rng, rounding)
    layout = rng.choice([as_trip_rows, as_trip_rows, as_tap_rows])
    files = []
    for number, table in enumerate(layout(rng, trips, rng.choice(SPELLINGS), stamp)):
        files.append(folder / f"export-{number}.csv")
        table.write_csv(files[-1], separator=rng.choice(",;\t"))
    try:
        outcome = taproute.init(files, network, folder / "spec.toml", overwrite=True)
    except taproute.InputError as error:
        return "declined", str(error)
    if outcome["questions"]:
        return "declined", outcome["questions"]
    read = Inputs.load(taproute.Spec(extends=folder / "spec.toml")).trips
    found = sorted(zip(read.origin, read.destination, read.tap_in, read.seconds, strict=True))
    true = sorted(
        (*ends, since_midnight(start), (end - start).seconds) for *ends, start, end in trips
    )
    return "recovered" if found == true else "wrong", outcome["guesses"]


if __name__ == "__main__":
    counts = Counter()
    first_seed = int(sys.argv[2]) if sys.argv[2:] else 0
    with TemporaryDirectory() as scratch:
        network = write_network(Path(scratch, "network"))
        for seed in range(first_seed, first_seed + int(sys.argv[1])):
            result, said = try_export(seed, network, Path(scratch))
            counts[result] += 1
            if result != "recovered":
                print(f"{seed} {result}: {said}", flush=True)
    print(dict(counts))
