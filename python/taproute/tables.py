"""The one place where files become text and tables, and tables become CSV."""

import codecs
import csv
import gzip
import io
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl

from taproute.errors import InputError, nearest, suggest

ROW = "__row"
"""Added to every table read: the row's number as a spreadsheet shows it."""
OVERFLOW = "__overflow"
"""Added to every table read: what stands beyond the last named column."""

_SEPARATORS = ",;\t"
_SPARE_COLUMNS = 3
# A spreadsheet runs a cell that starts like this as a formula, unless an apostrophe comes first.
_FORMULA = r"'*[=+\-@\t\r]"


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        neighbours = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggest(path.name, neighbours) or "Check the path."
        raise InputError(f"{path}: no such file. {hint}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of a readable file.") from None
    try:
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: damaged gzip file ({error}). Copy or export it again.") from None


def decode(content: bytes, path: Path) -> str:
    """Text with plain line ends, from UTF-8 or from UTF-16 with a byte-order mark."""
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
        if "\0" in text:
            raise InputError(f"{path}: not a text file in UTF-8. Save it as CSV UTF-8.")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the bytes {content[error.start : error.end]!r} are not UTF-8. "
            "Save the file as UTF-8."
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_table(path: Path) -> pl.DataFrame:
    """A Parquet file as typed, or a CSV file as trimmed text, with `ROW` and `OVERFLOW`."""
    content = read_bytes(path)
    if not content.startswith(b"PAR1"):
        return _parse_csv(decode(content, path), path)
    try:
        return numbered(pl.read_parquet(io.BytesIO(content)))
    except (pl.exceptions.PolarsError, OSError) as error:
        raise InputError(f"{path}: damaged Parquet file ({error}). Export it again.") from None


def numbered(frame: pl.DataFrame) -> pl.DataFrame:
    """Adds `ROW` and `OVERFLOW` to a table that has no header row."""
    return frame.with_row_index(ROW, offset=1).with_columns(pl.lit(None, pl.String).alias(OVERFLOW))


def _parse_csv(text: str, path: Path) -> pl.DataFrame:
    body = text.lstrip("\n")
    first_row = len(text) - len(body) + 1
    header = body[: body.find("\n")] if "\n" in body else body
    if not header.strip():
        raise InputError(f"{path}: the file is empty. It needs a header row and data.")
    separator = max(_SEPARATORS, key=header.count)
    try:
        names = [name.strip() for name in next(csv.reader([header], delimiter=separator))]
        fields = [f"field_{index}" for index in range(len(names) + _SPARE_COLUMNS)]
        frame = pl.read_csv(
            body.encode(),
            has_header=False,
            separator=separator,
            schema=dict.fromkeys(fields, pl.String),
            truncate_ragged_lines=True,
            missing_columns="insert",
        )
    except (pl.exceptions.PolarsError, csv.Error):
        lines = enumerate(body.split("\n"), start=first_row)
        odd = next((f", line {n}: {line[:80]!r}" for n, line in lines if line.count('"') % 2), "")
        raise InputError(
            f"{path}{odd}: a quotation mark is misplaced. Put the whole value in quotes and "
            "double each quotation mark inside it."
        ) from None
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{path}: two columns are called {name!r}. Rename or remove one.")
    unescaped = pl.all().str.strip_chars().str.replace(f"^'({_FORMULA})", "${1}")
    return (
        frame.slice(1)
        .select(unescaped.replace("", None))
        .select(
            *(
                pl.col(field).alias(name)
                for field, name in zip(fields, names, strict=False)
                if name
            ),
            pl.coalesce(fields[len(names) :]).alias(OVERFLOW),
        )
        .with_row_index(ROW, offset=first_row + 1)
    )


def own_columns(frame: pl.DataFrame) -> list[str]:
    return [name for name in frame.columns if name not in (ROW, OVERFLOW)]


def require_columns(
    found: Sequence[str], required: Iterable[str], source: Path | str, remedy: str
) -> None:
    for name in required:
        if name not in found:
            raise InputError(
                f"{source}: no column {name!r}; it has {', '.join(map(repr, found))}. {remedy}"
            )


def read_strict(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> pl.DataFrame:
    """A table of text in which a faulty row is an error. Absent optional columns are empty."""
    frame = read_table(path)
    found, known = own_columns(frame), [*required, *optional]
    require_columns(found, required, path, f"The header needs {','.join(required)}.")
    for name in found:
        # A misspelt optional column would otherwise lose its values without a word.
        absent = [column for column in optional if column not in found]
        if name not in known and (match := nearest(name, absent, cutoff=0.8)):
            raise InputError(f"{path}: unknown column {name!r}. Rename it to {match!r}.")
    frame = frame.filter(
        pl.any_horizontal(pl.col(name).is_not_null() for name in [*found, OVERFLOW])
    )
    for row, value in frame.drop_nulls(OVERFLOW).select(ROW, OVERFLOW).head(1).rows():
        raise InputError(
            f"{path}, row {row}: {value!r} stands beyond the last column. "
            "Put values that contain the separator in quotes."
        )
    for name in required:
        for row in frame.filter(pl.col(name).is_null())[ROW].head(1):
            raise InputError(f"{path}, row {row}: {name} is empty. Fill it in or remove the row.")
    columns = (pl.col(name) if name in found else pl.lit(None).alias(name) for name in known)
    return frame.select(ROW, *(column.cast(pl.String) for column in columns))


def write_csv(frame: pl.DataFrame, path: Path, decimals: int | None = None) -> None:
    """Writes UTF-8 CSV in which text stays text when a spreadsheet opens it."""
    escaped = frame.with_columns(pl.col(pl.String).str.replace(f"^({_FORMULA})", "'${1}"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        escaped.write_csv(path, float_precision=decimals, float_scientific=False)
    except OSError as error:
        raise InputError(f"{path}: cannot write there ({error}). Choose another place.") from None
