"""Files that are whole or absent, and the checks that tell when one has been damaged since."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from taproute.errors import DamagedError

_FACTS = "facts"


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """What is written takes the file's place all at once, and only if all goes well."""
    draft = path.with_name(f"{path.name}.draft")
    try:
        with draft.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    with replacing(path) as stream:
        stream.write(
            json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n"
        )


def damaged(path: Path, problem: object) -> DamagedError:
    return DamagedError(
        f"{path}: missing or damaged ({problem}). Restore it, or fit again with --overwrite."
    )


def write_arrays(path: Path, facts: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
    content: dict[str, Any] = {
        _FACTS: np.frombuffer(json.dumps(facts).encode(), np.uint8),
        **arrays,
    }
    with replacing(path) as stream:
        np.savez(stream, **content)


def read_arrays(path: Path) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The zip's own checksums catch damage."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            arrays = dict(archive)
        return json.loads(arrays.pop(_FACTS).tobytes()), arrays
    except (
        OSError,
        ValueError,
        KeyError,
        EOFError,
        TypeError,
        NotImplementedError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise damaged(path, error) from None


def checksum(path: Path, length: int | None = None) -> int:
    """CRC-32 of the file, or of its first bytes."""
    value, left = 0, path.stat().st_size if length is None else length
    with path.open("rb") as stream:
        while block := stream.read(min(left, 2**22)):
            value, left = zlib.crc32(block, value), left - len(block)
    return value
