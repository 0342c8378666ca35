"""What a failed check says, and the outcome that all of a run's checks add up to."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from taproute.run.outcome import NOT_USABLE, USABLE, WITH_CAUTIONS, all_warnings

_NAMES_SHOWN = 4


@dataclass(frozen=True)
class Finding:
    """One failed check. Its `text` gives the finding, what it means and what to do."""

    check: str
    """A name for the sort of fault, which programs can rely on."""
    text: str
    serious: bool = False
    """Whether it makes the run not usable."""
    stations: Sequence[str] = ()
    lines: Sequence[str] = ()
    times: Sequence[str] = ()
    """The start and the end of each period concerned, as HH:MM."""

    def as_json(self) -> dict[str, Any]:
        places = {key: list(getattr(self, key)) for key in ("stations", "lines", "times")}
        return asdict(self) | places


def listed(names: Iterable[str]) -> str:
    """Such as "A, B and C". A long list is cut short."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) > _NAMES_SHOWN + 1:
        distinct = [*distinct[:_NAMES_SHOWN], f"{len(distinct) - _NAMES_SHOWN} more"]
    *others, last = distinct
    return f"{', '.join(others)} and {last}" if others else last


def duration(seconds: float) -> str:
    """The size of a time, in the unit that suits it."""
    return f"{abs(seconds):.0f} s" if abs(seconds) < 120 else f"{abs(seconds) / 60:.1f} minutes"


def conclude(summary: dict[str, Any]) -> None:
    """Adds the `outcome` to a summary, and ends its verdict with that."""
    diagnostics = summary["diagnostics"]
    serious = [finding["text"] for finding in summary["findings"] if finding["serious"]]
    cautions = len(all_warnings(summary))
    has_mixed = diagnostics["converged"] or diagnostics["approximate"]
    if serious:
        outcome = NOT_USABLE
        conclusion = f"Not usable. {serious[0]}"
        if not has_mixed:
            conclusion += " Mend that first, as more draws will not."
    elif not has_mixed:
        outcome = NOT_USABLE
        conclusion = "Not usable until the chains converge."
        if summary["findings"]:
            conclusion += " Read the warnings first, as a fault in the inputs can prevent that."
    elif cautions or diagnostics["approximate"]:
        outcome = WITH_CAUTIONS
        conclusion = "Usable with cautions."
        if cautions:
            conclusion += (
                " Read the warning." if cautions == 1 else f" Read the {cautions} warnings."
            )
    else:
        outcome = USABLE
        conclusion = "Usable: no check of the inputs or of the model failed."
    summary["outcome"] = outcome
    diagnostics["verdict"] += f" {conclusion}"
