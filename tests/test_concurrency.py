import threading

import polars as pl
import pytest
from taproute.concurrency import chunk_threads, limited_to, map_in_order
from taproute.notices import gathering, notice


def test_results_keep_their_order_when_later_ones_finish_first():
    second_done = threading.Event()

    def work(number):
        if number == 0:
            assert second_done.wait(10)
        second_done.set()
        return number

    assert list(map_in_order(work, range(9), 2)) == list(range(9))


@pytest.mark.parametrize("threads", [1, 3])
def test_it_reads_only_a_little_ahead_and_passes_on_notices_and_errors(threads):
    def work(number):
        notice("seen")
        return 1 / (number - 5)

    numbers = iter(range(100))
    with gathering() as notices, pytest.raises(ZeroDivisionError):
        list(map_in_order(work, numbers, threads))
    assert notices == ["seen"]
    assert next(numbers) <= 6 + threads


@pytest.mark.parametrize(("pool", "limit", "expected"), [(8, 8, 2), (8, 1, 1), (1, 8, 1)])
def test_chunks_get_two_threads_unless_polars_or_the_limit_has_fewer(
    monkeypatch, pool, limit, expected
):
    monkeypatch.setattr(pl, "thread_pool_size", lambda: pool)
    with limited_to(limit):
        assert chunk_threads() == expected


def test_a_limit_reaches_mapped_work_and_ends_even_on_an_error(monkeypatch):
    monkeypatch.setattr(pl, "thread_pool_size", lambda: 8)
    with limited_to(1):
        assert list(map_in_order(lambda _: chunk_threads(), range(3), 2)) == [1, 1, 1]
    assert chunk_threads() == 2
    with pytest.raises(ZeroDivisionError), limited_to(1):
        raise ZeroDivisionError
    assert chunk_threads() == 2
