"""Whether a run can be used, as its summary records it."""

from typing import Any

USABLE = "usable"
WITH_CAUTIONS = "usable with cautions"
NOT_USABLE = "not usable"

_UNCHECKED = (
    "An earlier release fitted this run, and did not check its inputs against its trips. "
    "Run `taproute check` on the spec.toml in its folder."
)


def all_warnings(summary: dict[str, Any]) -> list[str]:
    """Those about the inputs, and then those about the fit, each once."""
    warnings = [*summary["data"]["warnings"], *summary["warnings"]]
    if "findings" not in summary:
        warnings.append(_UNCHECKED)
    return list(dict.fromkeys(warnings))


def outcome_of(summary: dict[str, Any]) -> str:
    """A run of release 0.1.0 has no outcome of its own, and is never plainly usable."""
    if "outcome" in summary:
        return summary["outcome"]
    return WITH_CAUTIONS if summary["diagnostics"]["converged"] else NOT_USABLE
