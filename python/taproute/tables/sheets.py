"""The cells of each sheet of a workbook, as text."""

import datetime
import io
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Any

import polars as pl

from taproute.errors import InputError, suggest
from taproute.tables.encodings import IsKnown, as_utf8
from taproute.tables.unpacking import File

OLD_EXCEL_START = b"\xd0\xcf\x11\xe0"
_WIDEST_SPAN = 1000

Sheets = dict[str, pl.DataFrame]


def read_workbook(file: File, chosen: str | None) -> tuple[Sheets, int]:
    """The chosen sheet, or else every one; and how many the workbook has."""
    import fastexcel
    import python_calamine

    content = file.content()
    try:
        # fastexcel garbles the text of an old workbook that declares a code page.
        if content.startswith(OLD_EXCEL_START):
            old_book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
            sheets = {}
            for name in _wanted(file, old_book.sheet_names, chosen):
                rows = old_book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                sheets[name] = _as_frame([[_cell_text(cell) for cell in row] for row in rows])
            return sheets, len(old_book.sheet_names)
        book = fastexcel.read_excel(content)
        sheets = {
            name: book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            for name in _wanted(file, book.sheet_names, chosen)
        }
        return sheets, len(book.sheet_names)
    except (fastexcel.FastExcelError, python_calamine.CalamineError) as error:
        raise InputError(
            f"{file}: not a readable workbook ({error}). Save it again, with no password."
        ) from None


def _wanted(file: File, names: list[str], chosen: str | None) -> list[str]:
    if chosen is not None and chosen not in names:
        raise InputError(f"{file}: no sheet {chosen!r}. {suggest(chosen, names)}")
    return [chosen] if chosen else names


def _cell_text(cell: Any) -> str | None:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        return str(cell).removesuffix(".0")
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return str(cell) or None


def _as_frame(rows: list[list[str | None]]) -> pl.DataFrame:
    width = max(map(len, rows), default=0)
    padded = [row + [None] * (width - len(row)) for row in rows]
    return pl.DataFrame(padded, {str(index): pl.String for index in range(width)}, orient="row")


def is_html(head: bytes) -> bool:
    """Many systems export a web page's table, and call the file .xls."""
    start = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()
    return start.startswith((b"<!doctype html", b"<html", b"<table", b"<meta", b"<head"))


class _TableParser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str | None]]] = []
        self._cell: list[str] | None = None
        self._span = 1

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table":
            self.tables.append([])
        elif tag == "tr" and self.tables:
            self.tables[-1].append([])
        elif tag in ("td", "th") and self.tables and self.tables[-1]:
            self._cell = []
            span = dict(attrs).get("colspan") or ""
            self._span = min(int(span), _WIDEST_SPAN) if span.isdecimal() else 1

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._cell.append(data)

    def _end_cell(self) -> None:
        if self._cell is not None:
            text = " ".join("".join(self._cell).split())
            self.tables[-1][-1] += [text or None, *[None] * (self._span - 1)]
        self._cell = None


def read_html(file: File, is_known: IsKnown | None) -> Iterator[pl.DataFrame]:
    """Each of the page's tables that has any cell."""
    parser = _TableParser()
    parser.feed(b"".join(as_utf8([file.content()], file, is_known)).decode())
    return (_as_frame(rows) for rows in parser.tables if any(map(any, rows)))
