"""Finds plugins, built-ins included, and maps each `kind` to its class."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from typing import TYPE_CHECKING

import pluggy

from taproute.errors import InputError, suggest
from taproute.plugins import hooks

if TYPE_CHECKING:
    from taproute.plugins.options import Pluggable

_BUILT_INS = (
    "taproute.model.choice",
    "taproute.model.coefficients",
    "taproute.model.components",
    "taproute.model.evidence",
    "taproute.model.kernels",
    "taproute.model.law",
    "taproute.model.utility",
    "taproute.model.variance",
    "taproute.sampling.block_kinds",
    "taproute.sampling.samplers",
)


class Registry:
    def __init__(self) -> None:
        self.manager = pluggy.PluginManager(hooks.PROJECT)
        self.manager.add_hookspecs(hooks)
        self.failures: list[str] = []
        for name in _BUILT_INS:
            self.add(import_module(name), name)
        for entry in entry_points(group=hooks.PROJECT):
            name = f"{entry.dist.name}:{entry.name}" if entry.dist else entry.name
            try:
                self.add(entry.load(), name)
            except Exception as error:  # A broken plugin must not stop models that do not use it.
                self.failures.append(f"The plugin {name} failed to load: {error}")

    def add(self, plugin: object, name: str | None = None) -> None:
        self.manager.register(plugin, name)
        try:
            self.manager.check_pending()
        except pluggy.PluginValidationError:
            self.manager.unregister(plugin)
            raise

    def resolve(self, hook: str, kind: str) -> type[Pluggable]:
        offers: dict[str, list[tuple[str, type[Pluggable]]]] = {}
        for provider in getattr(self.manager.hook, hook).get_hookimpls():
            for offered in provider.function():
                name = offered.model_fields["kind"].default
                offers.setdefault(name, []).append((provider.plugin_name, offered))
        if kind not in offers:
            raise InputError(
                " ".join([f"unknown kind {kind!r}.", suggest(kind, offers), *self.failures])
            )
        if len(offers[kind]) > 1:
            providers = " and ".join(sorted(name for name, _ in offers[kind]))
            raise InputError(f"the kind {kind!r} is offered by {providers}. Remove all but one.")
        return offers[kind][0][1]


@cache
def registry() -> Registry:
    """The registry, filled on first use."""
    return Registry()


def register(plugin: object) -> None:
    """Adds a module or object whose hooks are marked with `hookimpl`."""
    registry().add(plugin)


def unregister(plugin: object) -> None:
    """Removes what `register` added."""
    registry().manager.unregister(plugin)
