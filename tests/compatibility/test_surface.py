"""What was written against any release still works, as far as its public surface can show."""

import pytest

from tests.compatibility.breaks import find_breaks
from tests.compatibility.entries import IMPORTS, RELEASES, SURFACE, read_entries
from tests.compatibility.surface import describe_surface

SNAPSHOTS = sorted(file.parent for file in RELEASES.glob(f"*/{SURFACE}"))
every_release = pytest.mark.parametrize("snapshot", SNAPSHOTS, ids=lambda folder: folder.name)


def test_there_is_a_snapshot():
    assert SNAPSHOTS


@every_release
def test_nothing_released_is_removed_or_changed(snapshot):
    breaks = find_breaks(read_entries(snapshot / SURFACE), describe_surface())
    assert not breaks, "\n".join([f"These break release {snapshot.name}:", *breaks])


@every_release
def test_the_imports_that_a_release_showed_still_work(snapshot):
    statements = (snapshot / IMPORTS).read_text("utf-8").splitlines()
    assert statements
    for statement in statements:
        exec(statement, {})
