"""Writing tables as CSV or Parquet files, in which the user's text stays text."""

import io
import os
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from taproute.errors import InputError
from taproute.tables.values import FORMULA

_ROWS_AT_ONCE = 200_000
_NEGATIVE_NUMBER = r"^-\d+(\.\d+)?$"


def _guard_formulas(frame: pl.DataFrame) -> pl.DataFrame:
    """Puts an apostrophe before any value or column name that a spreadsheet would run."""
    text = pl.col(pl.String)
    # A bare number is safe, and stays a number.
    guarded = (
        pl.when(text.str.contains(_NEGATIVE_NUMBER))
        .then(text)
        .otherwise(text.str.replace(f"^({FORMULA})", "'${1}"))
    )
    names = pl.Series(frame.columns, dtype=pl.String).str.replace(f"^({FORMULA})", "'${1}")
    return frame.with_columns(guarded).rename(dict(zip(frame.columns, names, strict=True)))


@contextmanager
def appending(path: Path, decimals: int | None = None) -> Iterator[Callable[[pl.DataFrame], None]]:
    """Opens a UTF-8 CSV file, and yields a function that adds a frame's rows to it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as stream:

        def append(frame: pl.DataFrame) -> None:
            # An empty frame has no slices, but still has a header to write.
            chunks = frame.iter_slices(_ROWS_AT_ONCE) if len(frame) else [frame]
            for chunk in chunks:
                # Through memory, as polars would hide why a write to disk had failed.
                text = io.BytesIO()
                _guard_formulas(chunk).write_csv(
                    text,
                    include_header=stream.tell() == 0,
                    float_precision=decimals,
                    float_scientific=False,
                )
                stream.write(text.getbuffer())

        yield append


def write_csv(
    frames: pl.DataFrame | Iterable[pl.DataFrame], path: Path, decimals: int | None = None
) -> None:
    """Writes a table, given whole or in chunks, as a UTF-8 CSV file."""
    chunks = [frames] if isinstance(frames, pl.DataFrame) else frames
    with appending(path, decimals) as append:
        for chunk in chunks:
            append(chunk)


@contextmanager
def new_file(out: str | os.PathLike[str], overwrite: bool) -> Iterator[Path]:
    """Yields a draft that becomes `out` if all goes well. Enter it before any long work."""
    final = Path(out)
    if final.is_dir() or (final.exists() and not overwrite):
        raise InputError(f"{out}: exists. Name a new file, or pass --overwrite to replace a file.")
    draft = final.with_name(f".{secrets.token_hex(4)}.{final.name}")
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        yield draft
        draft.replace(final)
    except OSError as error:
        raise InputError(
            f"{out}: cannot write there ({error.strerror or error}). Choose another place."
        ) from None
    finally:
        if draft.exists():
            draft.unlink()


@contextmanager
def _scratch_beside(sink: Path | io.BytesIO, number: int) -> Iterator[Path | io.BytesIO]:
    """Yields a temporary place for one chunk: on disk if the sink is, and else in memory."""
    if isinstance(sink, io.BytesIO):
        yield io.BytesIO()
        return
    path = sink.with_name(f"{sink.name}.{number}")
    try:
        yield path
    finally:
        path.unlink(missing_ok=True)


def _write_parquet_chunks(
    chunks: Iterable[pl.DataFrame], sink: Path | io.BytesIO, statistics: bool
) -> None:
    """Packs each chunk as it comes, then streams them all into one Parquet file."""
    with ExitStack() as stack:
        packed: list[Any] = []  # All paths, or all buffers.
        for number, chunk in enumerate(chunks):
            scratch = stack.enter_context(_scratch_beside(sink, number))
            chunk.write_parquet(scratch, compression="lz4", statistics=statistics)
            if isinstance(scratch, io.BytesIO):
                scratch.seek(0)  # Polars reads on from where a buffer stands.
            packed.append(scratch)
        if isinstance(sink, Path) and len(packed) == 1:
            packed[0].replace(sink)
        else:
            joined = pl.scan_parquet(packed, glob=False)
            joined.sink_parquet(sink, compression="lz4", statistics=statistics)


def as_parquet(frames: Iterable[pl.DataFrame]) -> bytes:
    """The content of a Parquet file of these chunks. They are kept in memory only once packed."""
    content = io.BytesIO()
    _write_parquet_chunks(frames, content, statistics=False)
    return content.getvalue()


def write_table(
    frames: pl.DataFrame | Iterable[pl.DataFrame], path: Path, decimals: int | None = None
) -> None:
    """Writes Parquet if the name says so, else CSV. Chunks are never all in memory at once."""
    if path.suffix.lower() != ".parquet":
        write_csv(frames, path, decimals)
        return
    try:
        if isinstance(frames, pl.DataFrame):
            frames.write_parquet(path)
        else:
            _write_parquet_chunks(frames, path, statistics=True)
    except pl.exceptions.ComputeError as error:  # How polars reports a full disk.
        raise OSError(str(error)) from error
