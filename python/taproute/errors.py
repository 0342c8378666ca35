"""The errors that bad input raises, and help with wording them."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 12


class InputError(Exception):
    """Something the user supplied cannot be used. The message says where, and what to do."""


class NoUsableTripsError(InputError):
    """Every row of the trips was rejected."""


class NoStationsError(InputError):
    """No column of an export has the network's stations."""


class AmbiguousDatesError(InputError):
    """The dates do not say whether the day or the month comes first."""


class DamagedError(InputError):
    """A file that Taproute wrote is missing, or is no longer as it was written."""


class NewerFormatError(InputError):
    """A folder was written by a later release."""


def nearest(name: str, valid: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The valid name most like `name`, whatever the case, if their likeness reaches `cutoff`."""
    spellings = {spelling.casefold(): spelling for spelling in valid}
    matches = get_close_matches(name.casefold(), spellings, n=1, cutoff=cutoff)
    return spellings[matches[0]] if matches else None


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence or two naming the nearest valid name, and all of them if they are few."""
    valid_names = sorted(valid)
    match = nearest(name, valid_names, cutoff=0.5)
    listed = ", ".join(valid_names[:_MOST_LISTED])
    sentences = []
    if match:
        sentences.append(f"Did you mean {match!r}?")
    if 0 < len(valid_names) <= _MOST_LISTED:
        sentences.append(f"Valid: {listed}.")
    elif valid_names and not match:
        sentences.append(f"Valid: {listed}, and more.")
    return " ".join(sentences)
