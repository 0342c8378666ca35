"""One chain on disk: a file that its draws are added to, and a checkpoint."""

import os
import threading
import time
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from taproute.arrays import State
from taproute.run.recorder import Recorder
from taproute.sampling.engine import Snapshot
from taproute.storage.durable import checksum, damaged, read_arrays, write_arrays

CHECKPOINT_SECONDS = 20.0


def checkpoint_name(number: int) -> str:
    return f"chain-{number + 1}.npz"


def draws_name(number: int) -> str:
    return f"draws-{number + 1}.bin"


def _within(arrays: State, prefix: str) -> State:
    return {key.removeprefix(prefix): own for key, own in arrays.items() if key.startswith(prefix)}


def _snapshot_in(facts: dict[str, Any], arrays: State) -> Snapshot:
    tuning = [_within(arrays, f"tuning/{block}/") for block in range(facts["blocks"])]
    return Snapshot(facts["sweeps"], _within(arrays, "state/"), facts["rng"], tuning)


def read_snapshot(folder: Path, number: int = 0) -> Snapshot:
    """Where one chain's checkpoint left it."""
    return _snapshot_in(*read_arrays(folder / checkpoint_name(number)))


class ChainStore:
    """The checkpoint says how many draws count, so any written after it are made again."""

    def __init__(
        self, folder: Path, number: int, recorder: Recorder, rng: np.random.Generator
    ) -> None:
        self.checkpoint, self.file = folder / checkpoint_name(number), folder / draws_name(number)
        self.recorder, self._rng = recorder, rng
        self.latest: Snapshot | None = None
        self.draws = self._checksum = 0
        self.stats: dict[str, list[float]] = {}
        self.sums: State = {}
        """[2, ...]: sums and sums of squares."""
        self._lock, self._closed = threading.Lock(), False
        self._saved: Snapshot | None = None
        self._saved_at = time.monotonic()
        if self.checkpoint.exists():
            self._load()
        with self.file.open("ab") as stream:
            size = self.draws * recorder.record_type.itemsize
            if stream.tell() < size or checksum(self.file, size) != self._checksum:
                raise damaged(self.file, "it is not as its checkpoint records")
            stream.truncate(size)

    def _load(self) -> None:
        facts, arrays = read_arrays(self.checkpoint)
        self.latest = self._saved = _snapshot_in(facts, arrays)
        self.draws, self._checksum = facts["draws"], facts["checksum"]
        self._rng.bit_generator.state = facts["recording_rng"]
        self.stats = {key: own.tolist() for key, own in _within(arrays, "stats/").items()}
        self.sums = _within(arrays, "sums/")

    def keep(self, snapshot: Snapshot, stats: dict[str, float] | None) -> None:
        with self._lock:
            if self._closed:
                return
            # Closed meanwhile, so that a failure here is never followed by a half-made checkpoint.
            self._closed = True
            if stats is not None:
                self._add(snapshot.state, stats)
            self.latest, self._closed = snapshot, False
            if time.monotonic() - self._saved_at > CHECKPOINT_SECONDS:
                self._save()

    def _add(self, state: State, stats: dict[str, float]) -> None:
        record, averaged = self.recorder.record(state, self._rng)
        with self.file.open("ab") as stream:
            stream.write(record)
        self.draws, self._checksum = self.draws + 1, zlib.crc32(record, self._checksum)
        for key, value in stats.items():
            self.stats.setdefault(key, []).append(float(value))
        for key, values in averaged.items():
            if key not in self.sums:
                self.sums[key] = np.zeros((2, *values.shape))
            self.sums[key][0] += values
            self.sums[key][1] += values**2

    def _save(self) -> None:
        if (snapshot := self.latest) is None or snapshot is self._saved:
            return
        with self.file.open("ab") as stream:
            os.fsync(stream.fileno())
        groups = {
            "state": snapshot.state,
            "sums": self.sums,
            "stats": {key: np.array(own) for key, own in self.stats.items()},
        }
        groups |= {f"tuning/{block}": own for block, own in enumerate(snapshot.tuning)}
        facts = {
            "sweeps": snapshot.sweeps,
            "blocks": len(snapshot.tuning),
            "rng": snapshot.rng,
            "recording_rng": self._rng.bit_generator.state,
            "draws": self.draws,
            "checksum": self._checksum,
        }
        write_arrays(
            self.checkpoint,
            facts,
            {
                f"{group}/{key}": own
                for group, values in groups.items()
                for key, own in values.items()
            },
        )
        self._saved, self._saved_at = snapshot, time.monotonic()

    def save(self, and_close: bool = False) -> None:
        """Once closed, it ignores any sweep that is still in flight."""
        with self._lock:
            was_open, self._closed = not self._closed, self._closed or and_close
            if was_open:
                self._save()
