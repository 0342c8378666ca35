"""Finding a table's header among title rows and blank rows, or finding that it has none."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from taproute import limits
from taproute.errors import InputError
from taproute.tables.values import column_key

_LIKE_DATA = re.compile(r"[+-]?\d[\d\s:./,+TZ-]*([AaPp]\.?[Mm]\.?)?")


@dataclass(frozen=True)
class Header:
    names: list[str]
    """Empty where a column has none."""
    first_data_row: int
    """Counted from 0."""
    invented: bool


def width(row: Sequence[str]) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell.strip()), default=0)


def find_header(rows: Sequence[Sequence[str]], expected: Collection[str], label: object) -> Header:
    """From the first rows. Without a header, columns are called `column_1` and so on."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(filled):
        raise InputError(f"{label}: the file is empty. It needs a header row and data.")
    if max(map(len, rows)) > limits.COLUMNS:
        raise InputError(
            f"{label}: over {limits.COLUMNS:,} columns. Check its line ends and separator."
        )
    keys = set(map(column_key, expected))
    matches = [len(keys & set(map(column_key, row))) for row in rows]
    if max(matches) >= min(2, len(keys)) > 0:
        at = matches.index(max(matches))
    else:
        usual = Counter(count for count in filled if count).most_common(1)[0][0]
        at = next(
            at for at, count in enumerate(filled) if count >= max(0.75 * usual, min(usual, 3))
        )
        if any(_LIKE_DATA.fullmatch(cell.strip()) for cell in rows[at]):
            count = max(map(width, rows[at:]))
            return Header([f"column_{number + 1}" for number in range(count)], at, invented=True)
    names = [cell.strip().strip("\ufeff") for cell in rows[at][: width(rows[at])]]
    for name, count in Counter(filter(None, names)).items():
        if count > 1 and (not keys or column_key(name) in keys):
            raise InputError(f"{label}: two columns are called {name!r}. Rename or remove one.")
    unique = [
        f"{name} ({at + 1})" if name and name in names[:at] else name
        for at, name in enumerate(names)
    ]
    return Header(unique, at + 1, invented=False)
