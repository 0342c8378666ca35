"""Any file or data frame as tables of text."""

import io
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

import polars as pl

from taproute.errors import InputError, suggest
from taproute.notices import notice
from taproute.tables.delimited import DelimitedTable
from taproute.tables.encodings import IsKnown
from taproute.tables.header import find_header
from taproute.tables.unpacking import File, members
from taproute.tables.values import OVERFLOW, ROW, as_text, column_key, from_pandas

TABLE_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".tab",
    ".dat",
    ".gz",
    ".parquet",
    ".xlsx",
    ".xls",
    ".ods",
)
_ROWS_AT_ONCE, _SAMPLE_ROWS = 500_000, 200
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}


class Table(Protocol):
    label: str
    columns: list[str]
    has_header: bool
    separator: str

    def chunks(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        """`ROW`, these columns as untrimmed text, and `OVERFLOW`."""


def column_named(table: Table, name: str) -> str | None:
    """The table's own spelling of a column's name."""
    if name in table.columns:
        return name
    alike = [column for column in table.columns if column_key(column) == column_key(name)]
    return alike[0] if len(alike) == 1 else None


class FrameTable:
    separator = ""

    def __init__(
        self, frame: pl.LazyFrame, label: str, first_row: int = 1, has_header: bool = True
    ) -> None:
        self.frame, self.label, self.first_row, self.has_header = (
            frame,
            label,
            first_row,
            has_header,
        )
        self.schema = frame.collect_schema()
        self.columns = self.schema.names()

    def chunks(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        texts = [as_text(name, self.schema[name]) for name in dict.fromkeys(columns)]
        try:
            for first in range(0, self.frame.select(pl.len()).collect().item(), _ROWS_AT_ONCE):
                chunk = self.frame.slice(first, _ROWS_AT_ONCE).select(texts).collect()
                yield chunk.with_row_index(ROW, self.first_row + first).with_columns(
                    pl.lit(None, pl.String).alias(OVERFLOW)
                )
        except (pl.exceptions.PolarsError, OSError) as error:
            raise InputError(f"{self.label}: cannot be read ({error}). Export it again.") from None


def frame_table(frame: Any, label: str) -> Table:
    """From a polars or a pandas frame."""
    if not isinstance(frame, pl.DataFrame | pl.LazyFrame):
        frame = pl.DataFrame({str(name): from_pandas(column) for name, column in frame.items()})
    return FrameTable(frame.lazy().collect().lazy(), label)


def _parquet(file: File) -> Table:
    with file.path.open("rb") as stream:
        is_plain = not file.member and stream.read(4) == b"PAR1"
    try:
        frame = (
            pl.scan_parquet(file.path, glob=False)
            if is_plain
            else pl.read_parquet(io.BytesIO(file.content())).lazy()
        )
        return FrameTable(frame, str(file))
    except (pl.exceptions.PolarsError, OSError) as error:
        raise InputError(f"{file}: damaged Parquet file ({error}). Export it again.") from None


def _sheets(file: File, expected: Collection[str], chosen: str | None) -> Iterator[Table]:
    import fastexcel

    try:
        book = fastexcel.read_excel(file.content())
        if chosen is not None and chosen not in book.sheet_names:
            raise InputError(f"{file}: no sheet {chosen!r}. {suggest(chosen, book.sheet_names)}")
        for name in [chosen] if chosen else book.sheet_names:
            cells = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            if cells.is_empty() and len(book.sheet_names) > 1:
                continue
            label = f"{file}, sheet {name}" if len(book.sheet_names) > 1 else str(file)
            header = find_header(cells.head(_SAMPLE_ROWS).fill_null("").rows(), expected, label)
            named = (pl.nth(at).alias(name) for at, name in enumerate(header.names) if name)
            body = cells.slice(header.first_data_row).select(named).lazy()
            yield FrameTable(body, label, header.first_data_row + 1, not header.invented)
    except fastexcel.FastExcelError as error:
        raise InputError(
            f"{file}: not a readable workbook ({error}). Save it again, with no password."
        ) from None


def _tables_in(
    file: File, expected: Collection[str], is_known: IsKnown | None, sheet: str | None
) -> Iterator[Table]:
    head = file.head()
    if head.startswith(b"PAR1"):
        yield _parquet(file)
    elif head.startswith(b"\xd0\xcf\x11\xe0") or (head.startswith(b"PK\x03\x04") and file.member):
        yield from _sheets(file, expected, sheet)
    elif not head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield DelimitedTable(file, expected, is_known)
    elif _WORKBOOK_MEMBERS & {member.member for member in members(file.path)}:
        yield from _sheets(file, expected, sheet)
    else:
        for member in members(file.path):
            if member.name.lower().endswith(TABLE_SUFFIXES) and member.head():
                yield from _tables_in(member, expected, is_known, sheet)
            else:
                notice(f"{member} is not a table, and was skipped.")


def open_tables(
    file: File | Path,
    expected: Collection[str] = (),
    is_known: IsKnown | None = None,
    sheet: str | None = None,
) -> list[Table]:
    """The file's table, or each of a zip's or a workbook's. `expected` helps to find the header."""
    own = file if isinstance(file, File) else File(file)
    if not (tables := list(_tables_in(own, expected, is_known, sheet))):
        raise InputError(f"{file}: it holds no table. Give a CSV, Parquet or Excel file.")
    return tables
