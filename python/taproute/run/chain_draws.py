"""The chains' draws, read from disk a bounded part at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taproute.arrays import Floats, State
from taproute.run.checkpoints import ChainStore
from taproute.run.statistics import Statistics

_VALUES_AT_ONCE = 6_000_000


class Draws:
    def __init__(self, stores: Sequence[ChainStore], threads: int = 1) -> None:
        self.stores, self.threads, self.count = stores, threads, stores[0].draws
        self.posterior, self.record_type = (
            stores[0].recorder.posterior,
            stores[0].recorder.record_type,
        )
        self._statistics: dict[str, Statistics] = {}

    @property
    def last_state(self) -> State:
        """The first chain's."""
        assert self.stores[0].latest
        return self.stores[0].latest.state

    @property
    def stats(self) -> dict[str, Floats]:
        """[chain, draw]"""
        return {
            key: np.array([store.stats[key] for store in self.stores])
            for key in self.stores[0].stats
        }

    def moments(self, name: str) -> tuple[Floats, Floats]:
        """The mean and sd of values too many to keep."""
        total = self.count * len(self.stores)
        mean, square = sum(store.sums[name] for store in self.stores) / np.float64(total)  # type: ignore[misc]
        return mean, np.sqrt(np.maximum(square - mean**2, 0) * total / (total - 1))

    def read(
        self, name: str, draws: range | None = None, entries: range | None = None
    ) -> NDArray[Any]:
        """[chain, draw, entry] of the flattened quantity."""
        kind, offset = self.record_type.fields[name][:2]  # type: ignore[index]
        draws, entries = draws or range(self.count), entries or range(int(np.prod(kind.shape)))
        values = np.empty((len(self.stores), len(draws), len(entries)), kind.base)
        for store, rows in zip(self.stores, values, strict=True):
            with store.file.open("rb", buffering=0) as stream:
                for draw, row in zip(draws, rows, strict=True):
                    stream.seek(
                        draw * self.record_type.itemsize
                        + offset
                        + entries.start * kind.base.itemsize
                    )
                    stream.readinto(row.data)
        return values

    def by_entries(self, name: str) -> Iterator[NDArray[Any]]:
        """Every draw of some entries at a time, in whole runs of the last axis."""
        shape = self.record_type[name].shape
        size, run = int(np.prod(shape)), max(shape[-1], 1)
        step = run * max(1, _VALUES_AT_ONCE // (run * self.count * len(self.stores)))
        for first in range(0, max(size, 1), step):
            yield self.read(name, entries=range(first, min(first + step, size)))

    def by_draws(self, name: str) -> Iterator[tuple[slice, NDArray[Any]]]:
        """Every entry of some draws at a time, in the quantity's own shape."""
        shape = self.record_type[name].shape
        step = max(1, _VALUES_AT_ONCE // max(1, int(np.prod(shape)) * len(self.stores)))
        for first in range(0, self.count, step):
            draws = range(first, min(first + step, self.count))
            yield (
                slice(draws.start, draws.stop),
                self.read(name, draws).reshape(len(self.stores), len(draws), *shape),
            )

    def judged(self, name: str) -> Statistics:
        """Like `statistics`, with parameters that are not to be judged shown as constant."""
        found, model = self.statistics(name), self.posterior.model
        if name != "parameter":
            return found
        given = model.spec.travel_time.parameters() | model.options.parameters
        judged = [
            own not in given or given[own].judged for own in model.parameters(self.last_state)
        ]
        return replace(found, sd=np.where(judged, found.sd, 0))

    def statistics(self, name: str) -> Statistics:
        if name not in self._statistics:
            parts = [Statistics.of(part, self.threads) for part in self.by_entries(name)]
            self._statistics[name] = Statistics.joined(parts)
        return self._statistics[name]
