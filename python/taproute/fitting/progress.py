"""Progress on standard error: bars in a terminal or notebook, plain lines elsewhere."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from taproute.notices import say

_SWEEPS_PER_LINE = 50


class ChainProgress:
    def __init__(self, shown: bool = False, display: bars.Progress | None = None) -> None:
        self._shown, self._display, self._started = shown, display, time.monotonic()
        self._sweeps = 0
        self._tasks: dict[int, bars.TaskID] = {}

    def aim_for(self, sweeps: int) -> None:
        self._sweeps = sweeps

    def report(self, chain: int, phase: str, done: int) -> None:
        if self._display:
            if chain not in self._tasks:
                self._tasks[chain] = self._display.add_task("")
            self._display.update(
                self._tasks[chain],
                completed=done,
                total=self._sweeps,
                description=f"chain {chain + 1} {phase:8}",
            )
        elif done == 1 or (self._sweeps - done) % _SWEEPS_PER_LINE == 0:
            elapsed = time.monotonic() - self._started
            say(
                f"chain {chain + 1}: {phase}, {done}/{self._sweeps} sweeps, {elapsed:.0f} s",
                self._shown,
            )


@contextmanager
def chain_progress(shown: bool) -> Iterator[ChainProgress]:
    console = Console(stderr=True)
    if not (shown and (sys.stderr.isatty() or console.is_jupyter)):
        yield ChainProgress(shown)
        return
    columns = (
        "{task.description}",
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=console, refresh_per_second=4) as display:
        yield ChainProgress(shown, display)
