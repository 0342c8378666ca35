"""A conformance kit for plugin authors. See docs/plugins.md."""

from taproute.testing.dispatch import check_plugin
from taproute.testing.town_model import ConformanceError

__all__ = ["ConformanceError", "check_plugin"]
