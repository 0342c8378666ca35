"""The kinds that are installed, and those that a spec uses."""

import inspect
from typing import Any

from taproute.plugins.parameters import plugins_within
from taproute.plugins.registry import registry
from taproute.spec.spec import Spec


def summary_line(described: type) -> str:
    """The first paragraph of a class's docstring, on one line."""
    docstring = inspect.cleandoc(described.__doc__ or "")
    first_paragraph = docstring.split("\n\n")[0]
    return " ".join(first_paragraph.split())


def plugin_failures() -> list[str]:
    """A message for each installed plugin that could not be loaded."""
    return registry().failures


def plugins_used(spec: Spec) -> dict[str, dict[str, Any]]:
    """For each origin, its version and the kinds that the spec takes from it."""
    used_classes = {type(plugin) for _, plugin in plugins_within(spec)}
    origins: dict[str, dict[str, Any]] = {}
    for offer in registry().offers():
        if offer.plugin_class in used_classes:
            origin = origins.setdefault(offer.origin, {"version": offer.version, "kinds": []})
            origin["kinds"].append(offer.kind)
    return origins
