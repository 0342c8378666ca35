"""How waits follow the headways over the day."""

import os
import subprocess
import sys

from tests.support import write_lines

PRINT_RATIOS = """
import sys, pathlib, numpy, polars
from taproute.network.service import headway_ratios
from taproute.network.sources import read_network

network = read_network(pathlib.Path(sys.argv[1]))
boarding = dict(element="access", line="P + Q + R + S", from_station="A", to_station="B")
ratios = headway_ratios(network, polars.DataFrame([boarding]), 60.0 * numpy.arange(6, 22))
print(ratios.tobytes().hex())
"""


def test_pooled_lines_give_the_same_bits_in_every_process(tmp_path):
    periods = ["line,start,end,headway_seconds"]
    for number, line in enumerate("PQRS"):
        periods += [f"{line},{h}:00,{h + 1}:00,{170 + 37 * number + 11 * h}" for h in range(6, 22)]
    write_lines(tmp_path, dict.fromkeys("PQRS", "A B"), headways="\n".join(periods))
    command = [sys.executable, "-c", PRINT_RATIOS, tmp_path]
    outputs = {
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in ("1", "2")
    }
    assert len(outputs) == 1
