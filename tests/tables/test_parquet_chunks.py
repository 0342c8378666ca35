"""Chunks become one Parquet table, in memory or on disk."""

import polars as pl
import pytest
from taproute.tables.writing import as_parquet, write_table

TABLE = pl.DataFrame({"station": list("ABCDEF"), "trips": range(6)})


@pytest.mark.parametrize("rows_at_once", [2, 6])
def test_chunks_are_joined_in_order_and_leave_no_scratch(tmp_path, rows_at_once):
    assert pl.read_parquet(as_parquet(TABLE.iter_slices(rows_at_once))).equals(TABLE)
    path = tmp_path / "table.parquet"
    write_table(TABLE.iter_slices(rows_at_once), path)
    assert pl.read_parquet(path).equals(TABLE)
    assert list(tmp_path.iterdir()) == [path]


def test_chunks_wait_on_disk_and_are_removed_after_an_error(tmp_path):
    def chunks():
        yield TABLE
        assert len(list(tmp_path.iterdir())) == 1
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        write_table(chunks(), tmp_path / "table.parquet")
    assert list(tmp_path.iterdir()) == []
