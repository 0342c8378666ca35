"""CSV and its kin, read a chunk at a time."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import polars as pl

from taproute import limits
from taproute.errors import InputError
from taproute.tables.encodings import IsKnown, as_utf8
from taproute.tables.header import find_header, width
from taproute.tables.unpacking import File
from taproute.tables.values import OVERFLOW, ROW

_SEPARATORS = ",;\t|"
_SPARE_COLUMNS, _SAMPLE_ROWS, _LONGEST_QUOTED_LINES = 3, 200, 100


def _whole_rows(chunks: Iterator[bytes], label: object) -> Iterator[bytes]:
    """Blocks that end with a row, with plain line ends."""
    rest = b""
    for chunk in chunks:
        text, held = rest + chunk, b""
        if b"\r" in text:
            text, held = (text[:-1], b"\r") if text.endswith(b"\r") else (text, b"")
            text = (
                re.sub(b"\r+\n", b"\n", text) if b"\r\r\n" in text else text.replace(b"\r\n", b"\n")
            )
            text = text.replace(b"\r", b"\n")
        end = _last_row_end(text)
        if len(rest := text[end:] + held) > limits.LINE_BYTES:
            raise InputError(
                f"{label}: a line is over {limits.LINE_BYTES:,} bytes. Check that it is a table."
            )
        if end:
            yield text[:end]
    if rest.strip(b"\r\x1a"):
        yield rest.rstrip(b"\r\x1a") + b"\n"


def _last_row_end(text: bytes) -> int:
    """Not within a quoted value, unless the quotation marks look stray."""
    end = last = text.rfind(b"\n") + 1
    quotes = text.count(b'"', 0, end)
    for _ in range(_LONGEST_QUOTED_LINES):
        if quotes % 2 == 0:
            return end
        before = text.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - text.count(b'"', before, end), before
    return last


def _sample_rows(text: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(csv.Error):  # Reported, with its place, when the chunk is parsed.
        rows += islice(
            csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), _SAMPLE_ROWS
        )
    return rows


def _separator(text: str) -> str:
    """The one that most rows agree on; among equals, the one that leaves decimal commas whole."""

    def score(separator: str) -> tuple[bool, int, bool, int]:
        rows = _sample_rows(text, separator)
        counts = Counter(len(row) for row in rows if width(row) > 1).most_common(1) or [(0, 0)]
        return counts[0][1] > 0, counts[0][1], separator != "," and counts[0][0] > 2, counts[0][0]

    return max(_SEPARATORS, key=score)


class DelimitedTable:
    def __init__(self, file: File, expected: Collection[str], is_known: IsKnown | None) -> None:
        self.file, self.label, self._is_known = file, str(file), is_known
        text = next(self._texts(), b"")[: 2**20].decode(errors="ignore")
        stated = re.match(r'"?sep=(.)"?\n', text)  # Excel's own hint.
        self.separator = stated[1] if stated else _separator(text)
        self._header = find_header(_sample_rows(text, self.separator), expected, file)
        self.columns = [name for name in self._header.names if name]
        self.has_header = not self._header.invented

    def _texts(self) -> Iterator[bytes]:
        return _whole_rows(as_utf8(self.file.chunks(), self.file, self._is_known), self.file)

    def chunks(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        names, skipped, first_row = self._header.names, self._header.first_data_row, 1
        fields = [f"field_{at}" for at in range(len(names) + _SPARE_COLUMNS)]
        chosen = {name: fields[names.index(name)] for name in columns}
        wanted = [field for field in fields if field in chosen.values()] + fields[len(names) :]
        for text in self._texts():
            frame = self._parse(text, fields, wanted, first_row).with_row_index(ROW, first_row)
            first_row += len(frame)
            own = (pl.col(field).alias(name) for name, field in chosen.items())
            spare = pl.coalesce(pl.col(fields[len(names) :]).str.strip_chars().replace("", None))
            yield frame.filter(pl.col(ROW) > skipped).select(ROW, *own, spare.alias(OVERFLOW))

    def _parse(
        self, text: bytes, fields: list[str], wanted: list[str], first_row: int
    ) -> pl.DataFrame:
        quoted = b'"' in text
        if not (quoted and f'{self.separator} "'.encode() in text):
            try:
                # A full first line, as polars counts columns there and skips leading blank lines.
                padded = self.separator.join(fields).encode() + b"\n" + text
                frame = pl.read_csv(
                    padded,
                    separator=self.separator,
                    columns=wanted,
                    infer_schema=False,
                    truncate_ragged_lines=True,
                )
                if len(frame) == text.count(b"\n"):
                    return frame
            except pl.exceptions.PolarsError:
                pass
        return self._parse_slowly(text.decode(), fields, first_row).select(wanted)

    def _parse_slowly(self, text: str, fields: list[str], first_row: int) -> pl.DataFrame:
        """For line breaks within values, and for stray quotation marks."""
        text = re.sub(f'" +(?=[{re.escape(self.separator)}\n])', '"', text)
        reader = csv.reader(
            io.StringIO(text), delimiter=self.separator, skipinitialspace=True, strict=True
        )
        rows: list[list[str | None]] = []
        padding, line = [None] * len(fields), 0
        try:
            for row in reader:
                rows.append([*row, *padding][: len(fields)])
                line = reader.line_num
        except csv.Error:
            shown = text.split("\n")[line][:80]
            raise InputError(
                f"{self.file}, line {first_row + line}: {shown!r}: a quotation mark is misplaced. "
                "Put the whole value in quotes and double each quotation mark inside it."
            ) from None
        return pl.DataFrame(rows, schema=dict.fromkeys(fields, pl.String), orient="row")
