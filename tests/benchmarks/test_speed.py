"""The speed benchmark reaches deep into the package, so it is run here on a tiny day."""

import subprocess
import sys
from pathlib import Path

from tests.support import TOWN

ROOT = Path(__file__).parents[2]
LAST_LABELS = {
    "fit": "ESS a second, slowest group",
    "routines": "its loop over trips",
    "plugins": "a draw with nested logit",
    "paper_sweep": "rust routines",
}


def test_the_measurements_run_on_a_tiny_day(tmp_path, monkeypatch):
    if sys.dont_write_bytecode:
        # Each of the four processes would compile every import, which takes longer than the work.
        monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path / "bytecode"))
    command = [sys.executable, "-m", "benchmarks.speed", TOWN, "--work", tmp_path, "--quick"]
    command += ["--trips", "500", "--cap", "0.5", "--parts", *LAST_LABELS]
    process = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    for label in LAST_LABELS.values():
        assert label in process.stdout
