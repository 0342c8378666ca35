"""Guessed settings, each with its reason."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl

from taproute.inputs.detect.columns import Column

SHORTEST_SECONDS = 60
"""Two times that are closer than this do not look like the ends of a trip."""
LONGEST_SECONDS = 3 * 3600
"""Nor do two that are further apart than this."""
MOST_CATEGORIES = 40
"""A column with more distinct values is not one of categories, such as modes or directions."""


@dataclass
class Guesses:
    """Settings of the `data` section by dotted key, each with the reason for it."""

    values: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)

    def add(self, key: str, value: Any, reason: str) -> None:
        self.values[key] = value
        self.reasons[key] = reason

    def add_column(self, role: str, column: Column, reason: str) -> None:
        """Gives a column a role. The reason gains an example value, but never a card's id."""
        examples = column.text.drop_nulls()
        if role != "card" and len(examples):
            reason += f"; such as {examples[0]!r}"
        self.add(f"columns.{role}", column.name, reason)


def fraction_true(holds: pl.Series) -> float:
    """The fraction of the values that are true. Nulls count as false, and no values give 0."""
    return int(holds.fill_null(False).sum()) / max(len(holds), 1)
