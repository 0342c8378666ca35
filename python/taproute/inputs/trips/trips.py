"""Trips that the model can use."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from taproute.arrays import Bools, Floats, Ints
from taproute.network.network import Network
from taproute.spec.sections import Time
from taproute.tables.values import by_distinct, format_clock


@dataclass(frozen=True)
class Trips:
    origin: NDArray[Any]
    """Positions among the stations, in any width of integer."""
    destination: NDArray[Any]
    tap_in: Floats
    """Seconds after midnight, within the modelled part of the day."""
    seconds: Floats
    day: pl.Series | None = None
    """From the day column, or else the date on which the tap-in's modelled day began."""
    group: pl.Series | None = None

    def __len__(self) -> int:
        return len(self.seconds)

    def subset(self, chosen: Bools | Ints | slice) -> "Trips":
        positions = chosen if isinstance(chosen, slice) else np.arange(len(self))[chosen]
        day, group = (None if own is None else own[positions] for own in (self.day, self.group))
        ends = self.origin[chosen], self.destination[chosen]
        return Trips(*ends, self.tap_in[chosen], self.seconds[chosen], day, group)

    def interval(self, time: Time) -> Ints:
        whole = self.tap_in.astype(np.int64)
        whole -= 60 * time.start_minutes[0]
        whole //= 60 * time.step_minutes
        return whole

    def table(self, network: Network) -> pl.DataFrame:
        """The trips in the plain layout, with their `group` if they have one."""
        stations = pl.Series(network.stations)

        def clock(seconds: Floats) -> pl.Series:
            return by_distinct(
                pl.Series("clock", seconds),
                lambda own: own.to_frame().select(format_clock(pl.first())),
            ).to_series()

        columns = {
            "origin": stations.gather(self.origin),
            "destination": stations.gather(self.destination),
            "tap_in": clock(self.tap_in),
            "tap_out": clock(self.tap_in + self.seconds),
        }
        return pl.DataFrame(
            columns | ({} if self.group is None else {"group": self.group.cast(pl.String)})
        )
