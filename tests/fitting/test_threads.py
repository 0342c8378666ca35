import threading

import pytest
import taproute
from taproute import Spec
from taproute.fitting import inputs, results

SIDE_WORK = [
    (inputs, "as_parquet"),
    (results, "pairs_table"),
    (results, "write_posterior"),
    (results, "path_shares"),
]


@pytest.mark.parametrize("threads", [1, 2])
def test_trips_and_results_are_written_aside_only_if_a_second_thread_is_allowed(
    town_day, monkeypatch, threads
):
    caller = threading.current_thread()
    ran_in_caller = {}

    def watch(module, name):
        original = getattr(module, name)

        def watched(*arguments):
            ran_in_caller[name] = threading.current_thread() is caller
            return original(*arguments)

        monkeypatch.setattr(module, name, watched)

    for module, name in SIDE_WORK:
        watch(module, name)
    sampler = {"threads": threads, "chains": 1, "warmup": 0, "draws": 8}
    taproute.fit(Spec(extends=town_day, sampler=sampler), progress=False)
    assert ran_in_caller == {name: threads == 1 for _, name in SIDE_WORK}
