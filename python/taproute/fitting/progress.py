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
    """Shows how far each chain has got: as a bar if there is a `display`, or else in lines."""

    def __init__(self, shown: bool = False, display: bars.Progress | None = None) -> None:
        self._shown = shown
        self._display = display
        self._started = time.monotonic()
        self._target_sweeps = 0
        self._tasks: dict[int, bars.TaskID] = {}

    def aim_for(self, sweeps: int) -> None:
        """Sets the number of sweeps that each chain is to reach."""
        self._target_sweeps = sweeps

    def report(self, chain: int, phase: str, done: int) -> None:
        """Takes the news that a chain has made `done` sweeps in all."""
        if self._display:
            if chain not in self._tasks:
                self._tasks[chain] = self._display.add_task("")
            self._display.update(
                self._tasks[chain],
                completed=done,
                total=self._target_sweeps,
                description=f"chain {chain + 1} {phase:8}",
            )
        elif done == 1 or (self._target_sweeps - done) % _SWEEPS_PER_LINE == 0:
            elapsed = time.monotonic() - self._started
            say(
                f"chain {chain + 1}: {phase}, {done}/{self._target_sweeps} sweeps, {elapsed:.0f} s",
                self._shown,
            )


@contextmanager
def chain_progress(shown: bool) -> Iterator[ChainProgress]:
    """Gives the kind of display that suits standard error, and closes it afterwards."""
    console = Console(stderr=True)
    shows_bars = shown and (sys.stderr.isatty() or console.is_jupyter)
    if not shows_bars:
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
