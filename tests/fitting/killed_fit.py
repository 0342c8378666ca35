"""A fit that dies as `kill -9` would leave it, or that runs out of room.

Arguments: the spec, the run, and either `module:attribute:call` or a limit on file size.
"""

import os
import resource
import signal
import sys
from itertools import count
from pkgutil import resolve_name

from taproute.cli import main
from taproute.run import checkpoints

spec, out, ending = sys.argv[1:]
checkpoints.CHECKPOINT_SECONDS = 0.02
if ending.isdigit():
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(ending), int(ending)))
else:
    place, attribute, fatal_call = ending.rsplit(":", 2)
    original = getattr(resolve_name(place), attribute)
    calls = count(1)

    def dying(*arguments, **options):
        result = original(*arguments, **options)
        if next(calls) == int(fatal_call):
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    setattr(resolve_name(place), attribute, dying)
sys.argv[1:] = ["fit", spec, "--out", out, "--quiet"]
main()
