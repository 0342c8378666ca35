"""Things that reading had to assume, gathered for whoever asked for the reading."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_GATHERED: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def notice(text: str) -> None:
    if (gathered := _GATHERED.get()) is not None and text not in gathered:
        gathered.append(text)


@contextmanager
def gathering() -> Iterator[list[str]]:
    token = _GATHERED.set(gathered := list[str]())
    try:
        yield gathered
    finally:
        _GATHERED.reset(token)


def say(text: str, shown: bool) -> None:
    if shown:
        sys.stderr.write(text + "\n")
        sys.stderr.flush()
