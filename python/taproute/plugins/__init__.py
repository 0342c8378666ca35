"""What a plugin needs to add a kernel or a choice model. See docs/plugins.md."""

from taproute.plugins.hooks import hookimpl
from taproute.plugins.registry import register, unregister
from taproute.plugins.seams import Axis, ChoiceModel, ChoiceSets, Kernel

__all__ = ["Axis", "ChoiceModel", "ChoiceSets", "Kernel", "hookimpl", "register", "unregister"]
