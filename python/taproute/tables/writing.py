"""Tables as files in which users' text stays text."""

import io
import os
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from taproute.errors import InputError
from taproute.tables.values import FORMULA

_ROWS_AT_ONCE = 200_000


def _guarded(frame: pl.DataFrame) -> pl.DataFrame:
    """A spreadsheet would run some text as a formula. A bare number is safe, and stays one."""
    text = pl.col(pl.String)
    guarded = (
        pl.when(text.str.contains(r"^-\d+(\.\d+)?$"))
        .then(text)
        .otherwise(text.str.replace(f"^({FORMULA})", "'${1}"))
    )
    names = pl.Series(frame.columns, dtype=pl.String).str.replace(f"^({FORMULA})", "'${1}")
    return frame.with_columns(guarded).rename(dict(zip(frame.columns, names, strict=True)))


@contextmanager
def appending(path: Path, decimals: int | None = None) -> Iterator[Callable[[pl.DataFrame], None]]:
    """A UTF-8 CSV file, written a chunk at a time."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as stream:

        def add(frame: pl.DataFrame) -> None:
            # Through memory, as polars would hide why a write to disk had failed.
            for chunk in frame.iter_slices(_ROWS_AT_ONCE) if len(frame) else [frame]:
                text = io.BytesIO()
                _guarded(chunk).write_csv(
                    text,
                    include_header=not stream.tell(),
                    float_precision=decimals,
                    float_scientific=False,
                )
                stream.write(text.getbuffer())

        yield add


def write_csv(
    frames: pl.DataFrame | Iterable[pl.DataFrame], path: Path, decimals: int | None = None
) -> None:
    with appending(path, decimals) as add:
        for frame in [frames] if isinstance(frames, pl.DataFrame) else frames:
            add(frame)


@contextmanager
def new_file(out: str | os.PathLike[str], overwrite: bool) -> Iterator[Path]:
    """A draft that becomes `out` if all goes well. Enter it before any long work."""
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


def as_parquet(frames: Iterable[pl.DataFrame]) -> bytes:
    """A file's content. Blocks are held only once packed."""
    parts, whole = [], io.BytesIO()
    for frame in frames:
        frame.write_parquet(part := io.BytesIO(), compression="lz4", statistics=False)
        parts.append(part.getvalue())
    pl.scan_parquet(parts).sink_parquet(whole, compression="lz4", statistics=False)
    return whole.getvalue()


def write_table(
    frames: pl.DataFrame | Iterable[pl.DataFrame], path: Path, decimals: int | None = None
) -> None:
    """Parquet if the name says so, else CSV. Blocks are never all in memory at once."""
    if path.suffix.lower() != ".parquet":
        write_csv(frames, path, decimals)
        return
    parts: list[Path] = []
    try:
        if isinstance(frames, pl.DataFrame):
            frames.write_parquet(path)
            return
        for number, frame in enumerate(frames):
            parts.append(path.with_name(f"{path.name}.{number}"))
            frame.write_parquet(parts[-1], compression="lz4")
        if len(parts) == 1:
            parts[0].replace(path)
        else:
            pl.scan_parquet(parts, glob=False).sink_parquet(path, compression="lz4")
    except pl.exceptions.ComputeError as error:  # How polars reports a full disk.
        raise OSError(str(error)) from error
    finally:
        for part in parts:
            part.unlink(missing_ok=True)
