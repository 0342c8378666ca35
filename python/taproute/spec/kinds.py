"""The kinds that are installed, and those that a spec uses."""

import inspect
from typing import Any

from taproute.plugins.parameters import plugins_within
from taproute.plugins.registry import registry
from taproute.spec.spec import Spec


def summary_line(described: type) -> str:
    return " ".join(inspect.cleandoc(described.__doc__ or "").split("\n\n")[0].split())


def plugin_failures() -> list[str]:
    return registry().failures


def plugins_used(spec: Spec) -> dict[str, dict[str, Any]]:
    """For each origin, its version and the kinds that the spec takes from it."""
    used, found = {type(plugin) for _, plugin in plugins_within(spec)}, dict[str, dict[str, Any]]()
    for offer in (offer for offer in registry().offers() if offer.plugin_class in used):
        found.setdefault(offer.origin, {"version": offer.version, "kinds": []})["kinds"].append(
            offer.kind
        )
    return found
