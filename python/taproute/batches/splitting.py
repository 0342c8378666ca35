"""What all of a batch's jobs share: the network, the path sets, and the trips split by day."""

import json
import re
import shutil
import zlib
from pathlib import Path
from typing import Any

import polars as pl

from taproute.errors import InputError
from taproute.fitting.inputs import load_paths
from taproute.inputs.trips.reading import TripReader, as_trips
from taproute.inputs.trips.source import PART, files_of
from taproute.network.network import Network
from taproute.network.paths.path_set import PathSet, Variants, open_legs
from taproute.network.sources import read_network
from taproute.notices import gathering
from taproute.run.saving import save_spec
from taproute.spec.data import reading_settings
from taproute.spec.spec import Spec, spec_error
from taproute.storage.durable import read_arrays, write_arrays, write_json
from taproute.tables.encodings import stated_encoding
from taproute.tables.writing import write_table

_LEDGER, _PATHS = "ledger.json", "paths.npz"


def as_file_name(text: str) -> str:
    return re.sub(r"[^\w-]", lambda found: f"%{ord(found[0]):02X}", text)[:100]


class Shared:
    """A folder for each way of reading the data. Specs that differ only in model share one."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._done: dict[str, tuple[PathSet, dict[str, Any]]] = {}

    def prepare(self, spec: Spec, spec_folder: Path) -> tuple[Path, dict[str, Any]]:
        """Writes a spec that stands on its own. Returns the folder and its ledger, with `days`."""
        if spec.data.trips is None:
            raise spec_error(spec, "data.trips", "missing. Name the files of trips.")
        if spec.holdout.days:
            raise spec_error(
                spec, "holdout.days", "a batch fits each day alone. Use holdout.fraction."
            )
        groups = getattr(spec.coefficients, "groups", None)
        trips = spec.data.trips if isinstance(spec.data.trips, Path | tuple) else "frame"
        reading = [
            reading_settings(spec.data),
            str(trips),
            str(spec.data.network),
            str(spec.data.paths),
            groups,
        ]
        reading += [
            section.model_dump(mode="json") for section in (spec.data.gtfs, spec.time, spec.paths)
        ]
        folder = self.root / f"{zlib.crc32(json.dumps(reading).encode()):08x}"
        if folder.name not in self._done:
            with gathering() as notices, stated_encoding(spec.data.encoding):
                paths = load_paths(spec)
                ledger = _split(
                    TripReader(spec.data, spec.time, paths, groups or ()), folder, notices
                )
            arrays = {"starts": paths.path_starts, "legs": paths.path_legs}
            arrays |= (
                {f"variant_{key}": own for key, own in vars(paths.variants).items()}
                if paths.variants
                else {}
            )
            write_arrays(folder / _PATHS, {}, arrays)
            self._done[folder.name] = paths, ledger
        paths, ledger = self._done[folder.name]
        shutil.rmtree(spec_folder, ignore_errors=True)
        save_spec(spec, paths, spec_folder, "trips.parquet", grouped=groups is not None)
        return folder, ledger


def shared_paths(spec: Spec, folder: Path) -> PathSet:
    """What `Shared.prepare` found, without searching again."""
    if spec.data.paths:
        return load_paths(spec)
    network, (_, arrays), pooled = (
        read_network(spec.data.network),
        read_arrays(folder / _PATHS),
        spec.paths.pool_parallel_lines,
    )
    variants = {
        key.removeprefix("variant_"): own
        for key, own in arrays.items()
        if key.startswith("variant_")
    }
    return PathSet(
        network,
        open_legs(network, pooled),
        arrays["starts"],
        arrays["legs"],
        pooled,
        variants=Variants(**variants) if variants else None,
    )


def day_file(folder: Path, day: str) -> Path:
    return folder / "days" / f"{as_file_name(day)}.parquet"


def _signature(reader: TripReader) -> list[Any] | None:
    """What tells that the files need not be read again."""
    if not (files := files_of(reader.data.trips)):
        return None
    network: Network = reader.paths.network
    stamps = [[str(file), file.stat().st_size, file.stat().st_mtime_ns] for file in files]
    names = json.dumps([network.stations, sorted(network.find.exact.items())]).encode()
    return [stamps, zlib.crc32(names + reader.paths.pair_counts.tobytes())]


def _split(reader: TripReader, folder: Path, notices: list[str]) -> dict[str, Any]:
    """A block at a time, so a year need not fit in memory."""
    ledger, signature, scratch = reader.new_ledger(), _signature(reader), folder / "parts"
    if (folder / _LEDGER).exists():
        earlier = json.loads((folder / _LEDGER).read_text("utf-8"))
        if (
            signature
            and earlier["signature"] == signature
            and all(day_file(folder, day).exists() for day in earlier["days"])
        ):
            return earlier
    shutil.rmtree(folder, ignore_errors=True)
    scratch.mkdir(parents=True)
    file_names = ledger.files.str.replace(r"(\.[A-Za-z]+)+$", "")

    def with_day(rows: pl.DataFrame) -> pl.DataFrame:
        sources = [
            pl.col("date").cast(pl.Date).cast(pl.String),
            *([pl.col("day")] if "day" in rows else []),
        ]
        named = reader.source.data.columns.day != "day"
        return rows.with_columns(
            day=pl.coalesce(*sources[:: -1 if named else 1], pl.lit(file_names.gather(rows[PART])))
        )

    parts: dict[str, list[Path]] = {}
    for number, kept in enumerate(reader.kept(ledger, map(with_day, reader.rows()))):
        for (day,), own in kept.partition_by("day", as_dict=True).items():
            parts.setdefault(day, []).append(scratch / f"{number}-{as_file_name(day)}.parquet")
            write_table(as_trips(own).table(reader.paths.network), parts[day][-1])
    (folder / "days").mkdir()
    if len({day_file(folder, day).name.lower() for day in parts}) < len(parts):
        raise InputError(
            f"{ledger.source}: some days differ only in case, among {', '.join(parts)}. Spell each "
            "one way."
        )
    for day, files in parts.items():
        write_table(pl.read_parquet(files, glob=False), day_file(folder, day))
    shutil.rmtree(scratch)
    found = {
        "days": list(parts),
        "rows": ledger.rows,
        "rejected": ledger.rejected,
        "account": ledger.describe(),
        "notices": notices,
        "signature": signature,
    }
    write_json(folder / _LEDGER, found)
    return found
