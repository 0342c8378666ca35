"""Fits small runs with the installed Taproute, and stores them with their answers.

python -m tests.compatibility.store_runs tests/data/release-VERSION
"""

import shutil
import sys
import tempfile
from pathlib import Path

import taproute

from tests.compatibility.answers import ANSWERS, QUESTIONS, RUN, ask
from tests.compatibility.entries import write_entries

_PACKAGE = Path(taproute.__file__).parent
_SIGNIFICANT_DIGITS = 7
_STAIRS = "line,from_station,to_station,value\nSouth,A,E,1\nNorth,C,D,2\n"
_COUNTS = "line,from_station,to_station,count,sd\nNorth,A,B,40,10\n"


def models(scratch):
    """The spec sections of each run. Between them, they write every sort of file and variable."""
    (scratch / "stairs.csv").write_text(_STAIRS)
    (scratch / "counts.csv").write_text(_COUNTS)
    stairs = {
        "kind": "link_attribute",
        "file": scratch / "stairs.csv",
        "prior": {"mean": 0, "sd": 0.5},
    }
    walk = {
        "kind": "walk",
        "prior": {"kind": "normal", "mean_seconds": 200},
        "dynamics": {"kind": "mean_reverting"},
    }
    return {
        "default": {"extends": "default", "holdout": {"fraction": 0.1}},
        "paper-gibbs": {"extends": "paper-gibbs"},
        "paper-own-paths": {
            "extends": "paper",
            "data": {"paths": scratch / "paper-gibbs" / RUN / "tables" / "paths.csv"},
        },
        "options": {
            "extends": "default",
            "costs": {"ride": {"dynamics": {"log_step_sd": 0.5}}, "extra": {"walk": walk}},
            "utility": {"stairs": stairs},
            "choice": {"kind": "nested_logit", "learn": ["independence"]},
            "coefficients": {"kind": "grouped", "groups": ["adult", "child"]},
            "evidence": {"loads": {"kind": "link_counts", "file": scratch / "counts.csv"}},
        },
    }


def fit_on_town(sections, folder):
    data = {"network": _PACKAGE / "testing" / "town"} | sections.get("data", {})
    small_day = {
        "data": data,
        "time": {"start": "07:00", "end": "08:00"},
        "paths": {"max_detour_seconds": 500},
        "simulate": {"trips": 300},
        "sampler": {"warmup": 10, "draws": 8},
    }
    day = taproute.simulate(sections | small_day, folder / "day")
    return taproute.fit(day, folder / RUN, progress=False)


def record_answers(run, scratch):
    answers = {}
    for question in QUESTIONS:
        for name, values in ask(question, run, scratch).items():
            answers[name] = [_shortened(value) for value in values]
    return answers


def _shortened(value):
    return float(f"{value:.{_SIGNIFICANT_DIGITS}g}") if isinstance(value, float) else value


def refuse_local_paths(folder, scratch):
    for file in filter(Path.is_file, folder.rglob("*")):
        for local in (scratch, _PACKAGE):
            if str(local).encode() in file.read_bytes():
                sys.exit(f"{file} names {local}, a path of this machine.")


def store_runs(folder):
    folder.mkdir(parents=True)  # A release's runs are never replaced.
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        for name, sections in models(scratch).items():
            run = fit_on_town(sections, scratch / name)
            shutil.copytree(run.folder, folder / name / RUN)
            write_entries(record_answers(run, scratch / name), folder / name / ANSWERS)
        refuse_local_paths(folder, scratch)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    store_runs(Path(sys.argv[1]))
