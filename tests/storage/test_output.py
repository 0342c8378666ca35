"""An output folder is judged by what it holds, never by what it is called."""

import json

import pytest
from taproute.errors import DamagedError, InputError, NewerFormatError
from taproute.storage.output import FORMAT_VERSION, SUMMARY, check_free, write_summary


@pytest.fixture(params=["results", "damaged trains", "format version 2"])
def folder(request, tmp_path):
    """An empty folder, whose name may have the words of an error message."""
    path = tmp_path / request.param
    path.mkdir()
    return path


def refusal(folder, overwrite):
    with pytest.raises(InputError) as raised:
        check_free(folder, "run", overwrite)
    return raised.value


def assert_refused_as_no_run(folder, overwrite):
    error = refusal(folder, overwrite)
    assert type(error) is InputError
    assert str(error) == f"{folder}: exists, and is not a run. Choose a new or empty folder."


def test_a_new_or_empty_folder_is_free(folder):
    check_free(folder, "run", overwrite=False)
    check_free(folder / "new", "run", overwrite=False)


@pytest.mark.parametrize("overwrite", [False, True])
def test_the_users_folder_is_not_taken_for_a_damaged_or_newer_run(folder, overwrite):
    # With a spec in it, a folder that was taken for a damaged run could be overwritten.
    (folder / "spec.toml").touch()
    assert_refused_as_no_run(folder, overwrite)
    write_summary(folder, "study", {})
    assert_refused_as_no_run(folder, overwrite)


def test_a_run_is_replaced_only_if_asked(folder):
    write_summary(folder, "run", {})
    assert "already holds a run" in str(refusal(folder, overwrite=False))
    check_free(folder, "run", overwrite=True)


def test_a_damaged_run_is_replaced_only_if_asked_and_if_it_has_a_spec(folder):
    (folder / SUMMARY).write_text("{")
    assert isinstance(refusal(folder, overwrite=False), DamagedError)
    assert_refused_as_no_run(folder, overwrite=True)
    (folder / "spec.toml").touch()
    assert isinstance(refusal(folder, overwrite=False), DamagedError)
    check_free(folder, "run", overwrite=True)


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_newer_run_is_never_replaced(folder, overwrite):
    summary = {"format": "run", "format_version": FORMAT_VERSION + 1}
    (folder / SUMMARY).write_text(json.dumps(summary))
    assert isinstance(refusal(folder, overwrite), NewerFormatError)
