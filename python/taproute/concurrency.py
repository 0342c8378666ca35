"""Work shared among threads, for libraries that release the GIL."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

import polars as pl

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_MOST_CHUNK_THREADS = 2
"""Polars shares out only some of its work, so a second chunk helps. But each costs memory."""
_THREAD_LIMIT: ContextVar[int] = ContextVar("thread_limit", default=_MOST_CHUNK_THREADS)


@contextmanager
def limited_to(threads: int) -> Iterator[None]:
    """Meanwhile, `chunk_threads` gives at most `threads`, which must be 1 or more."""
    token = _THREAD_LIMIT.set(min(threads, _THREAD_LIMIT.get()))
    try:
        yield
    finally:
        _THREAD_LIMIT.reset(token)


def chunk_threads() -> int:
    """How many chunks of a table to work on at once."""
    return min(_MOST_CHUNK_THREADS, pl.thread_pool_size(), _THREAD_LIMIT.get())


def map_in_order(
    work: Callable[[_Task], _Result], items: Iterable[_Task], threads: int
) -> Iterator[_Result]:
    """Like `map(work, items)`, but runs just far enough ahead to keep the threads busy.

    The work sees the caller's context variables, so its notices are gathered.
    """
    if threads == 1:
        yield from map(work, items)
        return
    pending: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for task in items:
            pending.append(pool.submit(copy_context().run, work, task))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
