"""Output folders that appear whole or not at all, and never replace anything unasked."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from taproute.errors import DamagedError, InputError, NewerFormatError
from taproute.storage.durable import write_json

PathLike = str | os.PathLike[str]
SUMMARY, UNFINISHED, LOCK = "summary.json", "unfinished", ".lock"
FORMAT_VERSION = 1


def write_summary(folder: Path, kind: str, content: dict[str, Any]) -> None:
    header = {
        "format": kind,
        "format_version": FORMAT_VERSION,
        "taproute_version": version("taproute"),
    }
    write_json(folder / SUMMARY, header | content)


def read_summary(folder: Path, kind: str) -> dict[str, Any]:
    path = folder / SUMMARY
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
    except OSError:
        if (folder / UNFINISHED).is_dir():
            raise InputError(
                f"{folder}: the fit has not finished. "
                "Wait for it, or go on with `taproute fit --resume`."
            ) from None
        raise InputError(
            f"{folder}: not a {kind}, as it has no {SUMMARY}. Check the path."
        ) from None
    except ValueError as error:
        raise DamagedError(
            f"{path}: damaged ({error}). Restore it, or make the {kind} again."
        ) from None
    if not isinstance(summary, dict) or summary.get("format") != kind:
        raise InputError(f"{folder}: not a {kind}, going by its {SUMMARY}. Check the path.")
    if summary.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise NewerFormatError(
            f"{path}: format version {summary.get('format_version')!r} is not one that this "
            f"release reads (up to {FORMAT_VERSION}). Upgrade taproute."
        )
    return summary


def check_free(out: Path, kind: str, overwrite: bool) -> None:
    if not out.exists() or (
        out.is_dir() and all(entry.name in (LOCK, UNFINISHED) for entry in out.iterdir())
    ):
        return
    try:
        read_summary(out, kind)
    except NewerFormatError:
        raise
    except InputError as error:
        if isinstance(error, DamagedError) and not overwrite:
            raise
        if isinstance(error, DamagedError) and (out / "spec.toml").exists():
            return
        raise InputError(
            f"{out}: exists, and is not a {kind}. Choose a new or empty folder."
        ) from None
    if not overwrite:
        extend = " To add draws, pass --resume." * (kind == "run")
        raise InputError(
            f"{out}: already holds a {kind}. Choose another folder, or pass --overwrite.{extend}"
        )


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def new_folder(
    out: str | os.PathLike[str], kind: str, overwrite: bool, replaces: Sequence[str] = ()
) -> Iterator[Path]:
    """A draft folder that becomes `out` if all goes well. Enter it before any long work.

    Earlier files named in `replaces` go even if the draft has none of that name.
    """
    final = Path(out).resolve()
    draft = final.with_name(f".{final.name}.{secrets.token_hex(4)}.partial")
    try:
        check_free(Path(out), kind, overwrite)
        draft.mkdir(parents=True)
    except OSError as error:
        raise InputError(
            f"{out}: cannot write there ({error.strerror}). Choose another folder."
        ) from None
    try:
        yield draft
    except BaseException:
        shutil.rmtree(draft, ignore_errors=True)
        raise
    try:
        check_free(final, kind, overwrite)
    except InputError as error:
        raise InputError(f"{error} It was made meanwhile; this {kind} is in {draft}.") from None
    if not final.exists():
        draft.rename(final)
        return
    for name in replaces:
        remove(final / name)
    # Entry by entry, as `out` may be a shell's working folder, or hold the user's own files too.
    for entry in sorted(draft.iterdir(), key=lambda entry: entry.name == SUMMARY):
        remove(final / entry.name)
        entry.rename(final / entry.name)
    draft.rmdir()
