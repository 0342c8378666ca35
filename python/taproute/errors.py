"""The error that bad input raises, and help with wording it."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 12


class InputError(Exception):
    """Something the user supplied cannot be used. The message says where, and what to do."""


class NoUsableTripsError(InputError):
    """Every row of the trips was rejected."""


class AmbiguousDatesError(InputError):
    """The dates do not say whether the day or the month comes first."""


class DamagedError(InputError):
    """A file that Taproute wrote is missing, or is no longer as it was written."""


class NewerFormatError(InputError):
    """A folder was written by a later release."""


def nearest(name: str, valid: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {option.casefold(): option for option in valid}
    matches = get_close_matches(name.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence or two naming the nearest valid name, and all of them if they are few."""
    options = sorted(valid)
    few = len(options) <= _MOST_LISTED
    match = nearest(name, options, cutoff=0.5)
    sentences = [f"Did you mean {match!r}?"] if match else []
    if options and (few or not match):
        listed = ", ".join(options[:_MOST_LISTED])
        sentences.append(f"Valid: {listed}." if few else f"Valid: {listed}, and more.")
    return " ".join(sentences)
