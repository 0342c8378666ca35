"""Ctrl-C, and a scheduler's request to stop."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def resumable(command: str) -> Iterator[None]:
    """If the work inside is interrupted, prints the `command` that resumes it, and exits."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        print(
            f"\nInterrupted. The draws so far are kept. To go on:\n  {command}",
            file=sys.stderr,
            flush=True,
        )
        sys.stdout.flush()
        # The checkpoints are written, and a sweep in flight is not worth waiting for.
        os._exit(128 + signal.SIGINT)
