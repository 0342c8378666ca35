import subprocess
import sys
import tarfile
from pathlib import Path

from taproute.spec.files import presets

ROOT = Path(__file__).parents[1]


def test_presets_are_packaged_as_files_despite_the_symbolic_link(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "maturin", "sdist", "--out", tmp_path], cwd=ROOT, check=True
    )
    with tarfile.open(next(tmp_path.iterdir())) as archive:
        files = [Path(member.name) for member in archive if member.isfile()]
    assert {file.stem for file in files if file.parent.match("taproute/specs")} == set(presets())
