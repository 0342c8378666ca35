"""Dates as people write them."""

import datetime
import re
from collections.abc import Iterable

EPOCH = datetime.date(1970, 1, 1)
EXCEL_EPOCH_DAYS = 25_569
"""Excel's serial number for 1 January 1970."""

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_YEAR_FIRST = re.compile(
    r"(\d{4}) ?[-/.年년] ?(\d\d?) ?[-/.月월] ?(\d\d?)[日일.]?|(\d{4})(\d\d)(\d\d)"
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_NAMED = (
    re.compile(
        r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3})[a-z]*[-/., ]*"
        r"(?P<year>\d{4}|\d\d)"
    ),
    re.compile(
        r"(?P<month>[a-z]{3})[a-z]*[-. ]+(?P<day>\d\d?)(?:st|nd|rd|th)?[-, ]+(?P<year>\d{4})"
    ),
)


def _bare(text: str) -> str:
    return _WEEKDAY.sub("", text.strip().lower())


def order_shown_by(texts: Iterable[str]) -> tuple[str | None, str | None]:
    """The order that the dates prove, if any, and an example of one that needs an order."""
    proofs, doubtful = {"day_first": 0, "month_first": 0}, None
    for text in texts:
        if match := _YEAR_LAST.fullmatch(_bare(text)):
            first, second = int(match[1]), int(match[3])
            # No country writes the month first with points.
            proofs["day_first"] += second <= 12 and (first > 12 or match[2] == ".")
            proofs["month_first"] += first <= 12 < second
            doubtful = text if first != second else doubtful
    proven = [order for order, count in proofs.items() if count]
    return (proven[0] if len(proven) == 1 else None), doubtful


def day_number(text: str, month_first: bool) -> int | None:
    """Days since 1970, or None if it is not a date."""
    bare = _bare(text)
    if re.fullmatch(r"[2-7]\d{4}([.,]0+)?", bare):
        return int(bare[:5]) - EXCEL_EPOCH_DAYS
    if match := _YEAR_FIRST.fullmatch(bare):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(bare):
        day, month, year = int(match[1]), int(match[3]), int(match[4])
        day, month = (month, day) if month_first else (day, month)
    elif (match := _NAMED[0].fullmatch(bare) or _NAMED[1].fullmatch(bare)) and match[
        "month"
    ] in _MONTHS:
        year, month, day = int(match["year"]), _MONTHS.index(match["month"]) + 1, int(match["day"])
    else:
        return None
    try:
        return (datetime.date(year + 2000 * (year < 100), month, day) - EPOCH).days
    except ValueError:
        return None
