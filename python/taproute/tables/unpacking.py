"""Files as streams of bytes, unpacked from gzip and zip. One that unpacks too far is refused."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, cast

from taproute import limits
from taproute.errors import InputError, suggest

_CHUNK_BYTES = 2**24
_GZIP_START = b"\x1f\x8b"
_DAMAGE = (gzip.BadGzipFile, EOFError, zlib.error, zipfile.BadZipFile)


def _unreadable(path: Path, error: OSError) -> InputError:
    """The error for a file that cannot be opened. For a missing one, it suggests a neighbour."""
    if not isinstance(error, FileNotFoundError):
        return InputError(f"{path}: {error.strerror}. Give the path of a readable file.")
    neighbours = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    hint = suggest(path.name, neighbours) or "Check the path."
    return InputError(f"{path}: no such file. {hint}")


def _check_unpacked(label: object, unpacked: int, packed: int) -> None:
    """Refuses a file of `packed` bytes that has unpacked to too many."""
    allowed = max(limits.FREE_UNPACKED_BYTES, limits.PACKING_RATIO * packed)
    if unpacked > min(allowed, limits.UNPACKED_BYTES):
        raise InputError(
            f"{label}: its {packed:,} bytes unpack to {unpacked:,} or more, far beyond what real "
            "data does. If you trust it, unpack it yourself."
        )


@dataclass(frozen=True)
class File:
    """A file on disk, or a member of a zip file there."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name if self.member else self.path.name

    @contextmanager
    def _open(self) -> Iterator[IO[bytes]]:
        """Yields a stream of the content: out of the zip, if it is in one, and then out of gzip."""
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
            if self.member:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                stream = stack.enter_context(archive.open(self.member))
            if cast(gzip.GzipFile, stream).peek(2).startswith(_GZIP_START):
                stream = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream)))
            yield stream

    def chunks(self, size: int = _CHUNK_BYTES) -> Iterator[bytes]:
        """Yields the unpacked content, `size` bytes at a time."""
        packing = "zip" if self.member else "gzip"
        try:
            with self._open() as stream:
                packed = self.path.stat().st_size
                unpacked = 0
                while chunk := stream.read(size):
                    unpacked += len(chunk)
                    _check_unpacked(self, unpacked, packed)
                    yield chunk
        except _DAMAGE as error:
            raise InputError(
                f"{self}: damaged {packing} file ({error}). Copy or export it again."
            ) from None
        except (RuntimeError, NotImplementedError) as error:  # A password, or a rare compression.
            raise InputError(
                f"{self}: cannot be unpacked here ({error}). Unpack it yourself."
            ) from None
        except OSError as error:
            raise _unreadable(self.path, error) from None

    def head(self) -> bytes:
        """The first few bytes of the content, which tell its format."""
        return next(self.chunks(8), b"")

    def content(self, most: int = limits.WHOLE_FILE_BYTES) -> bytes:
        """The whole unpacked content, which is refused if it is over `most` bytes."""
        chunks = []
        size = 0
        for chunk in self.chunks(min(most + 1, _CHUNK_BYTES)):
            size += len(chunk)
            if size > most:
                raise InputError(
                    f"{self}: over the limit of {most:,} bytes. Check that it is the right file."
                )
            chunks.append(chunk)
        return b"".join(chunks)


def members(path: Path) -> list[File]:
    """The files in a zip, less the litter that macOS adds."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    except zipfile.BadZipFile as error:
        raise InputError(f"{path}: damaged zip file ({error}). Copy or export it again.") from None
    except OSError as error:
        raise _unreadable(path, error) from None
    unpacked = sum(entry.file_size for entry in entries)
    _check_unpacked(path, unpacked, path.stat().st_size)
    names = sorted(entry.filename for entry in entries)
    files = [File(path, name) for name in names]
    return [file for file in files if not file.name.startswith(".") and "__MACOSX" not in str(file)]
