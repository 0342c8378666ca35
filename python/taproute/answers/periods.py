"""Draws of totals by item and interval, as a table by period."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from taproute.arrays import Floats
from taproute.errors import InputError
from taproute.run.labels import Dimension, label_table
from taproute.run.statistics import summarise
from taproute.spec.sections import Time, clock_label

ALL = "all"


@dataclass(frozen=True)
class Periods:
    labels: pl.DataFrame
    """One column: `interval`, or `period`."""
    membership: Floats
    """[interval, period]"""

    @classmethod
    def of(cls, periods: str | Sequence[str], time: Time, extra: int = 0) -> "Periods":
        """With none, each interval is one. `extra` intervals follow the modelled ones."""
        count, periods = (
            len(time.labels) + extra,
            [periods] if isinstance(periods, str) else periods,
        )
        edges = [
            clock_label(time.start_minutes[0] + at * time.step_minutes) for at in range(count + 1)
        ]
        if not periods:
            return cls(pl.DataFrame({"interval": edges[:-1]}), np.eye(count))
        membership = np.zeros((count, len(periods)))
        for at, period in enumerate(periods):
            ends = [end.zfill(5) for end in re.split(r"\s*[-\u2013]\s*", period.strip())]
            if period == ALL:
                ends = [edges[0], edges[-1]]
            if len(ends) != 2 or not set(ends) <= set(edges) or ends[0] >= ends[1]:
                raise InputError(
                    f"The period {period!r} is not a run of intervals. Write {ALL!r}, or one such "
                    f"as {edges[0]}-{edges[min(2, count)]}, between {edges[0]} and {edges[-1]} in "
                    f"steps of {time.step_minutes} minutes."
                )
            membership[edges.index(ends[0]) : edges.index(ends[1]), at] = 1
        return cls(pl.DataFrame({"period": list(periods)}), membership)

    def table(self, items: pl.DataFrame, draws: Floats) -> pl.DataFrame:
        """From [draw, item, period]: totals are made within each draw, so intervals are right."""
        labels = label_table([Dimension("item", items), Dimension("period", self.labels)])
        return labels.with_columns(**summarise(draws[None]))
