import threading

import pytest
from taproute.concurrency import map_in_order
from taproute.notices import gathering, notice


def test_results_keep_their_order_when_later_ones_finish_first():
    second_done = threading.Event()

    def work(item):
        assert item or second_done.wait(10)
        second_done.set()
        return item

    assert list(map_in_order(work, range(9), 2)) == list(range(9))


@pytest.mark.parametrize("threads", [1, 3])
def test_it_reads_only_a_little_ahead_and_passes_on_notices_and_errors(threads):
    def work(item):
        notice("seen")
        return 1 / (item - 5)

    items = iter(range(100))
    with gathering() as notices, pytest.raises(ZeroDivisionError):
        list(map_in_order(work, items, threads))
    assert notices == ["seen"]
    assert next(items) <= 6 + threads
