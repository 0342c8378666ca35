"""Input past a limit is refused before it can use much memory."""

import gzip
import json
import subprocess
import sys
import zipfile

import pytest

from tests.support import TOWN, write_lines, written

CHECKER = """
import json, resource, sys, taproute
check = taproute.check
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
for spec in sys.argv[1:]:
    try:
        print(json.dumps(check(spec)))
    except taproute.InputError as error:
        print(json.dumps(str(error)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
def test_each_limit_gives_a_refusal_under_a_memory_cap(tmp_path):
    def spec(name, network=TOWN, trips="none.csv", **sections):
        content = {"data": {"network": str(network), "trips": trips}, **sections}
        return written(tmp_path, json.dumps(content), f"{name}.json")

    huge = tmp_path / "huge"
    huge.mkdir()
    stops = "".join(f"{stop // 50},{stop},{stop}\n" for stop in range(50_000))
    written(huge, "line,sequence,station\n" + stops, "lines.csv")

    wide = tmp_path / "wide"
    patterns = {}
    for line in range(20):
        patterns[str(line)] = " ".join(f"{line}-{stop}" for stop in range(50))
    write_lines(wide, patterns)

    chunk = b"A,B,07:00,07:10\n" * 2**16
    with (
        zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("a.csv", "w") as member,
    ):
        member.writelines([chunk] * 140)
    written(tmp_path, gzip.compress(b"x" * 2**20) * 4000, "bomb.gz")
    laughs = "a0: &a0 [x, x]\n" + "".join(
        f"a{level + 1}: &a{level + 1} [*a{level}, *a{level}, *a{level}]\n" for level in range(30)
    )
    cases = {
        spec("stations", huge): "50,000 stations, over the limit",
        spec("paths", wide, paths={"max_count": 100}): "100,000,000 paths, over the limit",
        spec("intervals", time={"step_minutes": 1}): "over 288 intervals",
        spec("zip", trips="bomb.zip"): "far beyond what real data does",
        spec("gzip", trips="bomb.gz"): "a line is over",
        spec("circle", extends="circle.json"): "leads back here",
        written(tmp_path, laughs, "laughs.yaml"): "over 100,000 values",
        written(tmp_path, "[" * 100_000, "deep.json"): "nested over 32 deep",
    }
    result = subprocess.run([sys.executable, "-c", CHECKER, *cases], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    for line, message in zip(result.stdout.splitlines(), cases.values(), strict=True):
        assert message in line
