"""Guessed settings, each with its reason."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl

from taproute.inputs.detect.columns import Column

SHORTEST_SECONDS, LONGEST_SECONDS = 60, 3 * 3600
MOST_CATEGORIES = 40


@dataclass
class Guesses:
    """Settings of the `data` section by dotted key, each with the reason for it."""

    values: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)

    def add(self, key: str, value: Any, reason: str) -> None:
        self.values[key], self.reasons[key] = value, reason

    def name(self, role: str, column: Column, reason: str) -> None:
        example = column.text.drop_nulls().head(1).to_list() if role != "card" else []
        self.add(
            f"columns.{role}",
            column.name,
            reason + "".join(f"; such as {own!r}" for own in example),
        )


def share_of(holds: pl.Series) -> float:
    return int(holds.fill_null(False).sum()) / max(len(holds), 1)
