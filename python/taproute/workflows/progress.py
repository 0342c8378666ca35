"""Progress on standard error: bars in a terminal or notebook, plain lines elsewhere."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from taproute.sampling.engine import Progress

_LINES_PER_CHAIN = 10


def say(text: str, shown: bool) -> None:
    if shown:
        sys.stderr.write(text + "\n")
        sys.stderr.flush()


@contextmanager
def chain_progress(chains: int, sweeps: int, shown: bool) -> Iterator[Progress]:
    console = Console(stderr=True)
    if not (shown and (sys.stderr.isatty() or console.is_jupyter)):
        started, every = time.monotonic(), max(1, sweeps // _LINES_PER_CHAIN)

        def write_line(chain: int, phase: str, done: int) -> None:
            elapsed = time.monotonic() - started
            due = (sweeps - done) % every == 0
            say(
                f"chain {chain + 1}: {phase}, {done}/{sweeps} sweeps, {elapsed:.0f} s",
                shown and due,
            )

        yield write_line
        return
    columns = "{task.description}", bars.BarColumn(), bars.MofNCompleteColumn()
    clocks = bars.TimeElapsedColumn(), bars.TimeRemainingColumn()
    with bars.Progress(*columns, *clocks, console=console, refresh_per_second=4) as display:
        tasks = [display.add_task(f"chain {chain + 1}", total=sweeps) for chain in range(chains)]

        def move_bar(chain: int, phase: str, done: int) -> None:
            display.update(tasks[chain], completed=done, description=f"chain {chain + 1} {phase:8}")

        yield move_bar
