"""Where a batch's steps run: in local processes, or on a Dask cluster."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, cast

from taproute.errors import InputError

_TRIES, _CONNECT_SECONDS = 2, 15


@dataclass(frozen=True)
class Workers:
    submit: Callable[..., Future[Any]]
    count: Callable[[], int]
    """How many steps can run at once."""


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    """Each process has a pool to itself, because one death breaks a whole pool."""
    own, pools, stopping = threading.local(), list[ProcessPoolExecutor](), threading.Event()
    others = set(multiprocessing.active_children())

    def run(step: Callable[..., Any], *arguments: Any) -> Any:
        for _ in range(_TRIES):
            if stopping.is_set():
                break
            if not hasattr(own, "pool"):
                own.pool = ProcessPoolExecutor(
                    1, multiprocessing.get_context("spawn"), _end_with_parent
                )
                pools.append(own.pool)
            try:
                return own.pool.submit(step, *arguments).result()
            except BrokenProcessPool:
                del own.pool
        raise InputError(
            "its process died. If memory ran out, lower --jobs. From a script, call batch under "
            "`if __name__ == '__main__':`."
        )

    threads = ThreadPoolExecutor(count)
    try:
        yield Workers(lambda *step: threads.submit(run, *step), lambda: count)
    except BaseException:
        stopping.set()
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        raise
    finally:
        threads.shutdown(cancel_futures=True)
        for pool in pools:
            pool.shutdown()


@contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Run: pip install 'taproute[cluster]'") from None
    try:
        client = cast(Any, Client)(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: cannot connect ({error}). Start `dask scheduler`, and give "
            "its address."
        ) from None
    with client:
        yield Workers(
            client.get_executor(pure=False).submit, lambda: max(sum(client.nthreads().values()), 1)
        )
