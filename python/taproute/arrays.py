"""Array types, and helpers for ragged arrays.

A ragged array is its items end to end plus `starts`: where each group starts, then the total.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
State = dict[str, Floats]
"""A value for each of a model's variables, by name."""


def normal_log_density(values: Floats, mean: Floats | float, sd: Floats) -> tuple[float, Floats]:
    """Up to a constant, with its gradient."""
    score = (values - mean) / sd
    return -0.5 * float(score @ score), -score / sd


def starts_of(lengths: ArrayLike) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def run_starts(values: Ints) -> Ints:
    """The starts of the runs of equal values."""
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    return np.concatenate([[0], changes, [len(values)]]) if len(values) else np.zeros(1, np.int64)


def group_of_item(starts: Ints) -> Ints:
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def sum_by(groups: Ints, values: Floats | Ints, count: int = 0) -> Floats:
    """The sum of the values in each of at least `count` groups."""
    return np.bincount(groups, values, count).astype(float, copy=False)


def ranges(firsts: Ints, lengths: Ints) -> Ints:
    """`range(first, first + length)` for each pair, end to end."""
    starts = starts_of(lengths)
    return np.repeat(firsts - starts[:-1], lengths) + np.arange(starts[-1])


def equal_length_groups(starts: Ints, most_items: int) -> Iterator[tuple[Ints, Ints]]:
    """Groups of equal length, a bounded number at a time, with their [group, item] positions."""
    lengths = np.diff(starts)
    for length in np.unique(lengths):
        alike, size = np.flatnonzero(lengths == length), max(1, most_items // length)
        for first in range(0, len(alike), size):
            groups = alike[first : first + size]
            yield groups, starts[groups, None] + np.arange(length)


def incidence(starts: Ints, items: Ints, width: int) -> sparse.csr_array:
    """A row for each group, with 1 for each of its items."""
    layout = np.ones(len(items)), items.astype(np.int32), starts.astype(np.int32)
    return sparse.csr_array(layout, shape=(len(starts) - 1, width))


def flatten(groups: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """The starts and the items of a list of lists."""
    items = np.fromiter(chain.from_iterable(groups), dtype=np.int64)
    return starts_of([len(group) for group in groups]), items
